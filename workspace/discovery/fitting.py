"""Tables as CREATE TABLE statements that fit in a prompt. What a query needs least is the first to go."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from . import ddl, words
from .schema import Column, Schema
from .tables import Reachable

Values = Mapping[Schema, Mapping[str, Sequence[str]]]


def size(text: str) -> int:
    """The bytes that one part of a prompt takes, with the blank line after it."""
    return len(text.encode()) + 2


def _stems(text: str) -> set[str]:
    return set(map(words.stem, words.keywords(text)))


def _undescribed(column: Column) -> Column:
    return column._replace(description="")


class Fitter:
    def __init__(self, catalog: Reachable, question: str, values: Values) -> None:
        self._catalog, self._asked = catalog, _stems(question)
        self._values = {table.id: listed for table, listed in values.items()}

    def whole(self, table: Schema) -> str:
        notes = ddl.Notes(warnings=self._catalog.warnings(table))
        return ddl.create_table(table, self._catalog.keys(table), self._values.get(table.id), notes=notes)

    def _bare(self, table: Schema) -> str:
        plain = replace(table, description="", columns=tuple(map(_undescribed, table.columns)))
        return ddl.create_table(plain, self._catalog.keys(table))

    def _matches(self, table: Schema, column: Column) -> int:
        """How many of the question's words are in the column's name or values."""
        values = self._values.get(table.id, {}).get(column.name, ())
        return len(self._asked & _stems(" ".join([column.name, *values])))

    def _with_matching_notes(self, table: Schema) -> str:
        """With the descriptions and values of only the columns that match the question."""
        matching = {column.name for column in table.columns if self._matches(table, column)}
        columns = tuple(one if one.name in matching else _undescribed(one) for one in table.columns)
        values = {name: listed for name, listed in self._values.get(table.id, {}).items() if name in matching}
        return ddl.create_table(replace(table, columns=columns), self._catalog.keys(table), values)

    def _narrowed(self, table: Schema, room: int) -> Schema:
        """With as many columns as fit, and at least one: keys first, then those nearest to the question."""
        in_keys = {*table.primary_key, *(name for key, _ in self._catalog.keys(table) for name in key.columns)}

        def need(column: Column) -> tuple[bool, int, int]:
            return column.name in in_keys, self._matches(table, column), len(self._asked & _stems(column.description))

        ranked = tuple(sorted(table.columns, key=need, reverse=True))
        while size(self._bare(table)) > room and len(table.columns) > 1:
            table = replace(table, columns=ranked[: len(table.columns) * 9 // 10])
        return table

    def _shared_out(self, tables: Sequence[Schema], room: int) -> list[Schema]:
        """Each table gets an equal share of `room`, and what the narrower ones leave."""
        narrowed = {}
        for done, table in enumerate(sorted(tables, key=lambda table: size(self._bare(table)))):
            narrowed[table] = self._narrowed(table, room // (len(tables) - done))
            room -= size(self._bare(narrowed[table]))
        return [narrowed[table] for table in tables]

    def fit(self, tables: Sequence[Schema], required: int, room: int) -> list[str]:
        """`tables` are best first. The first `required` are never left out, even if they then overrun `room`."""
        whole = [self.whole(table) for table in tables]
        if sum(map(size, whole)) <= room:
            return whole
        optional = tables[required:]
        for_optional = min(room // 4, sum(size(self._bare(table)) for table in optional))
        # Some of the room is held back from wide tables, for the notes on the columns that matter.
        essential = self._shared_out(tables[:required], (room - for_optional) * 9 // 10)
        statements = {table: self._bare(table) for table in essential}
        room -= sum(map(size, statements.values()))
        tables = [*essential, *optional]
        for write in (self._bare, self._with_matching_notes, self.whole):
            for table in tables:
                text = write(table)
                growth = size(text) - (size(statements[table]) if table in statements else 0)
                if growth <= room:
                    statements[table] = text
                    room -= growth
        return [statements[table] for table in tables if table in statements]
