"""The values that pass between the server and a worker."""

import os
from enum import StrEnum
from typing import Any, NamedTuple, NotRequired

from typing_extensions import TypedDict  # before Python 3.12, pydantic reads only this one

from ..names import TableName

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
ENGINE_FAILED = "The engine failed on this query. Try writing it another way."


class Checked(NamedTuple):
    """DuckDB SQL, cut where it names a table: `tables[i]` stood between `parts[i]` and `parts[i + 1]`."""

    parts: list[str]
    tables: list[TableName]

    def render(self, spellings: dict[TableName, str]) -> str:
        names = [*(spellings[name] for name in self.tables), ""]
        return "".join(piece for pair in zip(self.parts, names, strict=True) for piece in pair)


class Patch(NamedTuple):
    """What one caller sees beyond a slice that many share."""

    columns: tuple[str, ...]  # those in which some rows have a better value
    changes: tuple[str, ...]  # files of these values, each with its row's position in the shared slice
    added: tuple[str, ...]  # files of further rows


class View(NamedTuple):
    """One version of a table, or a slice of it. Paths are below the lake's root."""

    layer: str
    name: str
    path: str  # its first Parquet file
    later_paths: tuple[str, ...] = ()
    copy: str = ""  # where its native copy may lie
    copied: int = 0  # how many of the files, from the first, that copy holds
    casts: tuple[tuple[str, str], ...] = ()  # name and type of the columns that Parquet stores as something else
    patch: Patch | None = None

    @property
    def paths(self) -> list[str]:
        return [self.path, *self.later_paths]

    @property
    def openable(self) -> list[str]:
        """All that an engine needs to be allowed for this view."""
        files = self.paths
        if self.copy:
            files += [self.copy, f"{self.copy}.wal"]
        if self.patch:
            files += [*self.patch.changes, *self.patch.added]
        return files


class Listing(TypedDict):
    """A small table that comes with the query: one of `information_schema`'s."""

    columns: dict[str, str]  # name: type
    rows: list[list[Any]]


class Query(TypedDict):
    sql: str
    views: list[View]
    listings: dict[str, Listing]
    large: bool  # whether a table is large enough for threads to pay
    memory_mb: int
    spark: str | None  # a Spark Connect address


class Label(TypedDict):
    """Kept with a query's later pages, for the server to check access against."""

    caller: str
    sql: str
    tables: list[tuple[int, str]]  # id and full name
    rules: NotRequired[list[tuple[int, str]]]  # of the tables that were read through a restriction: id, and its hash
    everything: str | None  # for a listing: a hash of all that the caller reached


class Page(TypedDict):
    columns: list[str]
    column_types: list[str]
    data: list[list[Any]]
    notice: NotRequired[str]
    next: NotRequired[tuple[str, int]]  # the file and the offset of the page after it


class Paging(TypedDict):
    reply_rows: int
    reply_bytes: int
    total_rows: int
    cell_length: NotRequired[int]  # for a preview: longer cells are cut
    label: Label


class Sort(NamedTuple):
    """An order for a whole result. Nulls come last."""

    column: int  # its place, from 1: names may repeat
    descending: bool = False


class Sheet(NamedTuple):
    """One numbered page of a result."""

    columns: list[str]
    types: list[str]
    rows: list[list[Any]]
    notice: str
    file: str  # of all the pages, if there are several
    number: int  # from 1
    pages: int
    rows_before: int
    total: int  # the rows of all the pages
    is_whole: bool  # false if the query gives more rows than that


class Format(StrEnum):
    """Of an export. The value is the file's extension."""

    CSV = "csv"
    EXCEL = "xlsx"
    PARQUET = "parquet"


class Budget(NamedTuple):
    """A time and a memory limit, with the names of their settings."""

    seconds: int
    memory_mb: int
    settings: tuple[str, str]

    @property
    def out_of_time(self) -> str:
        return f"The query did not finish within {self.seconds} s ({self.settings[0]})."

    @property
    def out_of_memory(self) -> str:
        return f"The query needed more than {self.memory_mb} MB of memory ({self.settings[1]})."
