"""The catalog, its profiles and its keys, cut down to what one caller sees. All of search starts from here."""

import threading
from collections import OrderedDict, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from django.conf import settings
from django.db.models import QuerySet
from numpy.typing import NDArray

from workspace import access
from workspace.access import Principal, arrays
from workspace.access.grants import id_list
from workspace.lakehouse import space
from workspace.lakehouse.profiles.stored import Profile
from workspace.lakehouse.slices.cut import Cut
from workspace.models import Table
from workspace.models.history import LoadWarning
from workspace.queries import profiles

from . import inference, value_index
from .following import Follower
from .graph import Graph
from .index import joined_by_name
from .schema import Key, Schema
from .value_index import Hits, Keeper, Profiled, Segment, unindexed

_MOST_AWAITED = 200  # with more tables than this to profile, a search does not wait for any
_Value = TypeVar("_Value")


class _Recent(Generic[_Value]):
    """Up to `most` values, whose sizes add up to `room` at most. The latest stays, whatever its size."""

    def __init__(self, most: int, room: int = 0) -> None:
        self._most, self._room, self._lock = most, room, threading.Lock()
        self._values: OrderedDict[Hashable, _Value] = OrderedDict()
        self._sizes: dict[Hashable, int] = {}
        self._size = 0

    def get(self, key: Hashable) -> _Value | None:
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
            return self._values.get(key)

    def keep(self, key: Hashable, value: _Value, size: int = 0) -> _Value:
        with self._lock:
            self._size += size - self._sizes.get(key, 0)
            self._values[key], self._sizes[key] = value, size
            self._values.move_to_end(key)
            while len(self._values) > 1 and (len(self._values) > self._most or self._size > self._room):
                oldest, _ = self._values.popitem(last=False)
                self._size -= self._sizes.pop(oldest)
        return value


class _Undeclared(NamedTuple):
    """Of one layer."""

    keys: list[Key]
    links: list[tuple[int, int]]  # tables that their names alone suggest joining, which counts only for ranking


_catalog, _keeper = Follower(), Keeper()  # they leave this module only through `Sight`
_layers: _Recent[_Undeclared] = _Recent(5000)
_sights: dict[Profiled, _Recent["Sight"]] = {}  # only those of the latest


def _through(table: Schema, cut: Cut) -> Schema:
    existing = set(cut.names)
    columns = tuple(column for column in table.columns if column.name in existing)
    masked = frozenset(column.name for column in columns if not cut.is_clear(column.name))
    key = table.primary_key if existing - masked >= set(table.primary_key) else ()
    return replace(table, columns=columns, primary_key=key, masked=masked)


