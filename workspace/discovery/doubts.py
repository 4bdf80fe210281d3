"""Looks along the keys for a second reading of a question that the built-in generator has a query for.

The generator sees two tables at a time. "Metallica tracks" has one reading there, and another two joins away.
"""

import re
from collections.abc import Iterator
from functools import cached_property

from workspace.access import Principal
from workspace.lakehouse.names import literal
from workspace.lakehouse.profiles import spelling
from workspace.lakehouse.profiles.stored import ColumnProfile

from . import value_index, values
from .builtin.lexicon import entity, label, nouns
from .builtin.query import COUNT, Field, Held, Query
from .builtin.tokens import plain_spelling, value_key
from .schema import Schema
from .tables import Reachable

_COARSER = {
    "minute": ("hour", "day", "month", "year"),
    "hour": ("day", "month", "year"),
    "day": ("week", "month", "year"),
    "week": ("year",),
    "month": ("year",),
    "quarter": ("year",),
}
_PERIODS = {*_COARSER, "year", "period"}
_DIGITS_OF = {"year": 4, "month": 7, "day": 10}  # of a date as text
_CAPITALISED = re.compile(r"(?<=[\w,] )[A-Z]\w*(?: [A-Z]\w*)*")
_MOST_NAMED = 3


def _name(field: Field) -> str:
    return f"{field.table.full_name}.{field.column.name}"


def _listed(fields: list[Field]) -> str:
    return " and ".join(map(_name, fields[:_MOST_NAMED]))


def _texts(texts: list[str]) -> str:
    return ", ".join(map(literal, texts[:_MOST_NAMED]))


def _ends_like(field: Field, other: Field) -> bool:
    """As `billing_country` does like `country`."""
    ending = nouns(other.column.name)
    return bool(ending) and nouns(field.column.name)[-len(ending) :] == ending


