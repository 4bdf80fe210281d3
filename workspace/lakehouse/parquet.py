"""What the catalog records about a Parquet file."""

import json
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from workspace.errors import Invalid

from .names import literal

# Quoted text and field names, which a space follows, are not types.
_HUGE = re.compile(r"""("(?:[^"]|"")*"|'(?:[^']|'')*')|\bU?HUGEINT\b(?! )""")

_RESPELT = re.compile(r"""("(?:[^"]|"")*"|'(?:[^']|'')*')|\b(?:U?HUGEINT|BIGNUM|TUPLE)\b(?! )""")
TYPES_KEY = "nekt.types"  # in a file's metadata: the types of the columns that Parquet stores as something else


class Shape(NamedTuple):
    columns: list[tuple[str, str]]  # name, DuckDB type
    row_count: int


def scan(path: str | Path) -> str:
    """SQL that reads one Parquet file, taking no columns from `key=value` folders on its path."""
    return f"read_parquet({literal(str(path))}, hive_partitioning = false)"


def scan_all(paths: Sequence[str]) -> str:
    """As `scan`, for files with the same columns. DuckDB would silently force the first one's on the others."""
    return f"read_parquet([{', '.join(map(literal, paths))}], hive_partitioning = false)"


def is_stored_as_another(kind: str) -> bool:
    """Whether values must be cast back to this type, to reach a caller as the query that made them gave them."""
    return any(not found[1] for found in _RESPELT.finditer(kind))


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


def declared_types(path: Path) -> dict[str, str]:
    """By column name, what a file has under `TYPES_KEY`."""
    listing = f"SELECT decode(value) FROM parquet_kv_metadata({literal(str(path))}) WHERE key = '{TYPES_KEY}'"
    with _engine().cursor() as connection:
        found = connection.execute(listing).fetchone()
    return json.loads(found[0]) if found else {}


def join(paths: Sequence[Path], target: Path) -> None:
    """Write the rows of a version's files as one."""
    with _engine().cursor() as connection:
        connection.sql(f"FROM {scan_all([str(path) for path in paths])}").write_parquet(str(target))
