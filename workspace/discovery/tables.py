"""Table search for a principal, on an index that follows the catalog."""

from collections.abc import Mapping, Sequence

from workspace import access
from workspace.access import Principal
from workspace.errors import Invalid
from workspace.lakehouse import names

from . import ddl, notes, ranking, sight
from .questions import clean_question
from .schema import Key, Schema
from .spotting import Spotter, Value

MAX_TABLES = 50


class Reachable:
    """The catalog as one principal sees it."""

    def __init__(self, principal: Principal) -> None:
        self._principal = principal
        self.sight = sight.of(principal)
        self._get = self.sight.get
        self._spotters: dict[str, Spotter] = {}

    def _spotter(self, question: str) -> Spotter:
        if question not in self._spotters:
            self._spotters[question] = Spotter(self.sight, question)
        return self._spotters[question]

    def search(self, question: str, limit: int) -> list[Schema]:
        if not 1 <= limit <= MAX_TABLES:
            raise Invalid(f"limit must be from 1 to {MAX_TABLES}.")
        question, seen = clean_question(question), self.sight
        return ranking.rank(seen.index, question, seen.positions, limit, seen.graph, self._spotter(question).evidence())

    def values(self, question: str, tables: Sequence[Schema], most: int) -> list[Value]:
        """The values in these tables that the question names, best first."""
        return self._spotter(clean_question(question)).values(tables, most)

    def select(self, wanted: Sequence[str]) -> list[Schema]:
        """Exactly these tables, or an error that names those out of reach."""
        if len(wanted) > MAX_TABLES:
            raise Invalid(f"selected_tables takes up to {MAX_TABLES} tables.")
        tables = dict.fromkeys(access.get_tables(self._principal, map(names.split_table, wanted)))
        return [schema for table in tables if (schema := self._get(table.pk))]

    def keys(self, table: Schema) -> list[tuple[Key, Schema]]:
        """The table's declared and inferred foreign keys, each with its target."""
        return [(key, to) for key in self.sight.keys.get(table.id, ()) if (to := self._get(key.target))]

    def referrers(self, table: Schema) -> list[tuple[Key, Schema]]:
        """The keys that refer to the table, each with the table that it is in."""
        return [(key, owner) for key in self.sight.referrers.get(table.id, ()) if (owner := self._get(key.table))]

    def joins(self, tables: Sequence[Schema]) -> list[str]:
        """The conditions that connect these tables."""
        ids = {table.id for table in tables}
        return [ddl.join(key, table, to) for table in tables for key, to in self.keys(table) if to.id in ids]

    def _notes(self, table: Schema) -> ddl.Notes:
        seen, profile = self.sight, self.sight.profile(table)
        remark = notes.on_table(seen.row_count(table), seen.is_written(table), seen.is_restricted(table))
        columns = notes.on_columns(profile) if profile else {}
        return ddl.Notes(remark, columns, self.referrers(table), self.warnings(table))

    def warnings(self, table: Schema) -> list[str]:
        return notes.on_loads(self.sight.warnings(table))

    def ddls(
        self,
        tables: Sequence[Schema],
        max_bytes: int,
        values: Mapping[Schema, Mapping[str, Sequence[str]]] | None = None,
    ) -> list[str]:
        """A statement for each table. If they do not all fit, the longest are shortened."""

        def write(table: Schema, room: int | None = None) -> str:
            return ddl.create_table(table, self.keys(table), (values or {}).get(table), room, self._notes(table))

        statements = {table: write(table) for table in tables}
        for done, table in enumerate(sorted(tables, key=lambda table: ddl.size(statements[table]))):
            if ddl.size(statements[table]) > (share := max_bytes // (len(tables) - done)):
                statements[table] = write(table, max(share, 1))
            max_bytes -= ddl.size(statements[table])
        return list(statements.values())
