"""Reads rows into a profile. This runs in a query worker.

Counts and ranges come from all the rows. The first rows tell which text columns have too many values to list, and
those are read no further: they would cost far more than all the others. A column that looks like a key in the
first rows is checked in all of them.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import duckdb

from .. import families
from ..engine.instance import Instance
from ..engine.jobs import View
from ..engine.sources import rows_of
from ..names import quote
from . import spelling
from .spelling import LONGEST_VALUE
from .stored import ENTRY, FIRST_ROWS, SHORT, ColumnProfile, Profile, Role

MOST_COLUMNS = 500
COLUMN_VALUES, TABLE_VALUES = 50_000, 100_000
OWN_VALUES = 1000  # so many are indexed of every table, whatever room the others have left
_OF_A_LARGER_COLUMN = 1000  # its most frequent texts
_COMMON, _FEW = 8, 50
_TEXTS_PER_PART = 3  # in one column
_COLUMNS_PER_QUERY = 20
_TINY = 2000  # rows
_MOST_CONFIRMED = 4  # columns of one table
_BITS_PER_ROW, _MOST_BITS = 64, 200_000_000

_ORDERED = re.compile(rf"{families.NUMBER.pattern}|DATE|TIME[\w ]*|BOOLEAN|UUID")
_ID = re.compile(r".*(id|key|code)", re.IGNORECASE)
_MAY_BE_A_KEY = re.compile(r"(id|key|cod).*|.*(id|key|code?|codigo|num|number|no|sk|fk)s?", re.IGNORECASE)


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


def _count_distinct(source: _Source, column: ColumnProfile, rows: int) -> str:
    """SQL, for so many rows. Whole numbers that lie close together get a bit each, which is quicker than hashing."""
    name, kind = quote(column.name), source.types[column.name]
    if _span(source, column) <= min(_BITS_PER_ROW * rows, _MOST_BITS):
        return f"coalesce(bit_count(bitstring_agg({name}, '{column.low}'::{kind}, '{column.high}'::{kind})), 0)"
    return f"count(DISTINCT {name})"


def _span(source: _Source, column: ColumnProfile) -> float:
    """How many values fit in the column's range."""
    if families.WHOLE.fullmatch(source.types[column.name]) and column.low and column.high:
        return int(column.high) - int(column.low) + 1
    return math.inf


def _count_pairs(pair: Sequence[str]) -> str:
    return f"count(DISTINCT hash({', '.join(map(quote, pair))}))"


class _InEngine:
    """Counts values with a query for each question."""

    def __init__(self, source: _Source, columns: dict[str, ColumnProfile]) -> None:
        self._source = source
        self._terms = {name: _count_distinct(source, column, FIRST_ROWS) for name, column in columns.items()}

    def distinct(self, groups: Sequence[tuple[str, ...]]) -> list[int]:
        """How many values each column, or pair of columns, has among the first rows."""
        terms = [self._terms[group[0]] if len(group) == 1 else _count_pairs(group) for group in groups]
        counts: list[int] = []
        for start in range(0, len(terms), _COLUMNS_PER_QUERY):
            listed = ", ".join(terms[start : start + _COLUMNS_PER_QUERY])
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


def _repeats_anywhere(source: _Source, term: str, rows: int) -> bool | None:
    """None if there is not the memory to tell."""
    with suppress(duckdb.OutOfMemoryException):
        return source.connection.execute(f"SELECT {term} FROM {source.sql}").fetchall()[0][0] < rows
    return None


def _with_repeats(source: _Source, counted: list[ColumnProfile], rows: int) -> Iterator[ColumnProfile]:
    """Where the first rows leave it open, only the few columns that a key could refer to are read in full."""
    first_column, confirmed = next(iter(source.types)), 0
    for column in counted:
        may_be_a_key = not column.nulls and (column.name == first_column or _MAY_BE_A_KEY.fullmatch(column.name))
        repeats: bool | None = column.distinct < min(rows, FIRST_ROWS) - column.nulls
        if rows > FIRST_ROWS and not repeats:
            repeats = None
            if _span(source, column) < rows - column.nulls:
                repeats = True
            elif may_be_a_key and confirmed < _MOST_CONFIRMED:
                repeats = _repeats_anywhere(source, _count_distinct(source, column, rows), rows)
                confirmed += 1
        yield column._replace(has_repeats=repeats, is_unique=repeats is False and rows > 0 and not column.nulls)


def _unique_pairs(
    source: _Source, counter: _InEngine | _InMemory, ids: list[ColumnProfile], rows: int
) -> list[tuple[str, str]]:
    if any(column.is_unique for column in ids):
        return []
    looked_at = min(rows, FIRST_ROWS)
    pairs = [(a.name, b.name) for a, b in combinations(ids[:4], 2) if a.distinct * b.distinct >= looked_at > 1]
    pairs = [pair for pair, count in zip(pairs, counter.distinct(pairs), strict=True) if count == looked_at]
    if rows == looked_at:
        return pairs
    return [pair for pair in pairs if _repeats_anywhere(source, _count_pairs(pair), rows) is False]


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

    countable = [name for name, kind in types.items() if kind in ("VARCHAR", "UUID") or families.WHOLE.fullmatch(kind)]
    counter = _InMemory(source, countable) if row_count <= _TINY else _InEngine(source, columns)
    counts = counter.distinct([(name,) for name in countable])
    counted = [columns[name]._replace(distinct=count) for name, count in zip(countable, counts, strict=True)]
    columns |= {column.name: column for column in _with_repeats(source, counted, row_count)}
    ids = [columns[name] for name in countable if _ID.fullmatch(name) and not columns[name].nulls]
    pairs = _unique_pairs(source, counter, ids, row_count)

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

    Once the indexes have taken `index_bytes`, the remaining ones get `OWN_VALUES`, and are named as short if
    that leaves texts out.
    """
    files = [path for view in views.values() for path in view.openable]
    with closing(Instance([], folder, memory_mb, files)) as instance:
        for name, view in views.items():
            with suppress(duckdb.Error):
                has_room = index_bytes > 0
                profile = _profile(instance.connection, view, TABLE_VALUES if has_room else OWN_VALUES)
                is_whole = has_room or all(column.is_complete for column in profile.columns.values() if column.common)
                profile.write(folder / (name if is_whole else name + SHORT))
                index_bytes -= profile.size
