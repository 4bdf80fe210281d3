"""Writes a slice's rows, a part of the table at a time, and takes over what an earlier slice already has."""

import os
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import duckdb

from ..names import literal
from ..parquet import scan
from . import store
from .store import Series


class Earlier(NamedTuple):
    """The same series, for an earlier version of the table."""

    folder: Path
    series: Series
    shared: int  # how many parts, from the first, both versions have


class SeriesWriter:
    def __init__(self, engine: duckdb.DuckDBPyConnection, folder: Path, select: Callable[[int], str]) -> None:
        """`select` gives the SQL for the rows that the part with this number adds."""
        self._engine, self._folder, self._select = engine, folder, select
        self._series = Series([], [])
        self._waiting = 0  # rows in `pending`, which are in no file yet

    def write(self, parts: Sequence[str], earlier: Earlier | None) -> Series:
        self._engine.execute(f"CREATE OR REPLACE TABLE pending AS SELECT * FROM ({self._select(0)}) LIMIT 0")
        if earlier:
            self._take_over(earlier)
        for number in range(len(self._series.counts), len(parts)):
            self._series.counts.append(self._add(self._select(number)))
            while self._waiting >= store.FILE_ROWS:
                self._flush()
        if self._waiting or not self._series.files:
            self._flush()
        return self._series

    def _new_file(self) -> Path:
        self._series.files.append(f"{uuid.uuid4().hex}.parquet")
        return self._folder / self._series.files[-1]

    def _take_over(self, earlier: Earlier) -> None:
        self._series.counts = earlier.series.counts[: earlier.shared]
        full, rest = divmod(sum(self._series.counts), store.FILE_ROWS)
        for name in earlier.series.files[:full]:
            os.link(earlier.folder / name, self._new_file())
        if rest:
            self._add(f"FROM {scan(earlier.folder / earlier.series.files[full])} LIMIT {rest}")

    def _add(self, rows: str) -> int:
        [(count,)] = self._engine.execute(f"INSERT INTO pending {rows}").fetchall()
        self._waiting += count
        return count

    def _flush(self) -> None:
        self._engine.execute(
            f"COPY (FROM pending LIMIT {store.FILE_ROWS}) TO {literal(str(self._new_file()))} "
            "(FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1);"
            f"CREATE OR REPLACE TABLE pending AS FROM pending OFFSET {store.FILE_ROWS}"
        )
        self._waiting = max(0, self._waiting - store.FILE_ROWS)
