"""Keys that nobody declared, from the names of columns and from whether one column's values are among another's.

It is given one layer as one caller sees it, so it can tell nothing of what that caller cannot see.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from workspace.lakehouse.profiles.stored import ColumnProfile, Profile

from . import value_index
from .builtin.lexicon import entity, nouns
from .schema import Column, Key, Schema

_ID_WORDS = ("id", "key", "code", "codigo", "cod", "number", "no", "sk", "fk", "uuid")
_PROBES = 32  # how many of a column's values are looked for in the other
# The share of them that must be found. Real keys have orphans, and a good name excuses more of them.
_CONTAINED_IF_NAMED, _CONTAINED = 0.5, 0.85
_FEWEST_UNNAMED, _LONGEST_CODE, _MOST_OWNERS = 3, 40, 5
_MOST_CANDIDATES = 20
# How good the evidence of the names is.
_NAMES_THE_TABLE, _SAME_NAME, _UNNAMED = 2, 1, 0


class _Side(NamedTuple):
    table: Schema
    column: Column
    profile: Profile

    @property
    def facts(self) -> ColumnProfile:
        return self.profile.columns[self.column.name]

    @property
    def probes(self) -> np.ndarray:
        """Spread from its most frequent values to its rarest."""
        return value_index.numbers(self.profile, self.facts)[:: max(1, self.facts.indexed // _PROBES)]


@lru_cache(maxsize=50_000)
def _subject(column: str) -> tuple[str, ...] | None:
    """What `customer_id`, `id_cliente` or `custkey` identifies. Empty for a bare `id`, and None for other columns."""
    parts = nouns(column)
    if parts[-1:] and parts[-1] in _ID_WORDS:
        return parts[:-1]
    if parts[:1] and parts[0] in _ID_WORDS[:5]:
        return parts[1:]
    for ending in ("key", "code", "num"):
        if parts and parts[-1].endswith(ending) and len(parts[-1]) > len(ending) + 3:
            return (*parts[:-1], parts[-1].removesuffix(ending))
    return None


def _spelt(column: Column) -> str:
    return "".join(nouns(column.name))


def _is_own(side: _Side) -> bool:
    """Whether the column is named as its table's id: `id`, or `order_id` in `orders`."""
    subject = _subject(side.column.name)
    return subject is not None and "".join(subject) in ("", "".join(entity(side.table)))


def _identifiers(sides: list[_Side]) -> list[_Side]:
    """The columns of one table that a key could refer to, the likeliest first."""
    declared = [side for side in sides if side.table.primary_key == (side.column.name,)]
    unique = [side for side in sides if side.facts.is_unique]
    own = [side for side in unique if _is_own(side)]
    others = [side for side in unique if _subject(side.column.name) is not None or side.column == side.table.columns[0]]
    return list({side.column: side for side in declared + own + others}.values())


def _is_among(source: _Side, target: _Side, evidence: int) -> bool:
    own, other = source.facts, target.facts
    if source.column.is_number and target.column.is_number and own.low and own.high and other.low and other.high:
        low, high, first, last = map(float, (own.low, own.high, other.low, other.high))
        if evidence == _NAMES_THE_TABLE:
            return low <= last and first <= high
        return first <= low and high <= last
    if source.column.type != target.column.type:
        return False
    if not (own.indexed and other.is_complete and other.indexed):
        return _subject(source.column.name) is not None
    probes = set(source.probes.tolist())
    found = probes.intersection(value_index.numbers(target.profile, other).tolist())
    return len(found) >= _CONTAINED_IF_NAMED * len(probes)


def _endings(column: Column) -> list[str]:
    """The tables that a column may name: `billing_address_id` names `billing_addresses`, or else `addresses`."""
    subject = _subject(column.name)
    if subject is None:
        return [_spelt(column)] if column.is_text else []  # a number called `orders` is a count
    return ["".join(subject[at:]) for at in range(len(subject))]


