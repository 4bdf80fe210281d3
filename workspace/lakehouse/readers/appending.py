"""Puts new rows after a table's own. A column may widen to hold both, but no value may change."""

from pathlib import Path
from typing import NamedTuple

import duckdb

from workspace.errors import Invalid
from workspace.lakehouse import names
from workspace.lakehouse.names import quote
from workspace.words import first_few

from .job import Job, file_literal, shown


def relation(path: Path, *more: Path) -> str:
    paths = [path, *more]
    return f"read_parquet([{', '.join(map(file_literal, paths))}], hive_partitioning = false)"


def column_types(job: Job, table: Path) -> dict[str, str]:
    return {names.key(name): kind for name, kind in job.types(f"FROM {relation(table)}").items()}


def check_columns(job: Job, table: Path, incoming: list[str]) -> None:
    present = list(job.types(f"FROM {relation(table)}"))
    differences = []
    comparisons = [(present, incoming, "lacks"), (incoming, present, "adds")]
    if job.order.more_columns and set(map(names.key, present)) <= set(map(names.key, incoming)):
        return
    for these, those, problem in comparisons:
        keys = set(map(names.key, those))
        if odd := [shown(name) for name in these if names.key(name) not in keys]:
            differences.append(f"it {problem} {first_few(odd, 20)}")
    if differences:
        raise Invalid(f"Its columns differ from the table's: {', and '.join(differences)}. Nothing was added.")


class Match(NamedTuple):
    """A column of the table, and the file's column of that name."""

    name: str
    new_name: str
    type: str  # that holds the values of both
    widened: bool


def match_columns(job: Job, old: str, new: str) -> list[Match]:
    """Of two relations. The table's own values are read only where a column has to widen."""
    incoming = {names.key(name): (name, kind) for name, kind in job.types(f"FROM {new}").items()}
    matches = []
    for name, kind in job.types(f"FROM {old}").items():
        new_name, new_kind = incoming[names.key(name)]
        example = misfit(job, new, new_name, new_kind, kind) if kind != new_kind else None
        if example:
            if new_kind == "VARCHAR" or misfit(job, old, name, kind, new_kind):
                raise Invalid(
                    f"Column {shown(name)} is {kind} in the table but {new_kind} in the file, where "
                    f"{shown(example)} does not fit. Nothing was added."
                )
            job.warn(f"Column {shown(name)} was widened from {kind} to {new_kind}, to hold {shown(example)}.")
        matches.append(Match(name, new_name, new_kind if example else kind, bool(example)))
    return matches


def query(job: Job, table: Path, addition: Path) -> str:
    old, new = relation(table), relation(addition)
    matches = match_columns(job, old, new)
    first = ", ".join(f"{quote(one.name)}::{one.type} AS {quote(one.name)}" for one in matches)
    second = ", ".join(f"{quote(one.new_name)}::{one.type}" for one in matches)
    return f"SELECT {first} FROM {old} UNION ALL SELECT {second} FROM {new}"


def _family(kind: str) -> str:
    if kind.endswith("]") or kind.startswith(("STRUCT", "MAP")):
        return "nested"
    if kind.endswith("INT") or kind.startswith(("INTEGER", "UINTEGER", "FLOAT", "DOUBLE", "DECIMAL")):
        return "number"
    return "moment" if kind in ("DATE", "TIMESTAMP", "TIMESTAMP_NS", "TIMESTAMP_MS", "TIMESTAMP_S") else kind


def misfit(job: Job, rows: str, name: str, kind: str, target: str) -> str | None:
    """A value of the column that would not come back from the target type as it was."""
    column = quote(name)
    lost = f"{column} IS NOT NULL"

    def example(condition: str) -> str | None:
        # Of text, prefer a value that is the reason for its being text.
        order = f"ORDER BY TRY_CAST({column} AS {target})::VARCHAR = {column} NULLS FIRST" if kind == "VARCHAR" else ""
        found = job.rows(f"SELECT {column}::VARCHAR FROM {rows} WHERE {condition} {order} LIMIT 1")
        return (found[0][0] or "''") if found else None

    if _family(kind) == _family(target) or target in ("VARCHAR", "JSON") or (kind, target) == ("VARCHAR", "UUID"):
        try:
            return example(f"TRY_CAST(TRY_CAST({column} AS {target}) AS {kind}) IS DISTINCT FROM {column}")
        except (duckdb.BinderException, duckdb.ConversionException):  # structures with nothing in common
            pass
    return example(lost)