class Sight:
    """Immutable, and shared by callers who see the same."""

    def __init__(
        self, whole: Profiled, visible: NDArray[np.bool_], cuts: dict[int, Cut], slices: dict[int, Profile]
    ) -> None:
        self._whole, self._cuts, self._slices = whole, cuts, slices
        index = whole.snapshot.index
        self.index = index.overlaid([_through(index.tables[index.position[pk]], cut) for pk, cut in cuts.items()])
        self.positions = np.flatnonzero(visible)  # in the index
        self.tables = [self.index.tables[at] for at in self.positions.tolist()]
        self.place = {table.id: at for at, table in enumerate(self.tables)}  # in `tables`
        self._ids = index.ids[self.positions]
        self._by_id = np.argsort(self._ids)
        self._whole_ids = np.setdiff1d(self._ids, list(cuts))
        self._own_values = Segment(slices)

        declared = [key for table in self.tables for key in index.keys.get(table.id, ()) if self._is_clear(key)]
        # A rejection counts for those who could see the key, so that it tells of no hidden column.
        self.rejected = [key for key in whole.snapshot.rejected if key.table in self.place and self._is_clear(key)]
        inferred, links = self._undeclared(declared)
        self.keys: dict[int, list[Key]] = {}
        self.referrers: dict[int, list[Key]] = {}
        for key in [*declared, *inferred]:
            self.keys.setdefault(key.table, []).append(key)
            self.referrers.setdefault(key.target, []).append(key)
            links.append((key.table, key.target))
        roles = [(key.columns[0], self.place[key.target]) for key in [*declared, *inferred] if key.columns]
        self.graph = Graph(((self.place[first], self.place[second]) for first, second in links), roles)

    def get(self, pk: int) -> Schema | None:
        return self.tables[self.place[pk]] if pk in self.place else None

    def is_restricted(self, table: Schema) -> bool:
        return table.id in self._cuts

    def is_written(self, table: Schema) -> bool:
        return table.id in self._whole.snapshot.stored

    def profile(self, table: Schema) -> Profile | None:
        return self._slices.get(table.id) if table.id in self._cuts else self._whole.profiles.get(table.id)

    def row_count(self, table: Schema) -> int | None:
        if table.id in self._cuts:
            return self._slices[table.id].row_count if table.id in self._slices else None
        return self._whole.snapshot.stored[table.id].row_count if self.is_written(table) else None

    def warnings(self, table: Schema) -> Sequence[LoadWarning]:
        """They are about the whole table, like its row count."""
        if self.is_restricted(table) or not self.is_written(table):
            return ()
        return self._whole.snapshot.stored[table.id].warnings

    @cached_property
    def partly_indexed(self) -> list[Schema]:
        """The tables with texts that `find` would miss."""
        return [table for table in self.tables if self.is_written(table) and unindexed(table, self.profile(table))]

    def find(self, keys: Sequence[str]) -> Hits:
        """The values with these keys, each with its table's place in `tables`."""
        wanted = value_index.numbered(keys)
        whole = self._whole.find(wanted)
        whole = whole.only(np.isin(whole.tables, self._whole_ids))
        hits = value_index.together([whole, self._own_values.find(wanted)])
        return hits._replace(tables=self._by_id[np.searchsorted(self._ids, hits.tables, sorter=self._by_id)])

    def _is_clear(self, key: Key) -> bool:
        if key.target not in self.place:
            return False
        ends = (key.table, key.columns), (key.target, key.target_columns)
        return all(self._cuts[pk].is_clear(column) for pk, columns in ends if pk in self._cuts for column in columns)

    def _undeclared(self, declared: list[Key]) -> _Undeclared:
        layers: dict[str, list[Schema]] = defaultdict(list)
        keys: dict[str, list[Key]] = defaultdict(list)
        for table in self.tables:
            layers[table.layer].append(table)
        for key in declared:
            keys[self.tables[self.place[key.table]].layer].append(key)
        found = [self._in_layer(tables, keys[layer]) for layer, tables in layers.items() if len(tables) > 1]
        rejected = set(self.rejected)
        apart = {(key.table, key.target) for key in rejected}
        return _Undeclared(
            [key for one in found for key in one.keys if not rejected or key._replace(inferred=False) not in rejected],
            [link for one in found for link in one.links if link not in apart],
        )

    def _in_layer(self, tables: list[Schema], declared: list[Key]) -> _Undeclared:
        known = {table.id: profile for table in tables if (profile := self.profile(table))}
        inputs = tuple(tables), tuple(profile.name for profile in known.values()), tuple(declared)
        return _layers.get(inputs) or _layers.keep(
            inputs, _Undeclared(inference.infer(tables, known, declared), joined_by_name(tables))
        )


def _tables(principal: Principal, ids: list[int]) -> QuerySet[Table]:
    return access.tables(principal).filter(pk__in=id_list(ids))


def _with_small_tables(principal: Principal, whole: Profiled, seen_whole: NDArray[np.bool_]) -> Profiled:
    """A reply must not depend on how far the background has got, where catching up is quick."""
    position, stored = whole.snapshot.index.position, whole.snapshot.stored
    small = [
        pk
        for pk in whole.missing
        if seen_whole[position[pk]]
        and stored[pk].row_count <= profiles.SMALL_ROWS
        and not profiles.has_failed(stored[pk].profile)
    ]
    if not 0 < len(small) <= _MOST_AWAITED:
        return whole
    profiles.of(principal, _tables(principal, small))
    return _keeper.follow(whole.snapshot)


def of(principal: Principal) -> Sight:
    snapshot = _catalog.snapshot(principal.revision)
    index = snapshot.index
    visible = arrays.visible(principal, index.ids, snapshot.layer_ids)
    restricted = arrays.restricted(principal, index.ids, snapshot.layer_ids)
    cuts = {pk: cut for pk, cut in access.cuts(principal).items() if pk in index.position}
    seen_whole = visible & ~restricted
    visible = seen_whole | np.isin(index.ids, list(cuts))  # a restricted table with no cut went meanwhile

    whole = _with_small_tables(principal, _keeper.follow(snapshot), seen_whole)
    if (recent := _sights.get(whole)) is None:
        _sights.clear()
        recent = _sights[whole] = _Recent(64, settings.NEKT_PROFILE_MB * space.MB // 4)
    alike = np.packbits(visible).tobytes(), frozenset(cuts.items())
    if sight := recent.get(alike):
        return sight
    sliced = [pk for pk, cut in cuts.items() if pk in snapshot.stored and cut.columns]
    slices = profiles.of(principal, _tables(principal, sliced)) if sliced else {}
    sight = Sight(whole, visible, cuts, slices)
    size = sum(profile.size for profile in slices.values())
    return recent.keep(alike, sight, size) if len(slices) == len(sliced) else sight
