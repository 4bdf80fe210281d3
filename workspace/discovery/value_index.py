"""Looks keys up in many profiles at once, and keeps the whole tables' profiles in step with the catalog."""

import threading
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from workspace.lakehouse.profiles.stored import SHORT, ColumnProfile, Profile
from workspace.queries import profiles

from .following import Snapshot
from .schema import Schema

# As `stored.ENTRY`.
_ENTRY = np.dtype(
    [("number", "<u8"), ("offset", "<u4"), ("length", "<u2"), ("column", "<u2"), ("is_part", "?"), ("role", "u1")]
)
_MOST_LATE = 200_000  # entries
_FEW_MISSING = 100


def numbers(profile: Profile, column: ColumnProfile) -> NDArray[np.uint64]:
    """Those of the column's whole texts."""
    return np.frombuffer(profile.entries, _ENTRY, column.indexed, column.first * _ENTRY.itemsize)["number"]


def unindexed(table: Schema, profile: Profile | None) -> list[str]:
    """The text columns that have values which the index lacks."""
    complete = {name for name, column in profile.columns.items() if column.is_complete} if profile else set()
    return [column.name for column in table.columns if column.is_text and column.name not in complete]


def spans(starts: NDArray[Any], counts: NDArray[Any]) -> NDArray[Any]:
    """All positions of the ranges with these starts and lengths."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


class Hits(NamedTuple):
    """Arrays of equal length."""

    keys: NDArray[Any]  # positions among the keys that were looked up
    tables: NDArray[Any]  # ids, or positions in a list of tables
    entries: NDArray[Any]

    def only(self, kept: NDArray[Any]) -> "Hits":
        return Hits(self.keys[kept], self.tables[kept], self.entries[kept])


def together(hits: Sequence[Hits]) -> Hits:
    return Hits(*map(np.concatenate, zip(*hits, strict=True)))


def numbered(keys: Sequence[str]) -> NDArray[np.uint64]:
    """`spelling.number` of each, without a call in Python for each of a typo's hundreds."""
    data = list(map(str.encode, keys))
    forwards = np.fromiter(map(zlib.crc32, data), np.uint64, len(data))
    backwards = np.fromiter(map(zlib.crc32, [one[::-1] for one in data]), np.uint64, len(data))
    return forwards << np.uint64(32) | backwards


def in_profile(profile: Profile, keys: Sequence[str], parts: bool = False) -> list[tuple[str, str]]:
    """(column, value) for the values that have one of these keys, or with `parts`, that have it as a part."""
    entries, columns = np.frombuffer(profile.entries, _ENTRY), list(profile.columns)
    found = entries[np.isin(entries["number"], numbered(keys)) & (entries["is_part"] == parts)]
    return [(columns[column], profile.text(offset, length)) for _, offset, length, column, *_ in found.tolist()]


class Segment:
    """The entries of some tables' profiles, in order of their numbers."""

    def __init__(self, by_table: Mapping[int, Profile]) -> None:
        self.names = {pk: profile.name for pk, profile in by_table.items()}
        entries = np.frombuffer(b"".join(profile.entries for profile in by_table.values()), _ENTRY)
        sizes = np.array([len(profile.entries) // _ENTRY.itemsize for profile in by_table.values()], int)
        order = np.argsort(entries["number"])
        self._entries = entries[order]
        self._numbers = np.ascontiguousarray(self._entries["number"])
        self._tables = np.repeat(np.array(list(by_table), np.int64), sizes)[order]

    def find(self, wanted: NDArray[np.uint64]) -> Hits:
        starts = np.searchsorted(self._numbers, wanted)
        keys = np.flatnonzero(starts < len(self._numbers))
        keys = keys[self._numbers[starts[keys]] == wanted[keys]]
        counts = np.searchsorted(self._numbers, wanted[keys], "right") - starts[keys]
        found = spans(starts[keys], counts)
        return Hits(np.repeat(keys, counts), self._tables[found], self._entries[found])


@dataclass(frozen=True, eq=False)
class Profiled:
    """The catalog with its whole tables' profiles. It knows nothing of who may see them.

    Sorting a million entries takes a fifth of a second. So the profiles that came lately have a segment of their own.
    """

    snapshot: Snapshot
    profiles: dict[int, Profile]
    missing: list[int]  # tables that have rows, and no profile yet
    short: list[int]  # tables whose profile may yet be replaced by a fuller one
    settled: Segment
    outdated: NDArray[Any]  # tables whose entries in `settled` are those of another version
    late: Segment

    def find(self, wanted: NDArray[np.uint64]) -> Hits:
        settled = self.settled.find(wanted)
        return together([settled.only(~np.isin(settled.tables, self.outdated)), self.late.find(wanted)])


def _segmented(snapshot: Snapshot, found: dict[int, Profile], previous: Profiled | None) -> Profiled:
    settled = previous.settled if previous else Segment({})
    late = {pk: profile for pk, profile in found.items() if settled.names.get(pk) != profile.name}
    outdated = [pk for pk in settled.names if pk in late or pk not in found]
    late_entries = sum(len(profile.entries) for profile in late.values()) // _ENTRY.itemsize
    if late_entries > _MOST_LATE or len(outdated) > len(settled.names) // 2:
        settled, late, outdated = Segment(found), {}, []
    missing = [pk for pk in snapshot.stored if pk not in found]
    short = [pk for pk, profile in found.items() if profile.name.endswith(SHORT)]
    return Profiled(snapshot, found, missing, short, settled, np.array(outdated, np.int64), Segment(late))


class Keeper:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._latest: Profiled | None = None

    def follow(self, snapshot: Snapshot) -> Profiled:
        """With the profiles that are stored by now."""
        with self._lock:
            last, stored = self._latest, snapshot.stored
            if last and last.snapshot is snapshot:
                kept, missing = last.profiles, last.missing + last.short
            else:
                earlier = last.profiles.items() if last else ()
                kept = {pk: profile for pk, profile in earlier if pk in stored and stored[pk].profile == profile.name}
                missing = [pk for pk in stored if pk not in kept]
            if len(missing) > _FEW_MISSING:
                built = profiles.names()
                missing = [pk for pk in missing if {stored[pk].profile, stored[pk].profile + SHORT} & built]
            loaded = {pk: profile for pk in missing if (profile := profiles.load(stored[pk].profile))}
            new = {pk: profile for pk, profile in loaded.items() if pk not in kept or kept[pk].name != profile.name}
            if last is None or last.snapshot is not snapshot or new:
                last = self._latest = _segmented(snapshot, kept | new, last)
            return last
