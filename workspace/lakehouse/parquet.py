"""What the catalog records about a Parquet file."""

import re
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from workspace.errors import Invalid

from .names import literal

# Quoted text and field names, which a space follows, are not types.
_HUGE = re.compile(r"""("(?:[^"]|"")*"|'(?:[^']|'')*')|\bU?HUGEINT\b(?! )""")


class Shape(NamedTuple):
    columns: list[tuple[str, str]]  # name, DuckDB type
    row_count: int


def scan(path: str | Path) -> str:
    """SQL that reads one Parquet file, taking no columns from `key=value` folders on its path."""
    return f"read_parquet({literal(str(path))}, hive_partitioning = false)"


def without_hugeint(kind: str, instead: str = "DECIMAL(38,0)") -> str:
    """Parquet has no 128-bit integers, which every sum of integers is. DuckDB would write rounded doubles."""
    return _HUGE.sub(lambda found: found[1] or instead, kind)


@cache
def _engine() -> Any:
    """Shared, because `shape` may be called for hundreds of tables under the workspace's lock."""
    import duckdb

    return duckdb.connect(config={"enable_external_file_cache": False, "threads": 1})


def shape(path: Path) -> Shape:
    import duckdb

    with _engine().cursor() as connection:
        try:
            rows = connection.sql(f"FROM {scan(path)}")
            [(count,)] = rows.count("*").fetchall()
        except duckdb.Error:
            raise Invalid("The data is not a readable Parquet file.") from None
        return Shape(list(zip(rows.columns, map(str, rows.types), strict=True)), count)
