"""`information_schema`, built from what the principal can see."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from workspace import access
from workspace.access import Principal
from workspace.lakehouse.dialects import CATALOG
from workspace.lakehouse.engine.jobs import Listing
from workspace.models import Table

SCHEMA = "information_schema"
Rows = Iterable[list[Any]]

_NUMBERS = ("ordinal_position", "character_maximum_length", "numeric_")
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
    return ([*_place(table), "BASE TABLE", table.description] for table in access.tables(principal).defer("columns"))


def _digits(kind: str) -> tuple[int | None, int | None, int | None]:
    """A number's precision, the radix of that, and its scale."""
    if decimal := re.fullmatch(r"DECIMAL\((\d+), ?(\d+)\)", kind):
        return int(decimal[1]), 10, int(decimal[2])
    if bits := _BITS.get(kind.removeprefix("U")):
        return bits, 2, 0
    return (_FLOAT_BITS[kind], 2, None) if kind in _FLOAT_BITS else (None, None, None)


def _columns(principal: Principal) -> Rows:
    for table in access.tables(principal):
        for position, column in enumerate(table.columns, 1):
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


def _keys(principal: Principal) -> Iterator[tuple[Table, str, str, list[str]]]:
    for table in access.tables(principal).defer("columns"):
        if table.primary_key:
            yield table, f"{table.name}_pkey", "PRIMARY KEY", table.primary_key
    for key in access.relations(principal):
        yield key.table, f"{key.table.name}_{'_'.join(key.columns)}_fkey", "FOREIGN KEY", key.columns


def _constraints(principal: Principal) -> Rows:
    return ([*_place(table), table.layer.name, name, kind] for table, name, kind, _ in _keys(principal))


def _key_columns(principal: Principal) -> Rows:
    for table, name, _, columns in _keys(principal):
        yield from ([*_place(table), table.layer.name, name, column, i] for i, column in enumerate(columns, 1))


_TABLE = "table_catalog table_schema table_name"
LISTINGS: dict[str, tuple[str, Callable[[Principal], Rows]]] = {
    "schemata": ("catalog_name schema_name", _schemata),
    "tables": (f"{_TABLE} table_type table_comment", _tables),
    "columns": (
        f"{_TABLE} column_name ordinal_position column_default is_nullable data_type column_comment "
        "character_maximum_length numeric_precision numeric_precision_radix numeric_scale udt_name",
        _columns,
    ),
    "table_constraints": (f"{_TABLE} constraint_schema constraint_name constraint_type", _constraints),
    "key_column_usage": (
        f"{_TABLE} constraint_schema constraint_name column_name ordinal_position",
        _key_columns,
    ),
    "views": (f"{_TABLE} view_definition", lambda _: []),
}


def is_listing(layer: str | None, name: str) -> bool:
    return (layer or "").lower() == SCHEMA and name.lower() in LISTINGS


def listing(principal: Principal, name: str) -> Listing:
    columns, rows = LISTINGS[name]
    types = {column: "INTEGER" if column.startswith(_NUMBERS) else "VARCHAR" for column in columns.split()}
    return {"columns": types, "rows": list(rows(principal))}
