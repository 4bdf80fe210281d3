"""The first wall's rules that hold whichever parser has read the statement."""

import re
from collections.abc import Sequence

from workspace.errors import Invalid, Limit

from .dialects import CATALOG
from .functions import REFUSED_FUNCTIONS, TABLE_FUNCTIONS
from .names import TableName, literal

READ_ONLY = "Only one read-only statement runs here: SELECT, PIVOT, DESCRIBE, SUMMARIZE, EXPLAIN or SHOW TABLES."
EMPTY = "The SQL is empty."


def too_deep(max_depth: int) -> Limit:
    return Limit(f"The SQL is nested more than {max_depth} levels deep (NEKT_SQL_DEPTH).")


def unclear_table(name: str) -> Invalid:
    return Invalid(f"The table name {name[:200]!r} was not understood. Write it as layer.table.")


def table_name(parts: Sequence[str]) -> TableName:
    """A quoted part may hold dots. So a file's name becomes the name of a table, which is then not found."""
    layer, _, name = ".".join(parts).rpartition(".")
    if layer.lower().startswith(f"{CATALOG}."):
        layer = layer.partition(".")[2]
    return layer or None, name


def folded(name: str) -> bytes:
    """DuckDB ignores the case of ASCII letters only."""
    return name.encode().lower()


def require_function(name: str) -> None:
    if name.lower() in REFUSED_FUNCTIONS:
        raise Invalid(f"The function {name}() is not available.")


def require_table_function(name: str) -> None:
    if name.lower() not in TABLE_FUNCTIONS:
        what = f"The table function {name[:100].lower()}()" if name else "This source of rows"
        raise Invalid(f"{what} is not available. Read tables as layer.table, or use range() or unnest().")


def shown_listing(what: str) -> str | None:
    """The query for `SHOW what`, unless it shows one table. The engine's own listings lack tables not queried yet."""
    tables = "SELECT table_schema AS schema, table_name AS name FROM information_schema.tables"
    if re.fullmatch(r"|(all\s+)?tables|all", what, re.I):
        return tables
    if layer := re.fullmatch(r"tables\s+(?:from|in)\s+[\"`]?([\w -]+)[\"`]?", what, re.I):
        return f"{tables} WHERE lower(table_schema) = lower({literal(layer[1])})"
    if what.lower() in ("schemas", "databases"):
        return "SELECT schema_name FROM information_schema.schemata"
    return None
