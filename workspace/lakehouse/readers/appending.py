"""Puts new rows after a table's own. A column may widen to hold both, but no value may change."""

from pathlib import Path

import duckdb

from workspace.errors import Invalid
from workspace.lakehouse import names
from workspace.lakehouse.names import quote

from .job import Job, file_literal, shown


def relation(path: Path) -> str:
    return f"read_parquet({file_literal(path)}, hive_partitioning = false)"


def column_types(job: Job, table: Path) -> dict[str, str]:
    return {names.key(name): kind for name, kind in job.types(f"FROM {relation(table)}").items()}


def check_columns(job: Job, table: Path, incoming: list[str]) -> None:
    present = list(job.types(f"FROM {relation(table)}"))
    differences = []
    for these, those, problem in ((present, incoming, "lacks"), (incoming, present, "adds")):
        keys = set(map(names.key, those))
        if odd := [shown(name) for name in these if names.key(name) not in keys]:
            differences.append(f"it {problem} {', '.join(odd[:20])}{' and more' * (len(odd) > 20)}")
    if differences:
        raise Invalid(f"Its columns differ from the table's: {', and '.join(differences)}. Nothing was added.")


def query(job: Job, table: Path, addition: Path) -> str:
    old, new = relation(table), relation(addition)
    incoming = {names.key(name): (name, kind) for name, kind in job.types(f"FROM {new}").items()}
    first, second = [], []
    for name, kind in job.types(f"FROM {old}").items():
        new_name, new_kind = incoming[names.key(name)]
        if kind != new_kind and (misfit := _misfit(job, new, new_name, new_kind, kind)):
            if _misfit(job, old, name, kind, new_kind) or new_kind == "VARCHAR":
                raise Invalid(
                    f"Column {shown(name)} is {kind} in the table but {new_kind} in the file, where "
                    f"{shown(misfit)} does not fit. Nothing was added."
                )
            job.warn(f"Column {shown(name)} was widened from {kind} to {new_kind}, to hold {shown(misfit)}.")
            kind = new_kind
        first.append(f"{quote(name)}::{kind} AS {quote(name)}")
        second.append(f"{quote(new_name)}::{kind}")
    return f"SELECT {', '.join(first)} FROM {old} UNION ALL SELECT {', '.join(second)} FROM {new}"


def _family(kind: str) -> str:
    if kind.endswith("]") or kind.startswith(("STRUCT", "MAP")):
        return "nested"
    if kind.endswith("INT") or kind.startswith(("INTEGER", "UINTEGER", "FLOAT", "DOUBLE", "DECIMAL")):
        return "number"
    return "moment" if kind in ("DATE", "TIMESTAMP", "TIMESTAMP_NS", "TIMESTAMP_MS", "TIMESTAMP_S") else kind


def _misfit(job: Job, rows: str, name: str, kind: str, target: str) -> str | None:
    """A value of the column that would not come back from the target type as it was."""
    column = quote(name)
    lost = f"{column} IS NOT NULL"

    def example(condition: str) -> str | None:
        # Of text, prefer a value that is the reason for its being text.
        order = f"ORDER BY TRY_CAST({column} AS {target})::VARCHAR = {column} NULLS FIRST" * (kind == "VARCHAR")
        found = job.rows(f"SELECT {column}::VARCHAR FROM {rows} WHERE {condition} {order} LIMIT 1")
        return (found[0][0] or "''") if found else None

    if _family(kind) == _family(target) or target in ("VARCHAR", "JSON") or (kind, target) == ("VARCHAR", "UUID"):
        try:
            return example(f"TRY_CAST(TRY_CAST({column} AS {target}) AS {kind}) IS DISTINCT FROM {column}")
        except (duckdb.BinderException, duckdb.ConversionException):  # structures with nothing in common
            pass
    return example(lost)