class Review:
    def __init__(self, principal: Principal, catalog: Reachable, question: str, query: Query) -> None:
        self._principal, self._catalog, self._question, self._query = principal, catalog, question, query
        self._base, self._sight = query.scope.base, catalog.sight

    def doubt(self) -> str:
        """Why the query may not be what was asked, or nothing."""
        for check in (self._calendar, self._repeats, self._columns, self._spellings, self._values, self._names):
            if found := next(check(), ""):
                return found
        return ""

    def remark(self) -> str:
        longer = [value for held in self._query.values for value in self._longer(held)]
        return f"It leaves out {_texts(longer)}, also stored." if longer else ""

    def _longer(self, held: Held) -> list[str]:
        """The column's other values that begin with the words of this one."""
        profile, key = self._sight.profile(held.field.table), spelling.key(held.spellings[0])
        found = value_index.in_profile(profile, [key], parts=True) if profile else []
        return [
            text for column, text in found if column == held.field.column.name and spelling.key(text).startswith(key)
        ]

    @cached_property
    def _linked(self) -> list[Schema]:
        """Every table that keys lead to from the query's, nearest first."""
        sight = self._sight
        start = [sight.place[table.id] for table in self._query.scope.tables]
        paths = sight.graph.paths(start, len(sight.tables), len(sight.tables))
        return [*self._query.scope.tables, *(sight.tables[path[-1]] for path in paths)]

    def _facts(self, field: Field) -> ColumnProfile | None:
        profile = self._sight.profile(field.table)
        return profile.columns.get(field.column.name) if profile else None

    def _same_as(self, field: Field) -> set[tuple[int, str]]:
        """The column and those that keys equate with it, in which a value means the same."""
        same, pending = set(), [(field.table.id, field.column.name)]
        while pending:
            same.add(column := pending.pop())
            for key in [*self._sight.keys.get(column[0], ()), *self._sight.referrers.get(column[0], ())]:
                for own, other in zip(key.columns, key.target_columns, strict=False):
                    ends = {(key.table, own), (key.target, other)}
                    if column in ends:
                        pending += ends - same
        return same

    def _holders(self, text: str) -> list[Field]:
        found = []
        for table in self._linked:
            matches = values.matching(self._principal, table, {value_key(text)}, self._sight.profile(table))
            found += [Field(table, one) for one in table.columns if one.name in {match[1] for match in matches}]
        return found

    def _spellings(self) -> Iterator[str]:
        for field, spellings in self._query.values:
            if len(set(map(plain_spelling, spellings))) > 1:
                yield f"{_name(field)} has {_texts(list(spellings))}, which may not mean the same"

    def _follows_its_table(self, field: Field, text: str) -> bool:
        """As Queen does in "albums by artist Queen"."""
        if field.table == self._base or field != label(field.table):
            return False
        phrase = " ".join([*entity(field.table), *nouns(text)])
        return f" {phrase} " in f" {' '.join(nouns(self._question))} "

    def _values(self) -> Iterator[str]:
        for field, spellings in self._query.bare_values:
            same = self._same_as(field)
            others = [one for one in self._holders(spellings[0]) if (one.table.id, one.column.name) not in same]
            if field.table == self._base and nouns(field.column.name)[-1:] not in (("name",), ("title",)):
                # The customers in Brazil are those whose own country it is, whatever other countries there are.
                others = [one for one in others if not _ends_like(one, field)]
            if self._follows_its_table(field, spellings[0]):
                others = []
            if others:
                yield f"{literal(spellings[0])} is stored in {_name(field)}, and also in {_listed(others)}"
            if longer := self._longer(Held(field, spellings)):
                yield f"{_name(field)} has {literal(spellings[0])}, and also {_texts(longer)}"

    def _names(self) -> Iterator[str]:
        """Words with capitals that the query took for names of tables or columns."""
        used = " ".join(value_key(text) for _, spellings in self._query.values for text in spellings)
        for text in _CAPITALISED.findall(self._question):
            is_used = any(word.removesuffix("s") in used for word in value_key(text).split())
            if len(text) > 1 and not is_used and (holders := self._holders(text)):
                yield f"{literal(text)} may be a name in the schema, or the value stored in {_listed(holders)}"

    def _columns(self) -> Iterator[str]:
        """A column of another table than the one asked about, or of a table that nobody named."""
        for field in self._query.bare_columns:
            if field.table in self._query.mentions and field.table == self._base:
                continue
            if field.table not in self._query.mentions and field.table != self._base:
                tables = [self._base]
            elif not self._query.mentions and not field.column.is_number:
                tables = [table for table in self._linked if table != field.table]
            else:
                continue
            same = self._same_as(field)
            alike = [Field(table, one) for table in tables for one in table.columns if (table.id, one.name) not in same]
            if others := [one for one in alike if _ends_like(one, field)]:
                yield f"{field.column.name!r} may mean {_name(field)}, or {_listed(others)}"

    def _calendar(self) -> Iterator[str]:
        """A column `day` beside a column `month` is the day of the month, where "per day" may mean each date."""
        query = self._query
        grouped = [term.field for term in query.group if term.field and not term.function]
        counted = [term.field for term in query.select if term.field and term.function == "distinct"]
        fixed = [term.field for term, operator, _ in query.conditions if operator == "="]
        for field in grouped + counted:
            unit = " ".join(nouns(field.column.name))
            if unit not in _COARSER or field.column.is_time:
                continue
            beside = [Field(field.table, column) for column in field.table.columns]
            coarser = [one for one in beside if " ".join(nouns(one.column.name)) in _COARSER[unit]]
            digits = max(_DIGITS_OF.get(larger, 0) for larger in _COARSER[unit])
            for one in coarser or [one for one in beside if one.column.is_time]:
                facts = self._facts(one)
                is_constant = facts and facts.low and facts.high and facts.low[:digits] == facts.high[:digits]
                if not (is_constant or one in grouped or one in fixed):
                    yield f"{unit!r} may mean each {unit} of the calendar, or {_name(field)}, whatever {_name(one)} is"

    def _has_repeats(self, field: Field) -> bool:
        facts = self._facts(field)
        if facts and facts.has_repeats is not None:
            return facts.has_repeats
        is_written = self._sight.is_written(field.table)
        return is_written and values.has_repeats(self._principal, field.table, field.column.name)

    def _own_ids(self) -> list[Field]:
        """The columns that may say which thing a row of the base is about."""
        fields = [Field(self._base, one) for one in self._base.columns if one.name not in self._base.masked]
        own = [field for field in fields if nouns(field.column.name) == (*entity(self._base), "id")]
        has_identity = self._base.primary_key or any((facts := self._facts(one)) and facts.is_unique for one in fields)
        is_periodic = any(" ".join(nouns(field.column.name)).removesuffix(" id") in _PERIODS for field in fields)
        if is_periodic and not has_identity and nouns(fields[0].column.name)[-1:] == ("id",):
            return [*own, fields[0]]
        return own

    def _repeats(self) -> Iterator[str]:
        """A table with a row for each shop and year has more rows than shops."""
        _, parent, key, _ = self._query.scope
        if COUNT in (*self._query.select, self._query.order):
            for field in filter(self._has_repeats, self._own_ids()):
                yield f"{_name(field)} repeats, so its rows and its distinct values count differently"
        if parent and key and len(key.target_columns) == 1:
            for field in (Field(parent, one) for one in parent.columns if one.name in key.target_columns):
                if self._has_repeats(field):
                    yield f"{_name(field)} repeats, so a join to it would count rows more than once"
