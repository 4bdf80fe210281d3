"""Finds or builds the slice that a cut needs, and keeps the stored slices current and within their room."""

import atexit
import threading
import time
from collections import OrderedDict
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import NamedTuple

from django.conf import settings

from workspace.errors import Canceled, Unavailable
from workspace.lakehouse import space, storage
from workspace.lakehouse.engine.jobs import Patch
from workspace.lakehouse.launcher import TICK
from workspace.lakehouse.slices import store
from workspace.lakehouse.slices.cut import Cut
from workspace.lakehouse.slices.pool import Builders, Limits
from workspace.lakehouse.slices.store import Wanted
from workspace.models import Table, Workspace, lake

_MOST_KNOWN = 4096
_RECENT_SECONDS = 3600  # a slice that was used this recently is built ahead for the table's next version


class Slice(NamedTuple):
    folders: tuple[str, ...]  # its own, and that of its base
    paths: tuple[str, ...]
    patch: Patch | None
    row_count: int
    size: int


class _Use(NamedTuple):
    """The last use of a cut of a table, in this process."""

    wanted: Wanted
    found: Slice
    columns: list[tuple[str, str]]  # of the whole table
    at: float


_lock = threading.Lock()
_uses: OrderedDict[tuple[str, Cut, bool], _Use] = OrderedDict()  # by table, cut and whether it may be a patch
_builders: dict[storage.Lake, Builders] = {}
_built_ahead_at = ""  # a revision


def builders() -> Builders:
    return _builders.get(lake()) or _builders.setdefault(lake(), Builders(lake()))


@atexit.register
def close() -> None:
    for one in _builders.values():
        one.trim(0)


def _limits() -> Limits:
    return Limits(settings.NEKT_RUN_SECONDS, settings.NEKT_SLICE_MB, settings.NEKT_QUERY_SECONDS)


def _columns(table: Table) -> list[tuple[str, str]]:
    return [(column["name"], column["type"]) for column in table.columns]


def _files(folder: str, series: store.Series | None, even_empty: bool = False) -> tuple[str, ...]:
    if series is None or not (even_empty or any(series.counts)):
        return ()
    return tuple(f"{folder}/{name}" for name in series.files)


def _whole(folder: str) -> Slice | None:
    if manifest := store.read(lake().root / folder):
        paths = _files(folder, manifest.rows, even_empty=True)
        return Slice((folder,), paths, None, sum(manifest.rows.counts), manifest.size)
    return None


def _stored(wanted: Wanted, may_patch: bool) -> Slice | None:
    folder = wanted.folder("patch")
    own = store.read(lake().root / folder) if may_patch else None
    if own and (base := _whole(own.base)):
        patch = Patch(tuple(own.changed), _files(folder, own.changes), _files(folder, own.rows))
        rows = base.row_count + sum(own.rows.counts)
        return Slice((folder, own.base), base.paths, patch, rows, base.size + own.size)
    return _whole(wanted.folder("whole"))


def _is_there(found: Slice) -> bool:
    """This also counts as a use. What is left of a slice that has lost a file is deleted."""
    root = lake().root
    if not all(store.use(root / folder) for folder in found.folders):
        return False
    files = [*found.paths, *found.patch.changes, *found.patch.added] if found.patch else found.paths
    if all((root / file).exists() for file in files):
        return True
    drop(found)
    return False


def _being_prepared(table: Table) -> Unavailable:
    return Unavailable(f"Your view of {table} is being prepared. Try again in a moment.")


def _await(build: "Future[None]", table: Table, seconds: float, cancel: threading.Event) -> None:
    deadline = time.monotonic() + seconds
    while not build.done():
        if cancel.is_set():
            raise Canceled("The query was canceled.")
        if time.monotonic() >= deadline:
            raise _being_prepared(table)
        wait([build], TICK)
    build.result()


def get(table: Table, cut: Cut, key: str, may_patch: bool, seconds: float, cancel: threading.Event) -> Slice:
    """There is no other way to a restricted table: if the slice is not ready in time, the caller is refused."""
    wanted = Wanted(table.folder.hex, tuple(table.paths), cut, key)
    place = (wanted.table, cut, may_patch)
    last = _uses.get(place)
    found = last.found if last and last.wanted == wanted else None
    if not (found and _is_there(found)):
        found = _stored(wanted, may_patch)
    if not (found and _is_there(found)):
        _await(builders().start(wanted, may_patch, _limits()), table, seconds, cancel)
        found = _stored(wanted, may_patch)
    if found is None:
        raise _being_prepared(table)
    with _lock:
        _uses[place] = _Use(wanted, found, _columns(table), time.time())
        _uses.move_to_end(place)
        if len(_uses) > _MOST_KNOWN:
            _uses.popitem(last=False)
    return found


def drop(found: Slice) -> None:
    """Delete a slice that may be damaged."""
    for folder in found.folders:
        store.remove(lake().root / folder)


def build_ahead(stop: threading.Event) -> None:
    """After a load, build the slices that are in use, one at a time and the most recently used first."""
    global _built_ahead_at
    revision = str(Workspace.get().revision)
    if revision == _built_ahead_at:
        return
    _built_ahead_at = revision
    with _lock:
        recent = [(place, use) for place, use in reversed(_uses.items()) if use.at > time.time() - _RECENT_SECONDS]
    for (folder, cut, may_patch), use in recent:
        table = Table.objects.filter(folder=folder).first()
        if stop.is_set() or table is None or _columns(table) != use.columns:
            continue
        wanted = Wanted(folder, tuple(table.paths), cut, use.wanted.key)
        if wanted != use.wanted and _stored(wanted, may_patch) is None:
            with suppress(Exception):  # whoever needs it next is told why
                _await(builders().start(wanted, may_patch, _limits()), table, settings.NEKT_RUN_SECONDS, stop)


def sweep() -> None:
    """Delete the slices of tables and versions that are gone, and those that there is no room for."""
    found = list(store.stored(lake().root))
    tables = Table.objects.filter(folder__in={one.table for one in found}).only("folder", "part_names")
    current = {table.folder.hex: store.version_of(table.paths) for table in tables}
    unread = time.time() - max(settings.NEKT_QUERY_SECONDS, settings.NEKT_RUN_SECONDS)
    for one in found:
        if one.table not in current or (one.version != current[one.table] and one.used_at < unread):
            store.remove(one.folder)
    store.evict(lake().root, settings.NEKT_SLICE_MB * space.MB, settings.NEKT_QUERY_SECONDS)
