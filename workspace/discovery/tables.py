"""Table search for a principal, on an index that follows the catalog."""

import json
import threading
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from django.db.models import TextField
from django.db.models.functions import Cast

from workspace import access
from workspace.access import Principal
from workspace.errors import Invalid
from workspace.lakehouse import names
from workspace.models import Relation, Table

from . import ddl, ranking
from .index import Index
from .questions import clean_question
from .schema import Column, Key, Schema

MAX_TABLES = 50


class _Catalog:
    """One index of all tables for the whole process. It leaves this module only through `Reachable`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._revision = ""
        self._schemas: dict[tuple[Any, ...], Schema] = {}  # by catalog row
        self._keys: list[tuple[Any, ...]] = []
        self._index: Index | None = None

    def index(self, revision: str) -> Index:
        """The index as of this revision, or a later one."""
        with self._lock:
            if self._index is None or revision != self._revision:
                self._index, self._revision = self._refreshed(), revision
            return self._index

    def _refreshed(self) -> Index:
        # Most revisions change no schema, so JSON is compared as text and parsed only if it is new.
        as_text = [Cast(name, TextField()) for name in ("columns", "primary_key")]
        rows = Table.objects.order_by().values_list("pk", "layer__name", "name", "description", *as_text)
        schemas = {row: self._schemas.get(row) or _schema(*row) for row in rows}
        as_text = [Cast(name, TextField()) for name in ("columns", "target_columns")]
        keys = list(Relation.objects.order_by("pk").values_list("table", "target", *as_text))
        if self._index and schemas == self._schemas and keys == self._keys:
            return self._index
        parsed = [Key(a, tuple(json.loads(own)), b, tuple(json.loads(other))) for a, b, own, other in keys]
        index = Index(schemas.values(), parsed, self._index)
        self._schemas, self._keys = schemas, keys
        return index


def _schema(pk: int, layer: str, name: str, description: str, columns: str, primary_key: str) -> Schema:
    parsed = tuple(Column(one["name"], one["type"], one["description"]) for one in json.loads(columns))
    return Schema(pk, layer, name, parsed, tuple(json.loads(primary_key)), description)


_catalog = _Catalog()


class Reachable:
    """The catalog as one principal sees it."""

    def __init__(self, principal: Principal) -> None:
        self._principal = principal
        self._index = _catalog.index(str(principal.workspace.revision))
        if "table ids" not in principal.memo:
            ids = access.tables(principal).order_by().values_list("pk", flat=True)
            principal.memo["table ids"] = np.fromiter(ids, int)
        self._visible = np.isin(self._index.ids, principal.memo["table ids"])

    def _get(self, pk: int) -> Schema | None:
        at = self._index.position.get(pk)
        return self._index.tables[at] if at is not None and self._visible[at] else None

    def search(self, question: str, limit: int) -> list[Schema]:
        if not 1 <= limit <= MAX_TABLES:
            raise Invalid(f"limit must be from 1 to {MAX_TABLES}.")
        return ranking.rank(self._index, clean_question(question), np.flatnonzero(self._visible), limit)

    def select(self, wanted: Sequence[str]) -> list[Schema]:
        """Exactly these tables, or an error that names those out of reach."""
        if len(wanted) > MAX_TABLES:
            raise Invalid(f"selected_tables takes up to {MAX_TABLES} tables.")
        tables = dict.fromkeys(access.get_tables(self._principal, map(names.split_table, wanted)))
        return [schema for table in tables if (schema := self._get(table.pk))]

    def keys(self, table: Schema) -> list[tuple[Key, Schema]]:
        """The table's foreign keys whose targets are in reach, each with its target."""
        return [(key, to) for key in self._index.keys.get(table.id, ()) if (to := self._get(key.target))]

    def ddls(
        self,
        tables: Sequence[Schema],
        max_bytes: int,
        values: Mapping[Schema, Mapping[str, Sequence[str]]] | None = None,
    ) -> list[str]:
        """A statement for each table. If they do not all fit, the longest are shortened."""

        def write(table: Schema, room: int | None = None) -> str:
            return ddl.create_table(table, self.keys(table), (values or {}).get(table), room)

        statements = {table: write(table) for table in tables}
        for done, table in enumerate(sorted(tables, key=lambda table: ddl.size(statements[table]))):
            if ddl.size(statements[table]) > (share := max_bytes // (len(tables) - done)):
                statements[table] = write(table, max(share, 1))
            max_bytes -= ddl.size(statements[table])
        return list(statements.values())
