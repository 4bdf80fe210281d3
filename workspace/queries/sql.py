"""Takes a principal's SQL through both walls."""

import re
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from django.conf import settings

from workspace import access
from workspace.access import Principal
from workspace.errors import Invalid, Limit
from workspace.lakehouse import dialects, names
from workspace.lakehouse.engine.jobs import Checked, Query, View
from workspace.lakehouse.engine.pages import Page
from workspace.lakehouse.engine.pool import Lease
from workspace.models import Table, lake

from . import cache, information, paging, workers
from .calls import current_call

_AFTER_FROM = re.compile(r"""\b(?:from|join)\s+([\w."`]+)""", re.I)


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
    if empty := [str(table) for table in plan.tables if table.path is None]:
        raise Invalid(f"{', '.join(empty)} has never been written: its pipeline has not run successfully yet.")
    cache.note(plan.tables)
    return {
        "sql": plan.sql,
        "views": [View(table.layer.name, table.name, table.path or "") for table in plan.tables],
        "listings": {name: information.listing(principal, name) for name in plan.listings},
        "large": any(table.row_count >= cache.LARGE_ROWS for table in plan.tables),
        "memory_mb": lease.budget.memory_mb,
        "spark": None if settings.NEKT_ENGINE == "duckdb" else settings.NEKT_ENGINE,
    }


def _run(lease: Lease, principal: Principal, plan: Plan, operation: str = "run", **more: Any) -> Page | None:
    query, limits = _query(lease, principal, plan), paging.limits(principal, plan.tables, bool(plan.listings))
    return lease.call(operation, access.readable_folders(principal), query=query, paging=limits, **more)


def _run_on_known_tables(lease: Lease, principal: Principal, sql: str, dialect: str | None) -> Page | None:
    """Saves an exchange with the worker when the tables can be guessed, and were authorised before.

    The guess decides nothing: the worker puts the SQL through the first wall, and runs it only if that
    finds exactly these tables.
    """
    text, call = _text(principal, sql, dialect), current_call()
    guessed = map(names.split_table, _AFTER_FROM.findall(sql))
    tables = {name: table for name in guessed if (table := access.known_table(principal, name)) and table.path}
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
    with workers.for_query(principal, call.cancel) as lease:
        page = _run_on_known_tables(lease, principal, sql, dialect)
        page = page or _run(lease, principal, _plan(lease, principal, sql, dialect))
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
    with workers.for_query(principal, current_call().cancel) as lease:
        plan = _plan(lease, principal, sql, dialect)
        columns = lease.call("bind", access.readable_folders(principal), query=_query(lease, principal, plan))
    return plan, [(name, kind) for name, kind in columns]


def materialize(principal: Principal, sql: str, dialect: str | None, target: Path, cancel: threading.Event) -> Plan:
    """Write a query's rows as Parquet to `target`, in a staging folder, within a pipeline run's limits."""
    with workers.for_run(cancel) as lease:
        plan = _plan(lease, principal, sql, dialect)
        query = _query(lease, principal, plan)
        folders = [str(Path(view.path).parent) for view in query["views"]]
        lease.call("write", query=query, target=str(target.relative_to(lake().root)), folders=folders)
    return plan
