"""What the readers share while one order is carried out."""

import glob
import os
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import duckdb

from workspace.errors import Limit
from workspace.lakehouse import names
from workspace.lakehouse.names import literal
from workspace.words import first_few

from .orders import Order, Progress, ReadTable
from .orders import printable as printable
from .orders import shown as shown

_MOST_ALIKE, _MOST_NAMED = 3, 12
ENGINE_MEMORY = "600MB"
ENGINE_THREADS = 4
# For very large values or very many columns. The engine counts much that it never touches, and the limit
# of the reader's process still holds.
SLOWLY = "SET threads = 1; RESET memory_limit"


@dataclass
class Column:
    name: str
    sql: str
    typed: bool = False  # if not, `sql` gives text, and inference finds the type
    optional: bool = False  # it has no header: leave it out if it has no values either
    quoted: bool = False  # the format has numbers of its own, yet holds text in this column
    description: str = ""


@dataclass
class Source:
    """One table of a file, as a SQL relation."""

    relation: str
    columns: list[Column]
    table: ReadTable
    marked: bool = False  # it was written by `spool.cell`
    exact: bool = False  # spaces around a text are part of it
    # A slower reading, for when the engine finds fault with this one. It is given the engine's message.
    fallback: Callable[[str], "Source"] | None = None


@dataclass
class Found:
    """A table that can be read, but has not been yet."""

    name: str
    open: Callable[[], Source]
    label: str = ""  # where it is, for messages
    sheet: bool = False
    minor: bool = False  # a sheet of notes: not the one to choose unasked
    inner: bool = False  # it is named for its place in a JSON document


class Remark(NamedTuple):
    """A warning about one column, of which a wide table may have hundreds."""

    column: str
    in_short: str  # what follows "5 more columns"
    text: str


def connect(spill: Path) -> duckdb.DuckDBPyConnection:
    db = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
            "memory_limit": ENGINE_MEMORY,
            "threads": min(os.cpu_count() or 1, ENGINE_THREADS),
            "temp_directory": str(spill),
        }
    )
    return db.execute(
        "SET TimeZone = 'UTC'; SET enable_progress_bar = true; SET enable_progress_bar_print = false;"
        "SET enable_external_file_cache = false"
    )


class Job:
    def __init__(self, order: Order, progress: Progress) -> None:
        self.order = order
        self.options = order.options
        self.progress = progress
        self.warnings: dict[str, None] = {}  # in order, each once
        self.label = order.label
        self.has_several_tables = False  # that are read, all with the same options
        self._unpacked = 0
        self.db = connect(self.scratch())

    def scratch(self, suffix: str = "") -> Path:
        """A path of our own making: names from archives and workbooks never reach the disk."""
        return self.order.folder / f"{uuid.uuid4().hex}{suffix}"

    def is_key(self, column: Column) -> bool:
        """Of the merge that the file is read for."""
        return names.key(column.name) in map(names.key, self.order.keys)

    def warn(self, message: str) -> None:
        self.warnings[printable(f"{self.label}: {message}")] = None

    def warn_of_columns(self, remarks: list[Remark]) -> None:
        """The first few of each kind in full, and the rest in one line."""
        kinds: dict[str, list[Remark]] = {}
        for remark in remarks:
            kinds.setdefault(remark.in_short, []).append(remark)
        for in_short, alike in kinds.items():
            in_full = len(alike) if len(alike) <= _MOST_ALIKE + 1 else _MOST_ALIKE
            for remark in alike[:in_full]:
                self.warn(remark.text)
            if rest := [shown(remark.column) for remark in alike[in_full:]]:
                self.warn(f"{len(rest):,} more columns {in_short}: {first_few(rest, _MOST_NAMED)}.")

    def warnings_since(self, count: int) -> list[str]:
        """Those after the first `count`, without the label."""
        return [text.removeprefix(printable(f"{self.label}: ")) for text in list(self.warnings)[count:]]

    def withdraw_warnings_since(self, count: int) -> None:
        self.warnings = dict.fromkeys(list(self.warnings)[:count])

    def count_unpacked(self, size: int) -> None:
        self._unpacked += size
        if self._unpacked > self.order.unpacked_mb * 2**20:
            raise Limit(f"It unpacks to more than {self.order.unpacked_mb:,} MB (NEKT_UPLOAD_MB).")

    def rows(self, sql: str, parameters: Any = None) -> list[tuple[Any, ...]]:
        try:
            return self.db.execute(sql, parameters).fetchall()
        except duckdb.OutOfMemoryException:
            self.db.execute(SLOWLY)
            return self.db.execute(sql, parameters).fetchall()

    def types(self, query: str) -> dict[str, str]:
        return {name: kind for name, kind, *_ in self.rows(f"DESCRIBE {query}")}

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Report the engine's progress while the block runs."""
        done = threading.Event()

        def report() -> None:
            while not done.wait(0.25):
                percent = self.db.query_progress()
                self.progress(name, percent / 100 if percent >= 0 else None)

        self.progress(name, None)
        reporter = threading.Thread(target=report, daemon=True)
        reporter.start()
        try:
            yield
        finally:
            done.set()
            reporter.join()


def file_literal(path: Path) -> str:
    """The engine takes `*` and `[` in a path for a pattern."""
    return literal(glob.escape(str(path)))
