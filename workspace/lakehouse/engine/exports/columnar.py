"""Parquet. A type whose values Parquet would change is written as text."""

import re
from pathlib import Path

import duckdb

from ...names import literal, quote
from ...parquet import without_hugeint

# Quoted text and field names, which a space follows, are not types.
_INEXACT = re.compile(
    r"""("(?:[^"]|"")*"|'(?:[^']|'')*')|\b(?:INTERVAL|BIGNUM|UHUGEINT|TIME WITH TIME ZONE|BIT)\b(?! )"""
)


def _stored_as(kind: duckdb.sqltypes.DuckDBPyType) -> str:
    if kind.id == "union":
        return "JSON"
    return without_hugeint(_INEXACT.sub(lambda found: found[1] or "VARCHAR", str(kind)))


def _distinct(columns: list[str]) -> list[str]:
    """A second `id` becomes `id_1`."""
    taken = {name.lower() for name in columns}
    names: dict[str, str] = {}
    for name in columns:
        if name.lower() in names:
            numbered = (f"{name}_{number}" for number in range(1, len(columns) + 1))
            name = next(one for one in numbered if one.lower() not in taken)
            taken.add(name.lower())
        names[name.lower()] = name
    return list(names.values())


def write(
    connection: duckdb.DuckDBPyConnection, rows: duckdb.DuckDBPyRelation, columns: list[str], target: Path
) -> int:
    """Returns the number of rows. The connection needs leave to open the target, and no other file."""
    named = enumerate(zip(_distinct(columns), rows.types, strict=True), 1)
    casts = ", ".join(f"#{place}::{_stored_as(kind)} AS {quote(name)}" for place, (name, kind) in named)
    connection.register("output", rows.project(casts))
    copied = connection.execute(f"COPY output TO {literal(str(target))} (FORMAT parquet, USE_TMP_FILE false)")
    [(count,)] = copied.fetchall()
    return count
