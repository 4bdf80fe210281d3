"""What the server asks of a worker, each with the type of its reply."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..launcher import Request
from .jobs import Checked, Format, Page, Paging, Query, Sheet, Sort, View

if TYPE_CHECKING:
    from .operations import Operations

Columns = list[tuple[str, str]]  # name and type


@dataclass(frozen=True)
class Check(Request["Operations", Checked]):
    """The first wall."""

    sql: str
    dialect: str
    max_depth: int

    def answer(self, context: "Operations") -> Checked:
        return context.check(self.sql, self.dialect, self.max_depth)


@dataclass(frozen=True)
class Run(Request["Operations", Page]):
    """The first page of a query's rows, from an instance that can open the `allowed` views and nothing else."""

    query: Query
    paging: Paging
    allowed: frozenset[View]

    def answer(self, context: "Operations") -> Page:
        return context.first_page(self.query, self.paging, self.allowed)


@dataclass(frozen=True)
class Browse(Request["Operations", Sheet]):
    """As `Run`, in numbered pages."""

    query: Query
    paging: Paging
    allowed: frozenset[View]
    sort: Sort | None = None

    def answer(self, context: "Operations") -> Sheet:
        return context.first_sheet(self.query, self.paging, self.allowed, self.sort)


@dataclass(frozen=True)
class Export(Request["Operations", int]):
    """A query's rows as a file, from an instance that can open only the query's own views. The reply counts them."""

    query: Query
    target: str  # in a staging folder, below the lake's root
    kind: Format
    sort: Sort | None = None

    def answer(self, context: "Operations") -> int:
        return context.export(self.query, self.target, self.kind, self.sort)


@dataclass(frozen=True)
class Bind(Request["Operations", Columns]):
    """As `Run`, with no rows fetched."""

    query: Query
    allowed: frozenset[View]

    def answer(self, context: "Operations") -> Columns:
        return context.columns(self.query, self.allowed)


@dataclass(frozen=True)
class Write(Request["Operations", None]):
    """A query's rows as a Parquet file, from an instance that can open only the query's own views."""

    query: Query
    target: str  # in a staging folder, below the lake's root

    def answer(self, context: "Operations") -> None:
        context.store(self.query, self.target, self.query["views"])
