"""One search index of all tables for the whole process, which follows the catalog by reading what changed."""

import threading
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from workspace.access.grants import id_list
from workspace.models import Layer, Relation, Table, TableVersion
from workspace.models.history import LoadWarning
from workspace.queries import profiles

from .index import Index, Ints
from .schema import Column, Key, Schema


class Stored(NamedTuple):
    """A whole table's current version."""

    profile: str  # the name that its profile has, or will have
    row_count: int
    warnings: tuple[LoadWarning, ...] = ()


@dataclass(frozen=True)
class Snapshot:
    index: Index
    layer_ids: Ints  # of each of its tables
    stored: dict[int, Stored]  # by id, for the tables that have been written
    rejected: list[Key]


class _Read(NamedTuple):
    schemas: list[Schema]
    stored: dict[int, Stored]
    rejected: list[Key]


def _read(ids: list[int]) -> _Read:
    found = _Read([], {}, [])
    rows = Table.objects.filter(pk__in=id_list(ids)).order_by()
    current = TableVersion.objects.filter(table__in=id_list(ids), replaced_at=None).exclude(warnings=[]).order_by()
    warnings = {version.table_id: tuple(version.load_warnings) for version in current.only("table", "warnings")}
    described = ("pk", "layer__name", "name", "columns", "primary_key", "description")
    for row in rows.values_list(*described, "folder", "part_names", "row_count", "rejected_keys", named=True):
        columns = tuple(Column(one["name"], one["type"], one["description"]) for one in row.columns)
        found.schemas.append(
            Schema(row.pk, row.layer__name, row.name, columns, tuple(row.primary_key), row.description)
        )
        if row.part_names:
            profile = profiles.name_for(row.folder, row.part_names)
            found.stored[row.pk] = Stored(profile, row.row_count, warnings.get(row.pk, ()))
        found.rejected.extend(Key(row.pk, tuple(own), to, tuple(other)) for own, to, other in row.rejected_keys)
    return found


def _keys() -> list[Key]:
    rows = Relation.objects.order_by("pk").values_list("table", "columns", "target", "target_columns")
    return [Key(table, tuple(own), target, tuple(other)) for table, own, target, other in rows]


class Follower:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._revision: object = None
        self._marks: set[tuple[int, int, int]] = set()  # each table's id, its layer's id and its stamp
        self._layers: dict[int, str] = {}
        self._relations: list[int] = []
        self._snapshot: Snapshot | None = None

    def snapshot(self, revision: object) -> Snapshot:
        """As of this revision, or a later one."""
        with self._lock:
            if self._snapshot is None or revision != self._revision:
                self._snapshot, self._revision = self._refreshed(), revision
            return self._snapshot

    def _refreshed(self) -> Snapshot:
        marks = set(Table.objects.order_by().values_list("pk", "layer", "stamp"))
        layers = dict(Layer.objects.order_by().values_list("pk", "name"))
        relations = list(Relation.with_dormant.order_by("pk").values_list("pk", flat=True))
        unread = marks - self._marks if layers == self._layers else marks
        same_places = {mark[:2] for mark in unread} == {mark[:2] for mark in self._marks - marks}
        old, read = self._snapshot, _read([mark[0] for mark in unread])
        index = None
        if old and same_places and (layers, relations) == (self._layers, self._relations):
            if not unread:
                return old
            changed = [one for one in read.schemas if one != old.index.tables[old.index.position[one.id]]]
            index = old.index.edited(changed) if changed else old.index
            layer_ids = old.layer_ids
        if index is None:
            layer_of = {pk: layer for pk, layer, _ in marks}
            index = _rebuilt(old.index if old else None, read.schemas, layer_of)
            layer_ids = np.array([layer_of[table.id] for table in index.tables], int)
        unchanged = index.position.keys() - {table.id for table in read.schemas}
        stored = {pk: one for pk, one in old.stored.items() if pk in unchanged} if old else {}
        rejected = [key for key in old.rejected if key.table in unchanged] if old else []
        # A table that went between the two reads is not in the index, so it must not count as read.
        self._marks = marks if len(read.schemas) == len(unread) else set()
        self._layers, self._relations = layers, relations
        return Snapshot(index, layer_ids, stored | read.stored, rejected + read.rejected)


def _rebuilt(previous: Index | None, read: list[Schema], layer_of: dict[int, int]) -> Index:
    schemas = {table.id: table for table in (previous.tables if previous else ()) if table.id in layer_of}
    schemas |= {table.id: table for table in read if schemas.get(table.id) != table}
    return Index(schemas.values(), _keys(), previous)
