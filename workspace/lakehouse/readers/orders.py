"""What the loader asks of the readers, and what it gets back. Only a child imports a reader itself."""

import codecs
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from workspace.errors import Invalid
from workspace.lakehouse import names
from workspace.lakehouse.launcher import Progress as Progress
from workspace.lakehouse.launcher import Request
from workspace.lakehouse.layout import Piece

from . import date_formats

DATE_ORDERS = ("day-first", "month-first", "year-first")
DECIMAL_MARKS = ("comma", "point")
QUOTES = ("double", "single", "backslash", "none")
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
TYPES = ("text", "number", "date", "time", "boolean")
WHOLE = "."  # for --pick: a JSON document as one row
PREVIEW_ROWS = 20
MOST_HEADER_ROWS = 20
Role = Literal["header", "data", "left out"]
HELP = {
    "pick": "The sheet, table or file to read, where there are several.",
    "encoding": "Such as utf-8, utf-16 or cp1252.",
    "delimiter": "What separates the fields: one character, or comma, semicolon, tab, pipe or space.",
    "quotes": "How values are quoted. With backslash, a quote inside a value follows a backslash.",
    "header_row": "The row that names the columns, counted from 1. With 0, they are numbered.",
    "header_rows": "How many rows the header has. Their names are joined.",
    "skip_footer": "How many rows at the end to leave out, in place of the totals and notes that are detected.",
    "drop_rows": "Rows of a CSV file or a sheet to leave out, counted as the header row is, such as 2,7,10-12.",
    "keep_rows": "Load every row under the header: totals, notes, repeats of the header and further tables too.",
    "keep_ragged": "Load rows that have too few or too many fields.",
    "dates": "How to read a column like 01/02/2026, when none of its values settles it. 26/01/31 needs year-first.",
    "decimal": "The decimal mark of a column like 1,234, when none of its values settles it.",
    "text": "A column to keep exactly as written. May be repeated.",
    "type": f"COLUMN=TYPE: read a column as {', '.join(TYPES[:-1])} or {TYPES[-1]}. May be repeated.",
    "date_format": "COLUMN=FORMAT: how its dates or times are written, such as day=%d-%m-%y. May be repeated.",
    "null": "A value that stands for a missing one. May be repeated.",
}


class Empty(Invalid):
    """The file has neither rows nor columns."""


@dataclass
class Options:
    """How to read a file. What is left empty is detected."""

    pick: str = ""
    encoding: str = ""
    delimiter: str = ""
    quotes: str = ""
    header_row: int | None = None
    skip_footer: int | None = None
    keep_ragged: bool = False
    dates: str = ""
    decimal: str = ""
    text: list[str] = field(default_factory=list)
    null: list[str] = field(default_factory=list)
    header_rows: int | None = None
    keep_rows: bool = False
    type: list[str] = field(default_factory=list)  # each COLUMN=TYPE
    drop_rows: str = ""
    date_format: list[str] = field(default_factory=list)  # each COLUMN=FORMAT

    @property
    def types(self) -> dict[str, str]:
        """By the name of a column, what `type` asks for, or else `text` or `date_format`."""
        stated = {name: kind.lower() for name, kind in _by_column(self.type).items()}
        return dict.fromkeys(self.layouts, "date") | dict.fromkeys(self.text, "text") | stated

    @property
    def layouts(self) -> dict[str, str]:
        """By the name of a column, what `date_format` says."""
        return _by_column(self.date_format)

    def require_columns(self, present: Iterable[str]) -> None:
        keys = set(map(names.key, present))
        for flag, named in {"--text": self.text, "--date-format": self.layouts, "--type": self.types}.items():
            if absent := [name for name in named if names.key(name) not in keys]:
                raise Invalid(f"It has no column {shown(absent[0])}, which {flag} names.")

    def drops(self, line: int) -> bool:
        return any(line in span for span in _spans(self.drop_rows))

    def __post_init__(self) -> None:
        _spans(self.drop_rows)
        self.delimiter = {**DELIMITERS, "\\t": "\t"}.get(self.delimiter, self.delimiter)
        if len(self.delimiter) > 1 or self.delimiter in ('"', "\r", "\n", "\0"):
            raise Invalid(f"--delimiter must be one character other than a quote, or {_either(*DELIMITERS)}.")
        for name, choices in (("dates", DATE_ORDERS), ("decimal", DECIMAL_MARKS), ("quotes", QUOTES)):
            if getattr(self, name) not in ("", *choices):
                raise Invalid(f"--{name} must be {_either(*choices)}.")
        if min(self.header_row or 0, self.skip_footer or 0) < 0:
            raise Invalid("--header-row and --skip-footer cannot be negative.")
        if self.header_rows is not None and not 1 <= self.header_rows <= MOST_HEADER_ROWS:
            raise Invalid(f"--header-rows must be from 1 to {MOST_HEADER_ROWS}.")
        if any("=" not in entry for entry in self.type) or not set(self.types.values()) <= set(TYPES):
            raise Invalid(f"--type must be COLUMN=TYPE, where TYPE is {_either(*TYPES)}.")
        if any("=" not in entry for entry in self.date_format):
            raise Invalid("--date-format must be COLUMN=FORMAT, such as day=%d-%m-%y.")
        for layout in self.layouts.values():
            date_formats.check(layout)
        if self.encoding:
            try:
                "".encode(self.encoding)  # refuses the codecs that are not for text, such as zlib
                self.encoding = codecs.lookup(self.encoding).name
            except (LookupError, ValueError):
                raise Invalid(
                    f"{self.encoding!r} is not an encoding. Set --encoding to one such as utf-8 or cp1252."
                ) from None


