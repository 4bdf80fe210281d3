"""The catalog as plain values, which search and SQL generation work on."""

from dataclasses import dataclass
from typing import NamedTuple

from workspace.lakehouse import families


class Column(NamedTuple):
    name: str
    type: str
    description: str = ""

    @property
    def is_number(self) -> bool:
        return bool(families.NUMBER.fullmatch(self.type))

    @property
    def is_time(self) -> bool:
        return bool(families.MOMENT.fullmatch(self.type))

    @property
    def is_text(self) -> bool:
        return self.type == "VARCHAR"


@dataclass(frozen=True)
class Schema:
    """One table."""

    id: int
    layer: str
    name: str
    columns: tuple[Column, ...]
    primary_key: tuple[str, ...] = ()
    description: str = ""
    masked: frozenset[str] = frozenset()  # the columns that the caller does not see in the clear

    def __hash__(self) -> int:
        return self.id

    @property
    def full_name(self) -> str:
        return f"{self.layer}.{self.name}"


class Key(NamedTuple):
    """A foreign key, between table ids."""

    table: int
    columns: tuple[str, ...]
    target: int
    target_columns: tuple[str, ...]
    inferred: bool = False
