"""`information_schema`, built from what the principal can see."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from workspace import access
from workspace.access import Principal
from workspace.lakehouse.dialects import CATALOG
from workspace.lakehouse.engine.jobs import Listing
from workspace.lakehouse.names import quote
from workspace.models import Relation, Table

SCHEMA = "information_schema"
Rows = Iterable[list[Any]]

# The columns that are not text.
_TYPES = {
    **dict.fromkeys(("ordinal_position", "position_in_unique_constraint", "maximum_cardinality"), "INTEGER"),
    **dict.fromkeys(("character_maximum_length", "character_octet_length", "datetime_precision"), "INTEGER"),
    **dict.fromkeys(("numeric_precision", "numeric_precision_radix", "numeric_scale", "interval_precision"), "INTEGER"),
}
_BITS = {"TINYINT": 8, "SMALLINT": 16, "INTEGER": 32, "BIGINT": 64, "HUGEINT": 128}
_FLOAT_BITS = {"FLOAT": 24, "DOUBLE": 53}
# PostgreSQL's names, where they are not DuckDB's in lower case.
_UDT_NAMES = {
    "BIGINT": "int8",
    "BLOB": "bytea",
    "BOOLEAN": "bool",
    "DECIMAL": "numeric",
    "DOUBLE": "float8",
    "FLOAT": "float4",
    "INTEGER": "int4",
    "SMALLINT": "int2",
    "TIMESTAMP WITH TIME ZONE": "timestamptz",
}


def _place(table: Table) -> list[str]:
    return [CATALOG, table.layer.name, table.name]


def _schemata(principal: Principal) -> Rows:
    return ([CATALOG, layer.name] for layer in access.layers(principal))


def _tables(principal: Principal) -> Rows:
    for table in access.tables(principal).defer("columns"):
        yield [*_place(table), "BASE TABLE", table.description, "NO", "NO"]


def _digits(kind: str) -> tuple[int | None, int | None, int | None]:
    """A number's precision, the radix of that, and its scale."""
    if decimal := re.fullmatch(r"DECIMAL\((\d+), ?(\d+)\)", kind):
        return int(decimal[1]), 10, int(decimal[2])
    if bits := _BITS.get(kind.removeprefix("U")):
        return bits, 2, 0
    return (_FLOAT_BITS[kind], 2, None) if kind in _FLOAT_BITS else (None, None, None)


def _columns(principal: Principal) -> Rows:
    for table in access.tables(principal):
        for position, column in enumerate(access.shown(principal, table).columns, 1):
            yield [
                *_place(table),
                column["name"],
                position,
                None,
                "YES",
                column["type"],
                column["description"],
                None,
                *_digits(column["type"]),
                _UDT_NAMES.get(kind := re.sub(r"\(.*\)", "", column["type"]), kind.lower()),
            ]


class _Key(NamedTuple):
    table: Table
    name: str
    kind: str
    columns: list[str]
    relation: Relation | None = None

    @property
    def place(self) -> list[str]:
        return [CATALOG, self.table.layer.name, self.name]

    @property
    def text(self) -> str:
        own = f"{self.kind} ({', '.join(map(quote, self.columns))})"
        if self.relation is None:
            return own
        target, columns = self.relation.target, self.relation.target_columns
        return f"{own} REFERENCES {quote(target.layer.name, target.name)} ({', '.join(map(quote, columns))})"


def _primary_key(principal: Principal, table: Table) -> _Key:
    columns = access.primary_key(principal, table)
    return _Key(table, f"{table.name}_pkey", "PRIMARY KEY", columns)


def _keys(principal: Principal) -> Iterator[_Key]:
    for table in access.tables(principal).defer("columns"):
        if (key := _primary_key(principal, table)).columns:
            yield key
    for one in access.relations(principal):
        yield _Key(one.table, f"{one.table.name}_{'_'.join(one.columns)}_fkey", "FOREIGN KEY", one.columns, one)


def _referenced(principal: Principal, relation: Relation) -> _Key | None:
    """A foreign key here may point at columns that are not a key."""
    key = _primary_key(principal, relation.target)
    return key if sorted(key.columns or []) == sorted(relation.target_columns) else None


