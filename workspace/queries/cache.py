"""Decides which tables get a native copy: large ones, those joined to them, and those queried often."""

import threading
from collections import Counter
from contextlib import suppress

from django.conf import settings
from django.db.models import Q
from filelock import FileLock, Timeout

from workspace.lakehouse import space
from workspace.lakehouse.engine import native
from workspace.models import Table, Workspace, lake

LARGE_ROWS = 100_000
_OFTEN = 20
_uses: Counter[str] = Counter()  # by the path of the copy
_wanted: set[int] = set()  # ids of tables
_tried: set[str] = set()  # paths of copies
_seen: list[object] = [None]


def note(tables: list[Table]) -> None:
    # The planner orders joins badly when only some of the tables have native statistics.
    beside_large = any(table.row_count >= LARGE_ROWS for table in tables)
    for table in tables:
        if (copy := table.copy_path) and copy not in _tried:
            _uses[copy] += 1
            if beside_large or _uses[copy] >= _OFTEN:
                _wanted.add(table.pk)


def drop(tables: list[Table]) -> None:
    """Delete these tables' copies, which may be damaged, and have them built again."""
    found = [table for table in tables if table.copy_path and (lake().root / table.copy_path).exists()]
    for table in found:
        with suppress(OSError):
            (lake().root / str(table.copy_path)).unlink()
        _tried.discard(str(table.copy_path))
        _wanted.add(table.pk)


def _has_room(size: int) -> bool:
    used = sum(copy.stat().st_size for copy in lake().root.glob("tables/*/*.duckdb"))
    return used + size <= settings.NEKT_CACHE_MB * 2**20 and space.disk(lake().root).spare > 4 * size + 2**30


def _build(table: Table, copy: str, stop: threading.Event) -> None:
    if (lake().root / copy).exists() or not _has_room(table.size):
        return
    first, *later = table.paths[: table.packed]
    native.build(lake(), first, stop, later)
    now = Table.objects.filter(pk=table.pk).first()
    if now is None or now.copy_path != copy:
        (lake().root / copy).unlink(missing_ok=True)


def fill(stop: threading.Event) -> None:
    """Build the copies that are missing. One process builds at a time, and a copy is tried once."""
    revision = Workspace.get().revision
    if settings.NEKT_ENGINE != "duckdb" or not settings.NEKT_CACHE_MB or (revision == _seen[0] and not _wanted):
        return
    with suppress(Timeout), FileLock(lake().folder("tables").with_name("cache.lock"), timeout=0):
        wanted = _wanted.copy()
        _wanted.difference_update(wanted)
        tables = Table.objects.filter(Q(row_count__gte=LARGE_ROWS) | Q(pk__in=wanted))
        for table in tables.order_by("size").only("folder", "part_names", "packed", "size"):
            if stop.is_set() or not (copy := table.copy_path) or copy in _tried:
                continue
            _tried.add(copy)
            _uses.pop(copy, None)
            with suppress(FileNotFoundError):
                _build(table, copy, stop)
        _seen[0] = revision
