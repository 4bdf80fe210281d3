"""Decides which tables get a native copy: large ones, those joined to them, and those queried often."""

import shutil
import threading
from collections import Counter
from contextlib import suppress

from django.conf import settings
from filelock import FileLock, Timeout

from workspace.lakehouse.engine import native
from workspace.models import Table, Workspace, lake

LARGE_ROWS = 100_000
_OFTEN = 20
_uses: Counter[str] = Counter()
_wanted: set[str] = set()
_tried: set[str] = set()
_seen: list[object] = [None]


def note(tables: list[Table]) -> None:
    # The planner orders joins badly when only some of the tables have native statistics.
    beside_large = any(table.row_count >= LARGE_ROWS for table in tables)
    for path in {table.path for table in tables if table.path} - _tried:
        _uses[path] += 1
        if beside_large or _uses[path] >= _OFTEN:
            _wanted.add(path)


def _has_room(size: int) -> bool:
    used = sum(copy.stat().st_size for copy in lake().root.glob("tables/*/*.duckdb"))
    return used + size <= settings.NEKT_CACHE_MB * 2**20 and shutil.disk_usage(lake().root).free > 4 * size + 2**30


def fill(stop: threading.Event) -> None:
    """Build the copies that are missing. One process builds at a time, and a copy is tried once."""
    revision = Workspace.get().revision
    if settings.NEKT_ENGINE != "duckdb" or not settings.NEKT_CACHE_MB or (revision == _seen[0] and not _wanted):
        return
    with suppress(Timeout), FileLock(lake().folder("tables").with_name("cache.lock"), timeout=0):
        large = Table.objects.filter(row_count__gte=LARGE_ROWS).order_by("size").only("folder", "version")
        for path in filter(None, [*_wanted.copy(), *(table.path for table in large)]):
            _wanted.discard(path)
            if stop.is_set() or path in _tried:
                continue
            _tried.add(path)
            with suppress(FileNotFoundError):
                if not (lake().root / native.copy_of(path)).exists() and _has_room((lake().root / path).stat().st_size):
                    native.build(lake(), path, stop)
        _seen[0] = revision