def _constraints(principal: Principal) -> Rows:
    for key in _keys(principal):
        yield [*_place(key.table), key.table.layer.name, key.name, key.kind, CATALOG, "NO", "NO", "NO"]


def _key_columns(principal: Principal) -> Rows:
    for key in _keys(principal):
        for index, column in enumerate(key.columns):
            in_target = None
            if key.relation:
                targets, referenced = key.relation.target_columns, _referenced(principal, key.relation)
                in_target = 1 + (referenced.columns.index(targets[index]) if referenced else index)
            yield [*_place(key.table), key.table.layer.name, key.name, column, index + 1, CATALOG, in_target]


def _references(principal: Principal) -> Rows:
    for key in _keys(principal):
        if key.relation:
            referenced = _referenced(principal, key.relation)
            target = referenced.place if referenced else [None, None, None]
            yield [*key.place, *target, "NONE", "NO ACTION", "NO ACTION"]


def _constraint_tables(principal: Principal) -> Rows:
    return ([*_place(key.table), *key.place, key.kind] for key in _keys(principal))


def _constraint_columns(principal: Principal) -> Rows:
    for key in _keys(principal):
        yield from ([*_place(key.table), column, *key.place, key.kind, key.text] for column in key.columns)


def _character_sets(_: Principal) -> Rows:
    return [[None, None, "UTF8", "UCS", "UTF8", CATALOG, "pg_catalog", "ucs_basic"]]


def _named(*things: str) -> str:
    return " ".join(f"{thing}_catalog {thing}_schema {thing}_name" for thing in things)


_TABLE, _CONSTRAINT = _named("table"), _named("constraint")
# Every listing and column that DuckDB has. Columns that are always NULL come last, and rows end before them.
LISTINGS: dict[str, tuple[str, Callable[[Principal], Rows]]] = {
    "schemata": (f"catalog_name schema_name schema_owner {_named('default_character_set')} sql_path", _schemata),
    "tables": (
        f"{_TABLE} table_type table_comment is_insertable_into is_typed self_referencing_column_name "
        f"reference_generation {_named('user_defined_type')} commit_action",
        _tables,
    ),
    "columns": (
        f"{_TABLE} column_name ordinal_position column_default is_nullable data_type column_comment "
        "character_maximum_length numeric_precision numeric_precision_radix numeric_scale udt_name "
        "udt_catalog udt_schema character_octet_length datetime_precision interval_type interval_precision "
        f"{_named('character_set', 'collation', 'domain', 'scope')} maximum_cardinality dtd_identifier "
        "is_self_referencing is_identity identity_generation identity_start identity_increment identity_maximum "
        "identity_minimum identity_cycle is_generated generation_expression is_updatable",
        _columns,
    ),
    "table_constraints": (
        f"{_TABLE} constraint_schema constraint_name constraint_type constraint_catalog "
        "is_deferrable initially_deferred enforced nulls_distinct",
        _constraints,
    ),
    "key_column_usage": (
        f"{_TABLE} constraint_schema constraint_name column_name ordinal_position constraint_catalog "
        "position_in_unique_constraint",
        _key_columns,
    ),
    "referential_constraints": (
        f"{_CONSTRAINT} {_named('unique_constraint')} match_option update_rule delete_rule",
        _references,
    ),
    "constraint_table_usage": (f"{_TABLE} {_CONSTRAINT} constraint_type", _constraint_tables),
    "constraint_column_usage": (
        f"{_TABLE} column_name {_CONSTRAINT} constraint_type constraint_text",
        _constraint_columns,
    ),
    "check_constraints": (f"{_CONSTRAINT} check_clause", lambda _: []),
    "character_sets": (
        f"{_named('character_set')} character_repertoire form_of_use {_named('default_collate')}",
        _character_sets,
    ),
    "views": (
        f"{_TABLE} view_definition check_option is_updatable is_insertable_into is_trigger_updatable "
        "is_trigger_deletable is_trigger_insertable_into",
        lambda _: [],
    ),
}


def is_listing(layer: str | None, name: str) -> bool:
    return (layer or "").lower() == SCHEMA and name.lower() in LISTINGS


def listing(principal: Principal, name: str) -> Listing:
    columns, rows = LISTINGS[name]
    types = {column: _TYPES.get(column, "VARCHAR") for column in columns.split()}
    return {"columns": types, "rows": list(rows(principal))}
