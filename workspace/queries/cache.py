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

from . import slices
from .rows import Rows

LARGE_ROWS = 100_000
_OFTEN = 20
_uses: Counter[str] = Counter()  # by the path of the copy
_wanted: set[int] = set()  # ids of tables
_wanted_slices: dict[str, Rows] = {}  # by the path of the copy
_tried: set[str] = set()  # paths of copies
_seen: list[object] = [None]


def note(tables: list[Table], beside_large: bool = False) -> None:
    # The planner orders joins badly when only some of the tables have native statistics.
    beside_large = beside_large or any(table.row_count >= LARGE_ROWS for table in tables)
    for table in tables:
        if (copy := table.copy_path) and copy not in _tried:
            _uses[copy] += 1
            if beside_large or _uses[copy] >= _OFTEN:
                _wanted.add(table.pk)


def note_read(read: list[Rows]) -> None:
    """A slice gets no copy for being queried often: there may be hundreds of small ones."""
    large = any(one.row_count >= LARGE_ROWS for one in read)
    note([one.table for one in read if one.slice is None], large)
    if large:
        _wanted_slices.update({one.view.copy: one for one in read if one.slice and one.view.copy not in _tried})


def drop(read: list[Rows]) -> None:
    """Delete the copies and slices behind these rows, which may be damaged, and have them built again."""
    for one in read:
        if one.slice:
            slices.drop(one.slice)
        elif (copy := lake().root / one.view.copy).exists():
            with suppress(OSError):
                copy.unlink()
            _tried.discard(one.view.copy)
            _wanted.add(one.table.pk)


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


def _copy_slices(stop: threading.Event) -> None:
    while _wanted_slices and not stop.is_set():
        copy, one = _wanted_slices.popitem()
        _tried.add(copy)
        if not (lake().root / copy).exists() and _has_room(one.size):
            with suppress(FileNotFoundError):  # the slice was evicted meanwhile
                native.build(lake(), one.view.path, stop, one.view.later_paths)


def fill(stop: threading.Event) -> None:
    """Build the copies that are missing. One process builds at a time, and a copy is tried once."""
    revision = Workspace.get().revision
    if settings.NEKT_ENGINE != "duckdb" or not settings.NEKT_CACHE_MB:
        _wanted_slices.clear()
        return
    if revision == _seen[0] and not (_wanted or _wanted_slices):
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
        _copy_slices(stop)
        _seen[0] = revision
