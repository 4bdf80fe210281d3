"""Orders the tables that a caller reaches. Every statistic is taken over those tables alone.

A question is answered by one table or by a few that join. So each table, each pair that joins and the most
promising paths of up to five are scored as a whole, and the result is filled with the likeliest of these groups.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations, repeat
from typing import NamedTuple

import numpy as np

from . import words
from .embedding import Floats
from .glossary import EQUIVALENTS
from .graph import Graph
from .index import IN_COLUMN, Index, Ints, Matches, joined_by_name
from .schema import Schema

# What each signal adds to a group's score. Matching every word of the question counts 1.
NAME, COLUMN, MEANING, LAYER = 0.15, 0.03, 1.0, 0.2
DESCRIBED = 0.05  # of two tables alike, the one that somebody documented is the one to use
JOIN_COST = 0.08
TEMPERATURE = 0.08  # a group that scores this much less is taken to be e times less likely
PAIRS_EXTENDED, GROUPS_KEPT = 20, 100
LONGEST_PATH, GROUPS_GROWN, ROUNDS = 5, 8, 3
WORTH_A_JOIN = 0.12  # what a path must add to a group's words, for each of its tables
AS_ROLE = 0.9
LIKELY_VALUE = 0.62  # a part of a name is, and so is a name with a typo
SURE_VALUE = 0.75  # a match so strong makes its words a value, and no longer names of tables

_IDENTIFIER = re.compile(r'"[^"]+"|`[^`]+`|\w+(?:-\w+)*')

Group = tuple[int, ...]


class Spotted(NamedTuple):
    """A phrase of the question that is a stored value."""

    text: str
    strengths: Floats  # how well each table has it, from 0 to 1


def rank(
    index: Index,
    question: str,
    visible: Ints,
    limit: int,
    graph: Graph | None = None,
    values: Sequence[Spotted] = (),
) -> list[Schema]:
    """The best tables among `visible`, which holds ascending positions in the index.

    `graph` and `values` number the tables as `visible` does. By default, tables join by declared keys and by name.
    """
    if not len(visible):
        return []
    local = np.full(len(index.tables), -1)
    local[visible] = np.arange(len(visible))
    graph = graph or _graph(index, visible)
    in_schema = _with_roles(index.match(question).only(visible), graph)
    matches, needed = _with_values(in_schema, values), _needed(in_schema, values)
    scorer = _Scorer(matches, index.layers[visible], index.described[visible])
    alone = np.arange(len(visible))[:, None]
    own = scorer.score(alone)
    groups = _grown(scorer.best(alone) | _pairs_and_chains(scorer, graph), scorer, graph, own)

    named = {at for at in local[_named(index, question)].tolist() if at >= 0}
    by_score = max(groups, key=groups.__getitem__)
    best = max(groups, key=lambda group: groups[group] + _share_held(group, needed)) if needed else by_score
    if not named and len(in_words := np.flatnonzero(matches.name == 1)):
        first = max(in_words.tolist(), key=lambda at: (at in best, own[at]))
        named = {first} if first in best or best == by_score else set()
    taken = sorted(named, key=lambda at: (-own[at], at))
    for tables in [best, *_other_readings(best, needed, graph, own), by_score]:
        if len({*taken, *tables}) <= limit:
            taken += sorted(set(tables).difference(taken), key=lambda at: (-own[at], at))
    return [index.tables[visible[at]] for at in _fill(taken, groups, own, limit)]


def _graph(index: Index, visible: Ints) -> Graph:
    tables = [index.tables[at] for at in visible]
    place = {table.id: at for at, table in enumerate(tables)}
    keys = [key for table in tables for key in index.keys.get(table.id, ()) if key.target in place]
    links = [(key.table, key.target) for key in keys] + joined_by_name(tables)
    roles = [(key.columns[0], place[key.target]) for key in keys]
    return Graph(((place[one], place[other]) for one, other in links), roles)


def _with_roles(matches: Matches, graph: Graph) -> Matches:
    """A table is also called what the keys that refer to it are called."""
    found = matches.words.copy()
    for row, stem in zip(found, map(words.stem, matches.asked), strict=True):
        for spelling in (stem, *EQUIVALENTS.get(stem, ())):
            tables = graph.called.get(spelling, [])
            row[tables] = np.maximum(row[tables], AS_ROLE)
    return replace(matches, words=found)


def _with_values(matches: Matches, values: Sequence[Spotted]) -> Matches:
    """A table that holds a value has the value's words."""
    row_of = {words.stem(word): at for at, word in enumerate(matches.asked)}
    rows, weights = list(matches.words), list(matches.weights)
    for text, strengths in sorted(values, key=lambda value: len(value.text)):
        own = [row_of[stem] for stem in map(words.stem, words.split(text)) if stem in row_of]
        is_sure = strengths.max() >= SURE_VALUE
        if is_sure and not own:  # "The Who"
            own = [len(rows)]
            rows.append(strengths)
            weights.append(1)
        for at in own:
            rows[at] = np.maximum(rows[at], strengths)
            if is_sure:
                weights[at] = 1 / math.sqrt(len(own))
    return replace(matches, weights=np.array(weights), words=np.array(rows).reshape(-1, len(matches.name)))


def _needed(in_schema: Matches, values: Sequence[Spotted]) -> list[Floats]:
    """The strengths of the values that only some table's rows can account for."""
    rows = zip(in_schema.asked, in_schema.words, strict=True)
    named = {words.stem(word) for word, row in rows if row.max() >= IN_COLUMN}
    return [
        strengths
        for text, strengths in values
        if strengths.max() >= LIKELY_VALUE and not named.issuperset(map(words.stem, words.keywords(text) or [text]))
    ]


