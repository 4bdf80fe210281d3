"""What the catalog records about a Parquet file."""

from pathlib import Path
from typing import NamedTuple

from workspace.errors import Invalid

from .names import literal


class Shape(NamedTuple):
    columns: list[tuple[str, str]]  # name, DuckDB type
    row_count: int


def scan(path: str | Path) -> str:
    """SQL that reads one Parquet file, taking no columns from `key=value` folders on its path."""
    return f"read_parquet({literal(str(path))}, hive_partitioning = false)"


def shape(path: Path) -> Shape:
    import duckdb

    with duckdb.connect() as connection:
        try:
            rows = connection.sql(f"FROM {scan(path)}")
            [(count,)] = rows.count("*").fetchall()
        except duckdb.Error:
            raise Invalid("The data is not a readable Parquet file.") from None
        return Shape(list(zip(rows.columns, map(str, rows.types), strict=True)), count)
