"""Takes a principal's SQL through both walls."""

import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from django.conf import settings

from workspace import access
from workspace.access import Principal
from workspace.errors import EngineFault, Invalid, Limit, Unavailable
from workspace.lakehouse import damage, dialects, names, space
from workspace.lakehouse.engine.jobs import Page, Query
from workspace.lakehouse.engine.pool import Lease
from workspace.lakehouse.engine.requests import Bind, Check, Columns, Run, Write
from workspace.lakehouse.launcher import Reply
from workspace.models import Table, lake

from . import cache, information, paging, rows, views, workers
from .calls import current_call
from .rows import Rows


@dataclass(frozen=True)
class Plan:
    """SQL that passed the first wall, with every table that it names within the principal's reach."""

    sql: str  # in DuckDB's dialect, with tables under their full names
    tables: list[Table]
    listings: list[str]  # of information_schema


def _spelling(table: Table) -> str:
    return names.quote(table.layer.name, table.name)


def _plan(lease: Lease, principal: Principal, sql: str, dialect: str | None) -> Plan:
    """The first wall: the worker names the tables, and `access` resolves each or fails the query whole."""
    if len(sql.encode(errors="replace")) > settings.NEKT_SQL_BYTES:
        raise Limit(f"The SQL is longer than {settings.NEKT_SQL_BYTES:,} bytes (NEKT_SQL_BYTES).")
    if not names.is_text(sql):
        raise Invalid("The SQL holds characters that are not text.")
    dialect = dialects.clean(dialect or principal.workspace.default_dialect)
    checked = lease.ask(Check(sql, dialect, settings.NEKT_SQL_DEPTH))
    listings = {name: name[1].lower() for name in checked.tables if information.is_listing(*name)}
    wanted = [name for name in dict.fromkeys(checked.tables) if name not in listings]
    call = current_call()
    earlier = call.tables
    call.touch(".".join(filter(None, name)) for name in wanted)  # as written, in case they are refused
    tables = dict(zip(wanted, access.get_tables(principal, wanted), strict=True))
    call.tables = earlier
    call.touch(tables.values())
    spellings = {name: names.quote("temp", listing) for name, listing in listings.items()}
    spellings |= {name: _spelling(table) for name, table in tables.items()}
    return Plan(checked.render(spellings), list(dict.fromkeys(tables.values())), sorted(set(listings.values())))


def _rows(lease: Lease, principal: Principal, plan: Plan) -> list[Rows]:
    """A slice that has to be built first may take two thirds of the time. The rest is for the query."""
    ready_by, on_spark = lease.deadline - lease.budget.seconds / 3, settings.NEKT_ENGINE != "duckdb"
    return [
        rows.of(principal, table, ready_by - time.monotonic(), plain=on_spark, cancel=lease.cancel)
        for table in plan.tables
    ]


def _query(lease: Lease, principal: Principal, plan: Plan, read: list[Rows]) -> Query:
    cache.note_read(read)
    return {
        "sql": plan.sql,
        "views": [one.view for one in read],
        "listings": {name: information.listing(principal, name) for name in plan.listings},
        "large": any(one.row_count >= cache.LARGE_ROWS for one in read),
        "memory_mb": lease.budget.memory_mb,
        "spark": None if settings.NEKT_ENGINE == "duckdb" else settings.NEKT_ENGINE,
    }


def _require_undamaged(tables: list[Table]) -> None:
    for table in tables:
        for part in table.parts.filter(retired_at=None):
            if damage.on_reading(lake().root / part.path, part.size, "", part.rows):
                raise Unavailable(f"{table} is damaged. An Editor can roll it back, or load it again.")


def through_both_walls(
    worker: Callable[[], AbstractContextManager[Lease]],
    principal: Principal,
    sql: str,
    dialect: str | None,
    finish: Callable[[Lease, Plan, Query, list[Rows]], Reply],
    tries: int = 2,
) -> tuple[Plan, Reply]:
    """The one route of a principal's SQL. If the engine fails as on a damaged cache, it is taken again without."""
    plan = Plan(sql, [], [])
    read: list[Rows] = []
    try:
        with worker() as lease:
            plan = _plan(lease, principal, sql, dialect)
            read = _rows(lease, principal, plan)
            return plan, finish(lease, plan, _query(lease, principal, plan, read), read)
    except EngineFault as fault:
        _require_undamaged(plan.tables)
        if tries == 1 or not plan.tables:
            raise fault.shown from None
    cache.drop(read)
    return through_both_walls(worker, principal, sql, dialect, finish, tries - 1)


def execute(
    principal: Principal, sql: str, dialect: str | None = None, page_token: str | None = None, *, cell_length: int = 0
) -> dict[str, Any]:
    """One page of a query's rows, in the shape of `execute_sql`'s result. Cells are cut at `cell_length`, if given."""
    call, started = current_call(), time.monotonic()
    call.sql = call.sql or sql
    if page_token:
        page, restricted = paging.resume(principal, page_token)
        return paging.reply(page, started, restricted)

    def run(lease: Lease, plan: Plan, query: Query, read: list[Rows]) -> Page:
        limits = paging.limits(principal, plan.tables, bool(plan.listings))
        if cell_length:
            limits["cell_length"] = cell_length
        return lease.ask(Run(query, limits, views.allowed(principal, read)))

    plan, page = through_both_walls(lambda: workers.for_query(principal, call.cancel), principal, sql, dialect, run)
    return paging.reply(page, started, [str(table) for table in plan.tables if access.is_restricted(principal, table)])


def preview(
    principal: Principal, table: Table, limit: int = 10, page_token: str | None = None, *, cell_length: int = 0
) -> dict[str, Any]:
    if not 0 <= limit <= settings.NEKT_PAGING_ROWS:
        raise Invalid(f"limit must be between 0 and {settings.NEKT_PAGING_ROWS:,}.")
    sql = f"SELECT * FROM {_spelling(table)} LIMIT {limit}"
    return execute(principal, sql, "duckdb", page_token, cell_length=cell_length)


def tables_in(principal: Principal, sql: str, dialect: str | None = None) -> Plan:
    """The first wall alone. The tables need not have data yet."""
    with workers.for_query(principal, current_call().cancel) as lease:
        return _plan(lease, principal, sql, dialect)


def bind(principal: Principal, sql: str, dialect: str | None = None) -> tuple[Plan, Columns]:
    """Both walls, with no rows fetched: the plan, and the result's column names and types."""

    def columns(lease: Lease, plan: Plan, query: Query, read: list[Rows]) -> Columns:
        return lease.ask(Bind(query, views.allowed(principal, read)))

    cancel = current_call().cancel
    return through_both_walls(lambda: workers.for_query(principal, cancel), principal, sql, dialect, columns)


def materialize(principal: Principal, sql: str, dialect: str | None, target: Path, cancel: threading.Event) -> Plan:
    """Write a query's rows as Parquet to `target`, in a staging folder, within a pipeline run's limits."""

    def require_fits() -> None:
        space.require_output_fits(space.used_by(target.parent), settings.NEKT_OUTPUT_MB)
        space.require_room(target.parent)

    def write(lease: Lease, plan: Plan, query: Query, read: list[Rows]) -> None:
        lease.watch_output = require_fits
        lease.ask(Write(query, str(target.relative_to(lake().root))))
        require_fits()

    return through_both_walls(lambda: workers.for_run(cancel), principal, sql, dialect, write)[0]
