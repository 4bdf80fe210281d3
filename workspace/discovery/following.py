"""One search index of all tables for the whole process, which follows the catalog by reading what changed."""

import threading
from dataclasses import dataclass

import numpy as np

from workspace.access.grants import id_list
from workspace.models import Layer, Relation, Table

from .index import Index, Ints
from .schema import Column, Key, Schema


@dataclass(frozen=True)
class Snapshot:
    index: Index
    layer_ids: Ints  # of each of its tables


def _schemas(ids: list[int]) -> list[Schema]:
    rows = Table.objects.filter(pk__in=id_list(ids)).order_by()
    found = []
    for pk, layer, name, columns, key, description in rows.values_list(
        "pk", "layer__name", "name", "columns", "primary_key", "description"
    ):
        parsed = tuple(Column(one["name"], one["type"], one["description"]) for one in columns)
        found.append(Schema(pk, layer, name, parsed, tuple(key), description))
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
        old, read = self._snapshot, _schemas([mark[0] for mark in unread])
        snapshot = None
        if old and same_places and (layers, relations) == (self._layers, self._relations):
            changed = [one for one in read if one != old.index.tables[old.index.position[one.id]]]
            if index := old.index.edited(changed) if changed else old.index:
                snapshot = Snapshot(index, old.layer_ids)
        if snapshot is None:
            snapshot = _rebuilt(old.index if old else None, read, {pk: layer for pk, layer, _ in marks})
        # A table that went between the two reads is not in the index, so it must not count as read.
        self._marks = marks if len(read) == len(unread) else set()
        self._layers, self._relations = layers, relations
        return snapshot


def _rebuilt(previous: Index | None, read: list[Schema], layer_of: dict[int, int]) -> Snapshot:
    schemas = {table.id: table for table in (previous.tables if previous else ()) if table.id in layer_of}
    schemas |= {table.id: table for table in read if schemas.get(table.id) != table}
    index = Index(schemas.values(), _keys(), previous)
    return Snapshot(index, np.array([layer_of[table.id] for table in index.tables], int))
