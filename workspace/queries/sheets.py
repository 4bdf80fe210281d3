"""A query's result for a person: counted, sorted as a whole, and in pages that lead both ways."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from django.conf import settings
from django.core import signing

from workspace import access
from workspace.access import Principal
from workspace.errors import Invalid
from workspace.lakehouse.engine import sheets
from workspace.lakehouse.engine.jobs import Paging, Query, Sheet, Sort, View
from workspace.lakehouse.engine.pages import json_size
from workspace.lakehouse.engine.pool import Lease
from workspace.lakehouse.engine.requests import Browse
from workspace.lakehouse.names import quote
from workspace.models import Table, lake

from . import paging, views, workers
from .calls import current_call
from .metering import metered
from .rows import Rows
from .sql import Plan, through_both_walls

_REPLIES_A_PAGE = 4  # a screen takes more than an agent's context does
_BAD_TOKEN = "This page of results is not valid. Run the query again."


class Viewed(NamedTuple):
    sheet: Sheet
    restricted: Sequence[str]  # the tables that were read through a restriction
    milliseconds: int | None = None  # of the query, if it has just run

    def token(self, number: int) -> str:
        """It leads to that page. Empty if there is none, or if it is this one."""
        if number == self.sheet.number or not 1 <= number <= self.sheet.pages:
            return ""
        return _signer().sign(f"{self.sheet.file}.{number}")


def _signer() -> signing.Signer:
    return signing.Signer(salt="query-sheet")


def _size(viewed: Viewed) -> int:
    return json_size(viewed.sheet)


def _limits(principal: Principal, tables: list[Table], lists_everything: bool, most_rows: int | None) -> Paging:
    limits = paging.limits(principal, tables, lists_everything)
    limits["reply_bytes"] *= _REPLIES_A_PAGE
    limits["total_rows"] = min(most_rows or limits["total_rows"], limits["total_rows"])
    return limits


def first(
    principal: Principal, sql: str, dialect: str | None = None, sort: Sort | None = None, most_rows: int | None = None
) -> Viewed:
    """Run a query, within the principal's budgets."""
    call, started = current_call(), time.monotonic()
    call.sql = call.sql or sql

    def browse(lease: Lease, plan: Plan, query: Query, read: list[Rows]) -> Sheet:
        limits = _limits(principal, plan.tables, bool(plan.listings), most_rows)
        return lease.ask(Browse(query, limits, views.allowed(principal, read), sort))

    def produce() -> Viewed:
        plan, sheet = through_both_walls(
            lambda: workers.for_query(principal, call.cancel), principal, sql, dialect, browse
        )
        restricted = [str(table) for table in plan.tables if access.is_restricted(principal, table)]
        return Viewed(sheet, restricted, round((time.monotonic() - started) * 1000))

    return metered(principal, produce, _size)


def turn(principal: Principal, token: str) -> Viewed:
    """Another page of the same execution. Access is checked again."""

    def produce() -> Viewed:
        try:
            name, number = _signer().unsign(token).split(".")
        except (signing.BadSignature, UnicodeError):
            raise Invalid(_BAD_TOKEN) from None
        label, sheet = sheets.read(lake().root / "results", name, int(number))
        if label["caller"] != principal.identity:
            raise Invalid(_BAD_TOKEN)
        current_call().detail["page"] = sheet.number
        return Viewed(sheet, paging.recheck(principal, label))

    return metered(principal, produce, _size)


def of_staged(principal: Principal, path: Path, most_rows: int) -> Viewed:
    """The first rows of a Parquet file of ours in a staging folder. It does not check who made the file."""
    view = View("staged", "rows", str(path.relative_to(lake().root)))

    def produce() -> Viewed:
        with workers.for_query(principal, current_call().cancel) as lease:
            query: Query = {
                "sql": f"FROM {quote(view.layer, view.name)}",
                "views": [view],
                "listings": {},
                "large": False,
                "memory_mb": settings.NEKT_QUERY_MEMORY_MB,
                "spark": None,
            }
            return Viewed(lease.ask(Browse(query, _limits(principal, [], False, most_rows), frozenset([view]))), [])

    return metered(principal, produce, _size)
