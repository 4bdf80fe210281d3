"""Finds or builds the profile of the rows that a caller sees, and keeps the stored ones current and within their room.

    profiles/tables/<table>-<version>-<format>, and profiles/slices/<table>-<version>-<format>.<slice>

A profile is a cache of exactly one set of stored rows, and is named after them. So a caller with a restriction has
no way to the whole table's, and nobody has a way to an earlier version's.
"""

import os
import threading
import time
from collections import OrderedDict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from uuid import UUID

from django.conf import settings
from filelock import FileLock, Timeout

from workspace.access import Principal
from workspace.errors import Canceled, Refusal
from workspace.lakehouse import space
from workspace.lakehouse.engine.jobs import Budget
from workspace.lakehouse.engine.pool import Lease
from workspace.lakehouse.profiles import stored
from workspace.lakehouse.profiles.requests import BuildProfiles
from workspace.lakehouse.profiles.stored import FORMAT, SHORT, Profile
from workspace.lakehouse.slices.store import version_of
from workspace.models import Table, Workspace, lake

from . import rows, workers
from .calls import current_call
from .rows import Rows

SMALL_ROWS = 500_000  # a call waits for the profile of so many rows. Larger ones are left to the background
_BATCH = 50  # tables in one request, which together are small
_RETRY_SECONDS = 600
_REST = 4  # the background rests this many times as long as it worked, so a stream of appends cannot keep it busy
_MOST_REST_SECONDS = 60
_MOST_WANTED = 100


class _Loaded:
    """The profiles that this process used last."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._profiles: OrderedDict[str, Profile] = OrderedDict()
        self._size = 0

    def get(self, name: str) -> Profile | None:
        with self._lock:
            if name in self._profiles:
                self._profiles.move_to_end(name)
            return self._profiles.get(name)

    def add(self, name: str, profile: Profile) -> Profile:
        with self._lock:
            if name in self._profiles:
                return self._profiles[name]
            self._profiles[name] = profile
            self._size += profile.size
            while self._size > settings.NEKT_PROFILE_MB * space.MB:
                self._size -= self._profiles.popitem(last=False)[1].size
            return profile


class _Background:
    revision: object = None  # at which every table had its profile
    rests_until = 0.0
    wanted: dict[str, Rows] = {}  # large slices that a call went without


_loaded = _Loaded()
_failed: dict[str, float] = {}  # when each profile could not be built


def _folder(kind: str) -> Path:
    return lake().root / "profiles" / kind


def _room(kind: str) -> int:
    return settings.NEKT_PROFILE_MB * space.MB * (3 if kind == "tables" else 1) // 4


def _kind(name: str) -> str:
    return "slices" if "." in name else "tables"


def _files(kind: str) -> list[tuple[Path, os.stat_result]]:
    found = []
    for name in names(kind):
        with suppress(FileNotFoundError):
            found.append((_folder(kind) / name, (_folder(kind) / name).stat()))
    return found


def names(kind: str = "tables") -> set[str]:
    """Of the stored profiles."""
    with suppress(FileNotFoundError):
        return {path.name for path in _folder(kind).iterdir()}
    return set()


def name_for(folder: UUID, part_names: Sequence[str]) -> str:
    return f"{folder.hex}-{version_of(part_names)}-{FORMAT}"


def name_of(table: Table) -> str:
    """Of the whole table's profile."""
    return name_for(table.folder, table.part_names)


def _name(read: Rows) -> str:
    return f"{name_of(read.table)}.{read.key}" if read.cut else name_of(read.table)


def load(name: str) -> Profile | None:
    """The profile, or else its short form. It does not check who is asking."""
    return _load_file(name) or _load_file(name + SHORT)


def _load_file(name: str) -> Profile | None:
    path = _folder(_kind(name)) / name
    if _kind(name) == "slices":
        with suppress(OSError):
            os.utime(path)  # slices' profiles are evicted by their last use
    if profile := _loaded.get(name):
        return profile
    if not path.exists():
        return None
    if profile := stored.read(path):
        return _loaded.add(name, profile)
    with suppress(OSError):
        path.unlink()  # it is damaged, and would be taken for built
    _Background.revision = None
    return None


def has_failed(name: str) -> bool:
    return name in _failed and time.monotonic() < _failed[name] + _RETRY_SECONDS


def _batches(wanted: Iterable[Rows]) -> Iterator[list[Rows]]:
    """The smallest first."""
    batch: list[Rows] = []
    for read in sorted(wanted, key=lambda read: read.row_count):
        if batch and (len(batch) == _BATCH or sum(one.row_count for one in [*batch, read]) > SMALL_ROWS):
            yield batch
            batch = []
        batch.append(read)
    if batch:
        yield batch


def _spare_bytes() -> int:
    return _room("tables") - sum(status.st_size for _, status in _files("tables"))


def _build(lease: Lease, batch: list[Rows], index_bytes: int) -> int:
    """Returns the bytes written."""
    views, written = {_name(read): read.view for read in batch}, 0
    with lake().staging() as folder:
        space.require_room(folder)
        try:
            lease.ask(BuildProfiles(views, str(folder.relative_to(lake().root)), lease.budget.memory_mb, index_bytes))
        except Canceled:
            raise
        except Refusal:
            pass  # those that it finished are kept
        for name in views:
            if file := next((one for one in (name, name + SHORT) if stored.read(folder / one)), None):
                written += (folder / file).stat().st_size
                (folder / file).rename(lake().folder(f"profiles/{_kind(name)}") / file)
                if file == name:
                    (_folder(_kind(name)) / (name + SHORT)).unlink(missing_ok=True)
            else:
                _failed[name] = time.monotonic()
    if any(read.cut for read in batch):
        _evict_slices(keep=set(views))
    return written