class _Layer:
    def __init__(self, tables: Sequence[Schema], profiles: Mapping[int, Profile]) -> None:
        self.sides = {
            table.id: [
                _Side(table, column, profile)
                for column in table.columns
                if column.name in profile.columns
                and profile.columns[column.name].distinct
                and column.name not in table.masked
            ]
            for table in tables
            if (profile := profiles.get(table.id))
        }
        self.by_table: dict[str, list[_Side]] = defaultdict(list)
        self.by_column: dict[str, list[_Side]] = defaultdict(list)
        self.main: list[_Side] = []
        for sides in self.sides.values():
            found = _identifiers(sides)
            for side in found:
                if _subject(side.column.name) or (_subject(side.column.name) is None and side.column.is_text):
                    self.by_column[_spelt(side.column)].append(side)
                if side is found[0] or _is_own(side):
                    self.by_table["".join(entity(side.table))].append(side)
            self.main += found[:1]

    def by_name(self, source: _Side) -> Iterator[tuple[int, _Side]]:
        for ending in _endings(source.column):
            yield from ((_NAMES_THE_TABLE, target) for target in self.by_table.get(ending, ()))
        namesakes = self.by_column.get(_spelt(source.column), [])
        # Of two unique columns alike, nothing says which refers to which.
        if not source.facts.is_unique and not _is_own(source) and len(namesakes) <= _MOST_CANDIDATES:
            yield from ((_SAME_NAME, target) for target in namesakes)

    def by_values(self, sources: list[_Side]) -> Iterator[tuple[_Side, list[_Side]]]:
        """Text columns whose values are the ids of another table, as `origin` holds airports' codes."""
        targets = [side for side in self.main if side.facts.indexed and side.facts.is_complete and _holds_codes(side)]
        sources = [side for side in sources if side.facts.indexed >= _FEWEST_UNNAMED and not side.facts.is_unique]
        if not (targets and sources):
            return
        held = np.concatenate([value_index.numbers(side.profile, side.facts) for side in targets])
        order = np.argsort(held)
        held, owners = held[order], np.repeat(np.arange(len(targets)), [side.facts.indexed for side in targets])[order]
        for source in sources:
            probes = source.probes
            starts = held.searchsorted(probes)
            counts = held.searchsorted(probes, "right") - starts
            if np.count_nonzero(counts) >= _CONTAINED * len(probes) and counts.max() <= _MOST_OWNERS:
                found = Counter(owners[value_index.spans(starts, counts)].tolist())
                yield source, [targets[at] for at, count in found.items() if count >= _CONTAINED * len(probes)]

    def pairs(self) -> Iterator[Key]:
        """Keys of two columns, where the table's own id is unique only together with another, such as a year."""
        holders: dict[str, list[_Side]] = defaultdict(list)
        for sides in self.sides.values():
            for side in sides:
                holders[_spelt(side.column)].append(side)
        for sides in self.sides.values():
            by_name = {side.column.name: side for side in sides}
            for names in sides[0].profile.unique_pairs if sides else ():
                targets = sorted((by_name[name] for name in names if name in by_name), key=_is_own, reverse=True)
                if len(targets) == 2 and _is_own(targets[0]) and _subject(targets[0].column.name):
                    yield from self._to_pair(targets[0], targets[1], holders[_spelt(targets[0].column)])
                    break

    def _to_pair(self, own: _Side, other: _Side, holders: list[_Side]) -> Iterator[Key]:
        for first in holders:
            if first.table == own.table or _is_own(first) or not _is_among(first, own, _NAMES_THE_TABLE):
                continue
            for second in self.sides[first.table.id]:
                if _spelt(second.column) == _spelt(other.column) and _is_among(second, other, _NAMES_THE_TABLE):
                    columns, targets = (first.column.name, second.column.name), (own.column.name, other.column.name)
                    yield Key(first.table.id, columns, own.table.id, targets, inferred=True)


def _holds_codes(side: _Side) -> bool:
    return all(len(text) <= _LONGEST_CODE and " " not in text for text in side.facts.common)


def _best(source: _Side, candidates: list[tuple[int, _Side]]) -> Key | None:
    """None where two are as good."""

    def merit(candidate: tuple[int, _Side]) -> tuple[int, int, bool, int]:
        evidence, target = candidate
        name = len("".join(entity(target.table))) if evidence == _NAMES_THE_TABLE else 0
        return evidence, name, _is_own(target), target.profile.row_count

    ranked = sorted((one for one in candidates if one[1].table != source.table), key=merit, reverse=True)
    if not ranked or any(merit(one) == merit(ranked[0]) and one[1].table != ranked[0][1].table for one in ranked):
        return None
    target = ranked[0][1]
    return Key(source.table.id, (source.column.name,), target.table.id, (target.column.name,), inferred=True)


def infer(tables: Sequence[Schema], profiles: Mapping[int, Profile], declared: Sequence[Key]) -> list[Key]:
    """For the columns that are in no declared key."""
    layer = _Layer(tables, profiles)
    taken = {(key.table, column) for key in declared for column in key.columns}
    found = [key for key in layer.pairs() if (key.table, key.columns[0]) not in taken]
    taken |= {(key.table, key.columns[0]) for key in found}
    unnamed = []
    for source in (side for sides in layer.sides.values() for side in sides):
        if (source.table.id, source.column.name) in taken:
            continue
        named = [(evidence, target) for evidence, target in layer.by_name(source) if target.table != source.table]
        if key := _best(source, [one for one in named if _is_among(source, one[1], one[0])]):
            found.append(key)
        elif not _is_own(source):
            unnamed.append(source)
    for source, targets in layer.by_values(unnamed):
        if key := _best(source, [(_UNNAMED, target) for target in targets]):
            found.append(key)
    return found
