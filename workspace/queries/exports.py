"""A query's whole result as a download.

A worker writes the file to disk, and only then is it sent. So a failure is an error, never half a file, and the
budget is charged before the first byte.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from django.conf import settings
from django.http import FileResponse
from django.utils import timezone

from workspace import access
from workspace.access import Principal
from workspace.errors import Limit
from workspace.lakehouse import dialects, space
from workspace.lakehouse.engine.jobs import Format, Query, Sort
from workspace.lakehouse.engine.pool import Lease
from workspace.lakehouse.engine.requests import Export
from workspace.models import lake

from . import workers
from .calls import current_call
from .metering import metered
from .rows import Rows
from .sql import Plan, through_both_walls

CONTENT_TYPES = {
    Format.CSV: "text/csv; charset=utf-8",
    Format.EXCEL: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    Format.PARQUET: "application/vnd.apache.parquet",
}


@cache
def _slots(count: int) -> threading.Semaphore:
    return threading.Semaphore(count)


@contextmanager
def _slot() -> Iterator[None]:
    """An export holds a page thread and a query worker for minutes, so the next one is refused and does not wait."""
    slots = _slots(settings.NEKT_EXPORT_SLOTS)
    if not slots.acquire(blocking=False):
        raise Limit("Too many exports are being written at once (NEKT_EXPORT_SLOTS). Try again shortly.")
    try:
        yield
    finally:
        slots.release()


def _write(
    principal: Principal, sql: str, dialect: str, kind: Format, sort: Sort | None, target: Path
) -> tuple[Plan, int]:
    cancel = current_call().cancel

    def require_fits() -> None:
        if space.used_by(target.parent) > settings.NEKT_EXPORT_MB * space.MB:
            raise Limit(f"The export is larger than {settings.NEKT_EXPORT_MB:,} MB (NEKT_EXPORT_MB).")
        space.require_room(target.parent)

    def export(lease: Lease, plan: Plan, query: Query, read: list[Rows]) -> int:
        lease.watch_output = require_fits
        count = lease.ask(Export(query, str(target.relative_to(lake().root)), kind, sort))
        require_fits()
        return count

    def produce() -> tuple[Plan, int]:
        return through_both_walls(lambda: workers.for_export(principal, cancel), principal, sql, dialect, export)

    return metered(principal, produce, lambda _: target.stat().st_size)


def download(
    principal: Principal, sql: str, dialect: str | None, kind: Format, sort: Sort | None = None
) -> FileResponse:
    """Call it within `audited`."""
    call, dialect = current_call(), dialects.clean(dialect or principal.workspace.default_dialect)
    call.sql = sql
    call.detail |= {"dialect": dialect, "format": kind.value}
    with _slot(), lake().staging() as folder:
        target = folder / "export"
        plan, count = _write(principal, sql, dialect, kind, sort, target)
        size = target.stat().st_size
        content = target.open("rb")  # it stays readable after its folder has gone
    call.detail |= {"rows": count, "bytes": size}
    name = f"query-{timezone.now():%Y%m%d-%H%M%S}.{kind.value}"
    response = FileResponse(content, as_attachment=True, filename=name, content_type=CONTENT_TYPES[kind])
    response["Content-Security-Policy"] = "default-src 'none'; sandbox"
    response["Nekt-Rows"] = count
    if any(access.is_restricted(principal, table) for table in plan.tables):
        response["Nekt-Restricted"] = "true"
    response.block_size = 2**18
    return response
