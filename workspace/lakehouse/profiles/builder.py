"""Reads rows into a profile. This runs in a query worker.

Counts and ranges come from all the rows. The first rows tell which text columns have too many values to list, and
those are read no further: they would cost far more than all the others.
"""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import closing, suppress
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import duckdb

from ..engine.instance import Instance
from ..engine.jobs import View
from ..engine.sources import rows_of
from ..names import quote
from . import spelling
from .spelling import LONGEST_VALUE
from .stored import ENTRY, FIRST_ROWS, ColumnProfile, Profile, Role

MOST_COLUMNS = 500
COLUMN_VALUES, TABLE_VALUES = 50_000, 100_000
_OF_A_LARGER_COLUMN = 1000  # its most frequent texts
_COMMON, _FEW = 8, 50
_TEXTS_PER_PART = 3  # in one column
_COLUMNS_PER_QUERY = 20
_TINY = 2000  # rows

_WHOLE_NUMBER = re.compile(r"U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?")
_ORDERED = re.compile(rf"{_WHOLE_NUMBER.pattern}|FLOAT|DOUBLE|DECIMAL\([\d, ]+\)|DATE|TIME[\w ]*|BOOLEAN|UUID")
_ID = re.compile(r".*(id|key|code)", re.IGNORECASE)


class _Source(NamedTuple):
    connection: duckdb.DuckDBPyConnection
    sql: str
    types: dict[str, str]

    @property
    def first_rows(self) -> str:
        return f"(FROM {self.sql} LIMIT {FIRST_ROWS})"


def _counts_and_ranges(source: _Source) -> tuple[int, dict[str, ColumnProfile]]:
    terms = ["count(*)"]
    for name, kind in source.types.items():
        terms.append(f"count({quote(name)})")
        if _ORDERED.fullmatch(kind):
            terms += [f"min({quote(name)})::VARCHAR", f"max({quote(name)})::VARCHAR"]
    [(row_count, *figures)] = source.connection.execute(f"SELECT {', '.join(terms)} FROM {source.sql}").fetchall()
    columns, unread = {}, iter(figures)
    for name, kind in source.types.items():
        columns[name] = ColumnProfile(name, nulls=row_count - next(unread))
        if _ORDERED.fullmatch(kind):
            columns[name] = columns[name]._replace(low=next(unread), high=next(unread))
    return row_count, columns


class _InEngine:
    """Counts values with a query for each question."""

    def __init__(self, source: _Source) -> None:
        self._source = source

    def distinct(self, groups: Sequence[tuple[str, ...]]) -> list[int]:
        """How many values each column, or pair of columns, has among the first rows."""
        terms = [quote(group[0]) if len(group) == 1 else f"hash({', '.join(map(quote, group))})" for group in groups]
        counts: list[int] = []
        for start in range(0, len(terms), _COLUMNS_PER_QUERY):
            listed = ", ".join(f"count(DISTINCT {term})" for term in terms[start : start + _COLUMNS_PER_QUERY])
            counts += self._source.connection.execute(f"SELECT {listed} FROM {self._source.first_rows}").fetchall()[0]
        return counts

    def frequent(self, column: str, everywhere: bool, most: int) -> list[str]:
        """The most frequent texts, in all the rows or in the first. A long one is cut, but stays too long."""
        rows = self._source.sql if everywhere else self._source.first_rows
        counted = f"SELECT {quote(column)} AS v, count(*) AS n FROM {rows} GROUP BY 1"
        ranked = f"FROM ({counted}) WHERE v IS NOT NULL ORDER BY n DESC, v LIMIT {most}"
        found = self._source.connection.execute(f"SELECT left(v, {LONGEST_VALUE + 1}) {ranked}").fetchall()
        return [text for (text,) in found]


class _InMemory:
    """The same for a tiny table, which takes less time to fetch than one such query takes to plan."""

    def __init__(self, source: _Source, columns: list[str]) -> None:
        listed = ", ".join(map(quote, columns)) or "1"
        rows = source.connection.execute(f"SELECT {listed} FROM {source.sql}").fetchall()
        self._columns = {name: [row[at] for row in rows] for at, name in enumerate(columns)}

    def distinct(self, groups: Sequence[tuple[str, ...]]) -> list[int]:
        return [len(set(zip(*map(self._columns.__getitem__, group), strict=True)) - {(None,)}) for group in groups]

    def frequent(self, column: str, everywhere: bool, most: int) -> list[str]:
        counts = Counter(text for text in self._columns[column] if text is not None)
        return sorted(counts, key=lambda text: (-counts[text], text))[:most]