def _evict_slices(keep: set[str]) -> None:
    kept = 0
    for path, status in sorted(_files("slices"), key=lambda file: -file[1].st_mtime):
        kept += status.st_size
        if kept > _room("slices") and path.name.removesuffix(SHORT) not in keep:
            path.unlink(missing_ok=True)


def _seen_by(principal: Principal, tables: Iterable[Table], deadline: float) -> Iterator[Rows]:
    for table in tables:
        try:
            yield rows.of(principal, table, deadline - time.monotonic(), plain=settings.NEKT_ENGINE != "duckdb")
        except Canceled:
            raise
        except Refusal:
            continue  # it was never written, or its slice is not ready


def _build_now(principal: Principal, wanted: list[Rows], index_bytes: int, deadline: float) -> None:
    for batch in _batches(wanted):
        if time.monotonic() > deadline:
            return
        try:
            with workers.for_query(principal, current_call().cancel) as lease:
                index_bytes -= _build(lease, batch, index_bytes)
        except Canceled:
            raise
        except Refusal:
            return  # no worker or no disk: the call goes on without


def of(principal: Principal, tables: Iterable[Table]) -> dict[int, Profile]:
    """By table id, the profiles of what the principal sees. Small ones are built first, for half a query's time."""
    deadline = time.monotonic() + settings.NEKT_QUERY_SECONDS / 2
    seen = {_name(read): read for read in _seen_by(principal, tables, deadline)}
    missing = {name: read for name, read in seen.items() if not load(name) and not has_failed(name)}
    small = [read for read in missing.values() if read.row_count <= SMALL_ROWS]
    if whole := [read for read in small if not read.cut]:
        _build_now(principal, whole, _spare_bytes(), deadline)
    _build_now(principal, [read for read in small if read.cut], _room("slices"), deadline)
    for name, read in missing.items():
        if read.cut and read.row_count > SMALL_ROWS and len(_Background.wanted) < _MOST_WANTED:
            _Background.wanted[name] = read
    return {read.table.pk: profile for name, read in seen.items() if (profile := load(name))}


def at_hand(principal: Principal, tables: Iterable[Table]) -> list[Profile]:
    """Those of the profiles of what the principal sees that are built already."""
    return [profile for read in _seen_by(principal, tables, time.monotonic()) if (profile := load(_name(read)))]


def _current() -> dict[str, int]:
    tables = Table.objects.exclude(version=None).order_by().values_list("pk", "folder", "part_names")
    return {name_for(folder, part_names): pk for pk, folder, part_names in tables}


def _whole_tables(current: dict[str, int], wanted: set[str]) -> Iterator[Rows]:
    ids = [current[name] for name in wanted if not has_failed(name)]
    for start in range(0, len(ids), 500):
        yield from map(rows.whole, Table.objects.filter(pk__in=ids[start : start + 500]).select_related("layer"))


def build_missing(stop: threading.Event) -> None:
    """The profiles of whole tables, and of the slices that calls went without. Outdated ones are deleted.

    Short ones are built again while there is room.
    """
    limits = ("NEKT_RUN_SECONDS", "NEKT_QUERY_MEMORY_MB")
    budget = Budget(settings.NEKT_RUN_SECONDS, settings.NEKT_QUERY_MEMORY_MB, limits)

    def build(batch: list[Rows], index_bytes: int) -> int:
        if stop.is_set():
            raise Canceled("The server is stopping.")
        with workers.pool().lease("profiles", budget, stop) as lease:
            return _build(lease, batch, index_bytes)

    current = _current()
    _drop_outdated(current)
    built = names()
    lacking = current.keys() - built
    short = {name for name in lacking if name + SHORT in built}
    spare = _spare_bytes() if lacking else 0
    for batch in _batches(_whole_tables(current, lacking - short)):
        spare -= build(batch, spare)
    for batch in _batches(_whole_tables(current, short if spare > 0 else set())):
        if spare > 0:
            spare -= build(batch, spare)
    while _Background.wanted:
        name, read = _Background.wanted.popitem()
        if name_of(read.table) in current and not load(name):
            build([read], _room("slices"))


def fill(stop: threading.Event) -> None:
    """`build_missing`, for the background: when something has changed, and in one process at a time."""
    revision, started = Workspace.get().revision, time.monotonic()
    if started < _Background.rests_until or (revision == _Background.revision and not _Background.wanted):
        return
    with suppress(Timeout, Refusal), FileLock(lake().folder("profiles") / "lock", timeout=0):
        build_missing(stop)
        _Background.revision = revision
    _Background.rests_until = time.monotonic() + min(_REST * (time.monotonic() - started), _MOST_REST_SECONDS)


def _drop_outdated(current: dict[str, int]) -> None:
    for kind in ("tables", "slices"):
        for name in names(kind):
            if name.partition(".")[0].removesuffix(SHORT) not in current:
                (_folder(kind) / name).unlink(missing_ok=True)


def recheck() -> None:
    """Have `fill` look again, though the catalog is as it was: a profile may have been deleted, or have failed."""
    _Background.revision = None
    for name in list(_failed):
        if not has_failed(name):
            del _failed[name]
