"""What the server asks of a query worker, for profiles and hints."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ..engine.jobs import View
from ..launcher import Request

if TYPE_CHECKING:
    from ..engine.operations import Operations


@dataclass(frozen=True)
class BuildProfiles(Request["Operations", None]):
    views: dict[str, View]  # by the name of the file to write
    folder: str  # a staging folder, below the lake's root
    memory_mb: int
    index_bytes: int

    def answer(self, context: "Operations") -> None:
        from .builder import build

        build(self.views, Path(self.folder), self.memory_mb, self.index_bytes)


@dataclass(frozen=True)
class ListFilters(Request["Operations", list[tuple[str, str, str, tuple[str, ...]]]]):
    """The texts that a query looks for, as `filters.Filter`."""

    sql: str  # in DuckDB's dialect

    def answer(self, context: "Operations") -> list[tuple[str, str, str, tuple[str, ...]]]:
        from .filters import in_query

        return list(in_query(self.sql))
