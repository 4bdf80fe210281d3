"""A profile and its file: a header, a summary in JSON, the index's entries, and the texts that they point to."""

import json
import struct
import zlib
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

FIRST_ROWS = 100_000  # distinct values are counted among so many
FORMAT = "p2"  # it is in each file's name, so a file of another format counts as outdated
SHORT = "-short"  # ends the name of a profile whose index was cut for lack of room
_MARK = f"nekt-{FORMAT}\n".encode()
_HEADER = struct.Struct("<8sIII")  # the mark, a checksum of the rest, and the sizes of the summary and the entries
# A key's number, the offset and length of its text, the column's position, whether the key is only a part, a `Role`.
ENTRY = struct.Struct("<QIHH?B")


class Role(IntEnum):
    """What a text column's values are."""

    NAME = 0  # nearly every row has its own
    CATEGORY = 1  # there are few
    OTHER = 2


class ColumnProfile(NamedTuple):
    name: str
    nulls: int
    low: str | None = None  # of numbers and times
    high: str | None = None
    distinct: int = 0  # of texts and whole numbers; in a large table, perhaps only among its first rows
    is_unique: bool = False  # in all the rows, with no null. False where that is not known
    common: tuple[str, ...] = ()  # the most frequent texts. One that is too long to index is cut, and ends in "…"
    is_complete: bool = False  # the index has every short text of the column
    first: int = 0  # the entries of its whole texts, the most frequent first
    indexed: int = 0
    has_repeats: bool | None = None  # in all the rows, nulls aside. None where that is not known


class Match(NamedTuple):
    column: str
    text: str
    is_part: bool


@dataclass(frozen=True, eq=False)
class Profile:
    row_count: int
    columns: dict[str, ColumnProfile]  # by name, in the table's order
    unique_pairs: list[tuple[str, str]]  # of id columns, where no single one is unique
    entries: bytes
    texts: bytes
    name: str = ""  # of its file

    @property
    def size(self) -> int:
        return len(self.entries) + len(self.texts) + 500 * len(self.columns)

    def text(self, offset: int, length: int) -> str:
        return self.texts[offset : offset + length].decode()

    def values(self, column: ColumnProfile) -> list[str]:
        """The column's indexed texts."""
        own = self.entries[column.first * ENTRY.size : (column.first + column.indexed) * ENTRY.size]
        return [self.text(offset, length) for _, offset, length, *_ in ENTRY.iter_unpack(own)]

    def matches(self, number: int) -> list[Match]:
        """The texts that are indexed under a key's number."""
        wanted, columns, found = struct.pack("<Q", number), list(self.columns), []
        at = self.entries.find(wanted)
        while at >= 0:
            if at % ENTRY.size == 0:
                _, offset, length, column, is_part, _ = ENTRY.unpack_from(self.entries, at)
                found.append(Match(columns[column], self.text(offset, length), is_part))
            at = self.entries.find(wanted, at + 1)
        return found

    def write(self, path: Path) -> None:
        summary = json.dumps([self.row_count, list(self.columns.values()), self.unique_pairs]).encode()
        body = summary + self.entries + self.texts
        path.write_bytes(_HEADER.pack(_MARK, zlib.crc32(body), len(summary), len(self.entries)) + body)


def read(path: Path) -> Profile | None:
    """None if the file is missing, damaged or of another format."""
    try:
        data = path.read_bytes()
        mark, checksum, summary_size, entries_size = _HEADER.unpack_from(data)
    except (OSError, struct.error):
        return None
    body, texts_start = data[_HEADER.size :], summary_size + entries_size
    if mark != _MARK or zlib.crc32(body) != checksum:
        return None
    try:
        row_count, listed, pairs = json.loads(body[:summary_size])
    except ValueError:
        return None
    columns = (ColumnProfile(*one) for one in listed)
    by_name = {column.name: column._replace(common=tuple(column.common)) for column in columns}
    entries, texts = body[summary_size:texts_start], body[texts_start:]
    return Profile(row_count, by_name, [(a, b) for a, b in pairs], entries, texts, path.name)