def _by_column(entries: list[str]) -> dict[str, str]:
    pairs = (entry.rpartition("=") for entry in entries)
    return {name.strip(): value.strip() for name, _, value in pairs}


@lru_cache(maxsize=1)
def _spans(rows: str) -> tuple[range, ...]:
    spans = []
    for part in filter(None, map(str.strip, rows.split(","))):
        found = re.fullmatch(r"([1-9][0-9]{0,11})(?: ?- ?([0-9]{1,12}))?", part)
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else None
        if not span:
            raise Invalid(f"--drop-rows takes numbers of rows, such as 2,7,10-12. {shown(part)} is not one.")
        spans.append(span)
    return tuple(spans)


def shown(value: str) -> str:
    """A value from the file, short and without control characters, for a message."""
    return repr(value if len(value) <= 60 else value[:60] + "…")


def printable(message: str) -> str:
    """Names from a file may hold what a terminal would obey."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in message)


def _either(*choices: str) -> str:
    return f"{', '.join(choices[:-1])} or {choices[-1]}"


@dataclass
class ForeignKey:
    columns: list[str]
    target: str  # the name of another table of the same result
    target_columns: list[str]


@dataclass
class OutlineRow:
    """A row of a text file or a sheet, as it is written."""

    line: int | None  # not known at the end of a large file
    rows_after: int | None  # not known at its start
    cells: list[str]  # the first few
    role: Role
    follows_more: bool  # the row before it is not in the outline


@dataclass
class ReadTable:
    name: str
    path: Path | None = None  # the first of `paths`
    rows: int = 0  # read from the file, so without the rows that it was appended to
    columns: list[dict[str, str]] = field(default_factory=list)  # name, type, read_as, description
    inferred: list[str] = field(default_factory=list)  # the columns that the file holds as text
    description: str = ""
    primary_key: list[str] = field(default_factory=list)
    foreign_keys: list[ForeignKey] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)  # the format, and the options as detected
    questions: list[str] = field(default_factory=list)  # ambiguities; only a preview returns with any
    first_rows: list[list[str | None]] = field(default_factory=list)  # only in a preview
    later_paths: list[Path] = field(default_factory=list)  # only with `in_parts`
    warnings: list[str] = field(default_factory=list)  # those about this table alone, without the file's name
    outline: list[OutlineRow] = field(default_factory=list)  # only in a preview

    @property
    def paths(self) -> list[Path]:
        return [self.path, *self.later_paths] if self.path else []


@dataclass
class Result:
    tables: list[ReadTable]
    choices: list[str]  # the names of all the tables in the file
    warnings: list[str]
    can_be_one_row: bool = False  # they are parts of one JSON document, so `WHOLE` can be picked too


@dataclass
class Order(Request[Progress, Result]):
    source: Path
    label: str  # the file's name as its owner knows it; messages never show `source`
    folder: Path  # for scratch files and the result
    options: Options = field(default_factory=Options)
    every_table: bool = False
    preview: bool = False  # examine the whole file, but write nothing
    append_to: Path | None = None  # a Parquet file whose rows come first in the result
    unpacked_mb: int = 2048
    new_rows_only: bool = False  # read the file as rows for `append_to`, but leave that file's own rows out
    in_parts: bool = False  # write a large table as several files
    more_columns: bool = False  # the table of an `Addition` gains the file's other columns
    keys: list[str] = field(default_factory=list)  # the columns by which its rows will replace a table's

    def answer(self, context: Progress) -> Result:
        from .convert import convert

        return convert(self, context)


@dataclass
class Added:
    pieces: list[Piece]  # all the files of the next version. Those that were not touched are as they were given
    rows: int  # read from the file
    replaced: int  # how many of those took the place of the table's own
    warnings: list[str]
    table_warnings: list[str] = field(default_factory=list)  # as `ReadTable.warnings`


@dataclass
class Addition(Request[Progress, Added]):
    """Rows for a table: after its own, or in place of those that have the same key."""

    order: Order
    pieces: list[Piece]  # the table's files; none if it is new
    keys: list[str]

    def answer(self, context: Progress) -> Added:
        from .extending import extend

        return extend(self, context)


@dataclass
class Compaction(Request[Progress, list[Piece]]):
    pieces: list[Piece]  # neighbours in one table
    table_bytes: int
    folder: Path

    def answer(self, context: Progress) -> list[Piece]:
        from .extending import compact

        return compact(self, context)