def _unique_pairs(counter: _InEngine | _InMemory, ids: list[ColumnProfile], rows: int) -> list[tuple[str, str]]:
    if any(column.is_unique for column in ids):
        return []
    pairs = [(a.name, b.name) for a, b in combinations(ids[:4], 2) if a.distinct * b.distinct >= rows > 1]
    return [pair for pair, count in zip(pairs, counter.distinct(pairs), strict=True) if count == rows]


class _Index:
    def __init__(self) -> None:
        self.entries, self.texts = bytearray(), bytearray()

    def add(self, column: ColumnProfile, position: int, role: Role, texts: list[str]) -> ColumnProfile:
        first, of_parts = len(self.entries) // ENTRY.size, bytearray()
        uses: Counter[str] = Counter()
        for text in texts:
            words, data = spelling.words(text), text.encode()
            place = len(self.texts), len(data), position
            self.texts += data
            self.entries += ENTRY.pack(spelling.number("".join(words)), *place, False, role)
            for part in spelling.parts(words):
                uses[part] += 1
                if uses[part] <= _TEXTS_PER_PART:
                    of_parts += ENTRY.pack(spelling.number(part), *place, True, role)
        self.entries += of_parts
        return column._replace(first=first, indexed=len(texts))


def _role(column: ColumnProfile, rows: int) -> Role:
    if column.distinct >= 0.75 * min(rows, FIRST_ROWS):
        return Role.NAME
    return Role.CATEGORY if column.distinct <= _FEW else Role.OTHER


def _profile(connection: duckdb.DuckDBPyConnection, view: View, room: int) -> Profile:
    """`room` is how many texts the index may have. The columns with the fewest get theirs first."""
    rows = connection.sql(rows_of(view))
    types = dict(list(zip(rows.columns, map(str, rows.types), strict=True))[:MOST_COLUMNS])
    source = _Source(connection, f"({rows_of(view)})", types)
    row_count, columns = _counts_and_ranges(source)
    looked_at = min(row_count, FIRST_ROWS)

    countable = [name for name, kind in types.items() if kind in ("VARCHAR", "UUID") or _WHOLE_NUMBER.fullmatch(kind)]
    counter = _InMemory(source, countable) if row_count <= _TINY else _InEngine(source)
    for name, count in zip(countable, counter.distinct([(name,) for name in countable]), strict=True):
        is_unique = count == looked_at > 0 and not columns[name].nulls
        columns[name] = columns[name]._replace(distinct=count, is_unique=is_unique)
    ids = [columns[name] for name in countable if _ID.fullmatch(name) and not columns[name].nulls]
    pairs = _unique_pairs(counter, ids, looked_at)

    index, positions = _Index(), {name: position for position, name in enumerate(types)}
    texts = [columns[name] for name, kind in types.items() if kind == "VARCHAR"]
    for column in sorted(texts, key=lambda column: column.distinct):
        most, fallback = min(room, COLUMN_VALUES), min(room, _OF_A_LARGER_COLUMN)
        may_fit = column.distinct <= most
        found = counter.frequent(column.name, may_fit, max(most + 1 if may_fit else fallback, _COMMON))
        common = tuple(text if len(text) <= LONGEST_VALUE else f"{text[:LONGEST_VALUE]}…" for text in found[:_COMMON])
        is_complete = may_fit and len(found) <= most
        column = column._replace(common=common, is_complete=is_complete, distinct=max(column.distinct, len(found)))
        short = [text for text in (found if is_complete else found[:fallback]) if len(text) <= LONGEST_VALUE]
        columns[column.name] = index.add(column, positions[column.name], _role(column, row_count), short)
        room -= len(short)
    return Profile(row_count, columns, pairs, bytes(index.entries), bytes(index.texts))


def build(views: dict[str, View], folder: Path, memory_mb: int, index_bytes: int) -> None:
    """Write each view's profile under its name. One whose files cannot be read gets none.

    Once the indexes have taken `index_bytes`, the remaining profiles go without.
    """
    files = [path for view in views.values() for path in view.openable]
    with closing(Instance([], folder, memory_mb, files)) as instance:
        for name, view in views.items():
            with suppress(duckdb.Error):
                profile = _profile(instance.connection, view, TABLE_VALUES if index_bytes > 0 else 0)
                profile.write(folder / name)
                index_bytes -= profile.size
