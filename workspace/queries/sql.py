"""Takes a principal's SQL through both walls."""

import re
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from django.conf import settings

from workspace import access
from workspace.access import Principal
from workspace.errors import Invalid, Limit, Unavailable
from workspace.lakehouse import damage, dialects, names, space
from workspace.lakehouse.engine.jobs import Checked, EngineFault, Query
from workspace.lakehouse.engine.pages import Page
from workspace.lakehouse.engine.pool import Lease
from workspace.models import Table, lake

from . import cache, information, paging, views, workers
from .calls import current_call

_AFTER_FROM = re.compile(r"""\b(?:from|join)\s+([\w."`]+)""", re.I)
_T = TypeVar("_T")


@dataclass(frozen=True)
class Plan:
    """SQL that passed the first wall, with every table that it names within the principal's reach."""

    sql: str  # in DuckDB's dialect, with tables under their full names
    tables: list[Table]
    listings: list[str]  # of information_schema


def _text(principal: Principal, sql: str, dialect: str | None) -> dict[str, Any]:
    """The arguments of the first wall."""
    if len(sql.encode(errors="replace")) > settings.NEKT_SQL_BYTES:
        raise Limit(f"The SQL is longer than {settings.NEKT_SQL_BYTES:,} bytes (NEKT_SQL_BYTES).")
    if not names.is_text(sql):
        raise Invalid("The SQL holds characters that are not text.")
    dialect = dialects.clean(dialect or principal.workspace.default_dialect)
    return {"sql": sql, "dialect": dialect, "max_depth": settings.NEKT_SQL_DEPTH}


def _spelling(table: Table) -> str:
    return names.quote(table.layer.name, table.name)


def _plan(lease: Lease, principal: Principal, sql: str, dialect: str | None) -> Plan:
    parts, found = lease.call("check", **_text(principal, sql, dialect))
    checked = Checked(parts, [(layer, name) for layer, name in found])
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


def _query(lease: Lease, principal: Principal, plan: Plan) -> Query:
    if empty := [str(table) for table in plan.tables if table.version is None]:
        raise Invalid(f"{', '.join(empty)} has never been written: its pipeline has not run successfully yet.")
    cache.note(plan.tables)
    return {
        "sql": plan.sql,
        "views": [views.of(table) for table in plan.tables],
        "listings": {name: information.listing(principal, name) for name in plan.listings},
        "large": any(table.row_count >= cache.LARGE_ROWS for table in plan.tables),
        "memory_mb": lease.budget.memory_mb,
        "spark": None if settings.NEKT_ENGINE == "duckdb" else settings.NEKT_ENGINE,
    }


def _call(lease: Lease, plan: Plan, operation: str, reach: frozenset[str] | None, **arguments: Any) -> Any:
    """If the engine fails as it does on a damaged file, name the damaged table, or else drop the caches."""
    try:
        return lease.call(operation, reach, **arguments)
    except EngineFault:
        for table in plan.tables:
            parts = table.parts.filter(retired_at=None)
            if any(damage.on_reading(lake().root / part.path, part.size, "", part.rows) for part in parts):
                raise Unavailable(f"{table} is damaged. An Editor can roll it back, or load it again.") from None
        cache.drop(plan.tables)
        raise


def _despite_caches(attempt: Callable[[], _T]) -> _T:
    """A cache may have been at fault in a first attempt, but not in a second."""
    with suppress(EngineFault):
        return attempt()
    try:
        return attempt()
    except EngineFault as fault:
        raise fault.shown from None


def _run(lease: Lease, principal: Principal, plan: Plan, operation: str = "run", **more: Any) -> Page | None:
    query, limits = _query(lease, principal, plan), paging.limits(principal, plan.tables, bool(plan.listings))
    allowed = views.allowed_files(principal, query["views"])
    return _call(lease, plan, operation, allowed, query=query, paging=limits, **more)


def _run_on_known_tables(lease: Lease, principal: Principal, sql: str, dialect: str | None) -> Page | None:
    """Saves an exchange with the worker when the tables can be guessed, and were authorised before.

    The guess decides nothing: the worker puts the SQL through the first wall, and runs it only if that
    finds exactly these tables.
    """
    text, call = _text(principal, sql, dialect), current_call()
    guessed = map(names.split_table, _AFTER_FROM.findall(sql))
    tables = {name: table for name in guessed if (table := access.known_table(principal, name)) and table.version}
    if not tables:
        return None
    earlier, plan = call.tables, Plan("", list(dict.fromkeys(tables.values())), [])
    call.touch(plan.tables)
    expected = [(*name, _spelling(table)) for name, table in tables.items()]
    page = _run(lease, principal, plan, "check_and_run", text=text, expected=expected)
    call.tables = earlier if page is None else call.tables
    return page


def execute(
    principal: Principal, sql: str, dialect: str | None = None, page_token: str | None = None
) -> dict[str, Any]:
    """One page of a query's rows, in the shape of `execute_sql`'s result."""
    call, started = current_call(), time.monotonic()
    call.sql = call.sql or sql
    if page_token:
        return paging.reply(paging.later_page(principal, page_token), started)

    def attempt() -> Page | None:
        with workers.for_query(principal, call.cancel) as lease:
            page = _run_on_known_tables(lease, principal, sql, dialect)
            return page or _run(lease, principal, _plan(lease, principal, sql, dialect))

    page = _despite_caches(attempt)
    assert page
    return paging.reply(page, started)


def preview(principal: Principal, table: Table, limit: int = 10, page_token: str | None = None) -> dict[str, Any]:
    if not 0 <= limit <= settings.NEKT_PAGING_ROWS:
        raise Invalid(f"limit must be between 0 and {settings.NEKT_PAGING_ROWS:,}.")
    sql = f"SELECT * FROM {_spelling(table)} LIMIT {limit}"
    return execute(principal, sql, "duckdb", page_token)


def tables_in(principal: Principal, sql: str, dialect: str | None = None) -> Plan:
    """The first wall alone. The tables need not have data yet."""
    with workers.for_query(principal, current_call().cancel) as lease:
        return _plan(lease, principal, sql, dialect)


def bind(principal: Principal, sql: str, dialect: str | None = None) -> tuple[Plan, list[tuple[str, str]]]:
    """Both walls, with no rows fetched: the plan, and the result's column names and types."""

    def attempt() -> tuple[Plan, list[tuple[str, str]]]:
        with workers.for_query(principal, current_call().cancel) as lease:
            plan = _plan(lease, principal, sql, dialect)
            query = _query(lease, principal, plan)
            columns = _call(lease, plan, "bind", views.allowed_files(principal, query["views"]), query=query)
        return plan, [(name, kind) for name, kind in columns]

    return _despite_caches(attempt)


def materialize(principal: Principal, sql: str, dialect: str | None, target: Path, cancel: threading.Event) -> Plan:
    """Write a query's rows as Parquet to `target`, in a staging folder, within a pipeline run's limits."""

    def require_fits() -> None:
        space.require_output_fits(space.used_by(target.parent), settings.NEKT_OUTPUT_MB)
        space.require_room(target.parent)

    def attempt() -> Plan:
        with workers.for_run(cancel) as lease:
            lease.watch_output = require_fits
            plan = _plan(lease, principal, sql, dialect)
            query, place = _query(lease, principal, plan), str(target.relative_to(lake().root))
            _call(lease, plan, "write", None, query=query, target=place, folders=list(views.files(query["views"])))
        require_fits()
        return plan

    return _despite_caches(attempt)
