"""What the server asks of a source, and what it gets back. Only a child imports a driver."""

import importlib
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType

from workspace.lakehouse.launcher import Progress, Request
from workspace.lakehouse.layout import Piece
from workspace.lakehouse.readers.orders import ForeignKey

from .addresses import KINDS, Address

TIMES = ("TIMESTAMP", "TIMESTAMPTZ", "DATE")


@dataclass
class RemoteColumn:
    name: str
    declared: str  # the type as the source spells it
    type: str  # DuckDB's, if every value fits. A bare DECIMAL takes its scale from the values
    description: str = ""

    @property
    def can_be_cursor(self) -> bool:
        is_number = self.type.endswith(("INT", "INTEGER")) or self.type.startswith("DECIMAL")
        return self.type in TIMES or (is_number and not self.type.endswith("[]"))


@dataclass
class RemoteTable:
    id: str  # unique at the source, such as orders or sales.orders
    name: str
    schema: str = ""
    is_view: bool = False
    description: str = ""
    columns: list[RemoteColumn] = field(default_factory=list)  # those of files are not known before they are read
    primary_key: list[str] = field(default_factory=list)
    foreign_keys: list[ForeignKey] = field(default_factory=list)  # each target is an id
    estimated_rows: int = 0


@dataclass
class Choice:
    """How to sync one table."""

    remote: str  # its id
    columns: list[str] = field(default_factory=list)  # none: all, also those added later
    cursor: str = ""  # none: every sync is a full one
    key: list[str] = field(default_factory=list)  # none: the primary key
    look_back: int | None = None  # seconds, or units of a number
    reading: str = ""  # for files: the options of loadtable, as its command line spells them


@dataclass
class Bookmark:
    """What is known of the source as of one version of a table. It is stored with that version, or not at all."""

    declared: dict[str, str] = field(default_factory=dict)  # by column, the type at the source
    stored: dict[str, str] = field(default_factory=dict)  # and the type that it was given here
    cursor: str | None = None  # the highest value seen
    # The transactions that were open at the source, each with the cursor from before it began.
    open_transactions: dict[str, str | None] = field(default_factory=dict)
    digest: str = ""  # of the rows, if they all came from one full read
    files: dict[str, tuple[str, str]] = field(default_factory=dict)  # by name: size and time, and a checksum


@dataclass
class Extracted:
    pieces: list[Piece] | None  # all the files of the next version. None if nothing has changed
    bookmark: Bookmark
    rows: int  # that are new or changed; of a full read, all
    is_full: bool
    warnings: list[str]
    table_warnings: list[str] = field(default_factory=list)  # about how files were read. They stay with the version


def _module(address: Address) -> ModuleType:
    return importlib.import_module(f"{__package__}.{KINDS[address.kind].module}")


@dataclass
class Listing(Request[Progress, list[RemoteTable]]):
    """The tables that the account may read."""

    address: Address

    def answer(self, context: Progress) -> list[RemoteTable]:
        return _module(self.address).list_tables(self.address)


@dataclass
class Strays(Request[Progress, list[str]]):
    """Warnings about the files in a store that belong to no table."""

    address: Address

    def answer(self, context: Progress) -> list[str]:
        return _module(self.address).strays(self.address)


@dataclass
class Extraction(Request[Progress, Extracted]):
    address: Address
    table: RemoteTable
    choice: Choice
    folder: Path  # for scratch files and the result
    pieces: list[Piece]  # the table's files, if `bookmark` describes them
    bookmark: Bookmark
    full: bool  # read everything, also where there is a cursor
    unpacked_mb: int

    def answer(self, context: Progress) -> Extracted:
        return _module(self.address).extract(self, context)
