"""Table search for a principal, on an index that follows the catalog."""

from collections.abc import Mapping, Sequence

import numpy as np

from workspace import access
from workspace.access import Principal, arrays
from workspace.errors import Invalid
from workspace.lakehouse import names

from . import ddl, ranking
from .following import Follower
from .questions import clean_question
from .schema import Key, Schema

MAX_TABLES = 50


_catalog = Follower()  # it leaves this module only through `Reachable`


class Reachable:
    """The catalog as one principal sees it."""

    def __init__(self, principal: Principal) -> None:
        self._principal = principal
        snapshot = _catalog.snapshot(principal.revision)
        self._index = snapshot.index
        self._visible = arrays.visible(principal, snapshot.index.ids, snapshot.layer_ids)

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