def _share_held(group: Group, values: list[Floats]) -> float:
    """Tables without the question's values cannot answer it, however well they are named."""
    return round(sum(max(map(strengths.item, group)) for strengths in values) / max(len(values), 1), 5)


def _pairs_and_chains(scorer: "_Scorer", graph: Graph) -> dict[Group, float]:
    pairs = scorer.best(graph.pairs)
    chains = {
        tuple(sorted((*pair, third)))
        for pair in list(pairs)[:PAIRS_EXTENDED]
        for third in [*graph.neighbours(pair[0]), *graph.neighbours(pair[1])][:GROUPS_KEPT]
        if third not in pair
    }
    return pairs | scorer.best_of(chains)


def _grown(groups: dict[Group, float], scorer: "_Scorer", graph: Graph, own: Floats) -> dict[Group, float]:
    """Extend the best groups to the tables that have more of the question, through those that have none of it."""
    done: set[Group] = set()
    for _ in range(ROUNDS):
        longer: set[Group] = set()
        for group in sorted(groups.keys() - done, key=lambda group: (-groups[group], group))[:GROUPS_GROWN]:
            done.add(group)
            paths = list(graph.paths(group, LONGEST_PATH - len(group), GROUPS_KEPT, own.item))
            gains = scorer.gains(group, [path[-1] for path in paths])
            worthwhile = gains >= WORTH_A_JOIN * np.array(list(map(len, paths)))
            longer.update(tuple(sorted(group + paths[at])) for at in np.flatnonzero(worthwhile))
        if not (new := longer - groups.keys()):
            break
        groups = groups | scorer.best_of(new)
    return groups


def _other_readings(group: Group, values: list[Floats], graph: Graph, own: Floats) -> list[Group]:
    """Paths to the other tables nearby that hold a value as surely: a band's name is also an album's."""
    if not values:
        return []
    paths = graph.paths(group, LONGEST_PATH - len(group), GROUPS_KEPT, own.item)
    return [path for path in paths if any(one[path[-1]] >= max(LIKELY_VALUE, *one[list(group)]) for one in values)]


class _Scorer:
    def __init__(self, matches: Matches, layers: Ints, described: Ints) -> None:
        found = matches.words
        rarity = np.log(1 + (len(layers) + 1) / ((found**2).sum(axis=1) + 1))
        weights = matches.weights * rarity * found.max(axis=1, initial=0)
        self.found = found * (weights / max(weights.sum(), 1e-9))[:, None]
        self.own = NAME * matches.name**2 + COLUMN * np.minimum(matches.column, 3) + MEANING * matches.meaning
        self.own += DESCRIBED * described
        for row in self.found:
            in_layer = np.zeros(layers.max() + 1)
            np.maximum.at(in_layer, layers, row)
            self.own += LAYER * in_layer[layers]

    def score(self, groups: Ints) -> Floats:
        """A score for each row of table positions. It is rounded, so that equals stay in order of name."""
        matched = np.maximum.reduce([self.found[:, tables] for tables in groups.T]).sum(axis=0)
        return (matched + self.own[groups].mean(axis=1) - JOIN_COST * (groups.shape[1] - 1)).round(5)

    def gains(self, group: Group, tables: list[int]) -> Floats:
        """What each of the tables would add to the words that the group has."""
        has = self.found[:, group].max(axis=1, keepdims=True, initial=0)
        return np.maximum(self.found[:, tables] - has, 0).sum(axis=0)

    def best_of(self, groups: Iterable[Group]) -> dict[Group, float]:
        by_size: dict[int, list[Group]] = defaultdict(list)
        for group in sorted(groups):
            by_size[len(group)].append(group)
        return {group: score for alike in by_size.values() for group, score in self.best(np.array(alike)).items()}

    def best(self, groups: Ints) -> dict[tuple[int, ...], float]:
        scores = self.score(groups)
        kept = np.argsort(-scores, kind="stable")[:GROUPS_KEPT]
        return {tuple(groups[at].tolist()): float(scores[at]) for at in kept}


def _fill(taken: list[int], groups: dict[tuple[int, ...], float], own: Floats, limit: int) -> list[int]:
    """Keep adding the tables that complete the most likelihood for the room that they take."""
    top = max(groups.values())
    while len(taken) < limit:
        gains: dict[frozenset[int], float] = defaultdict(float)
        for group, score in groups.items():
            if 0 < len(missing := frozenset(group).difference(taken)) <= limit - len(taken):
                gains[missing] += math.exp((score - top) / TEMPERATURE)
        if not gains:
            break
        chosen = max(gains, key=lambda tables: sum(map(gains.get, _subsets(tables), repeat(0.0))) / len(tables))
        taken += sorted(chosen, key=lambda at: (-own[at], at))
    return taken[:limit]


@lru_cache(maxsize=10_000)
def _subsets(tables: frozenset[int]) -> list[frozenset[int]]:
    return [frozenset(part) for size in range(len(tables)) for part in combinations(sorted(tables), size + 1)]


def _named(index: Index, question: str) -> list[int]:
    """Tables that the question spells as SQL would: `raw.orders`, `order_items` or a name in quotes."""
    text = words.fold(question)
    plain = re.sub(r'["`]', "", text)
    named = []
    for name in _IDENTIFIER.findall(text):
        namesakes = index.by_name.get(name.strip('"`'), [])
        in_full = [
            at
            for at in namesakes
            if (full := words.fold(index.tables[at].full_name)) in plain
            and re.search(rf"(?<!\w){re.escape(full)}(?!\w)", plain)
        ]
        if in_full or f".{name}" in text:
            named += in_full
        elif not name.isalpha() or re.search(rf"\b(table|tabela) {name}\b|\b{name} table\b", text):
            named += namesakes
    return named
