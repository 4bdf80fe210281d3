"""Orders the tables that a caller reaches. Every statistic is taken over those tables alone.

A question is answered by one table or by a few that join. So each table, each pair that joins and the most
promising chains of three are scored as a whole, and the result is filled with the likeliest of these groups.
"""

import math
import re
from collections import defaultdict
from itertools import combinations

import numpy as np

from . import words
from .embedding import Floats
from .index import Index, Ints, Matches
from .schema import Schema

# What each signal adds to a group's score. Matching every word of the question counts 1.
NAME, COLUMN, MEANING, LAYER = 0.15, 0.03, 1.0, 0.2
DESCRIBED = 0.05  # of two tables alike, the one that somebody documented is the one to use
JOIN_COST = 0.08
TEMPERATURE = 0.08  # a group that scores this much less is taken to be e times less likely
PAIRS_EXTENDED, GROUPS_KEPT = 20, 100

_IDENTIFIER = re.compile(r'"[^"]+"|`[^`]+`|\w+(?:-\w+)*')


def rank(index: Index, question: str, visible: Ints, limit: int) -> list[Schema]:
    """The best tables among `visible`, which holds ascending positions in the index."""
    if not len(visible):
        return []
    local = np.full(len(index.tables), -1)
    local[visible] = np.arange(len(visible))
    links = local[index.links]
    links = links[(links >= 0).all(axis=1)]

    matches = index.match(question).only(visible)
    scorer = _Scorer(matches, index.layers[visible], index.described[visible])
    alone = np.arange(len(visible))[:, None]
    pairs = scorer.best(links[links[:, 0] < links[:, 1]])
    chains = {
        tuple(sorted((*pair, third)))
        for pair in list(pairs)[:PAIRS_EXTENDED]
        for third in links[(links[:, 0] == pair[0]) | (links[:, 0] == pair[1]), 1][:GROUPS_KEPT].tolist()
        if third not in pair
    }
    groups = scorer.best(alone) | pairs | scorer.best(np.array(sorted(chains), int).reshape(-1, 3))

    own = scorer.score(alone)
    named = {at for at in local[_named(index, question)].tolist() if at >= 0}
    if not named and len(in_words := np.flatnonzero(matches.name == 1)):
        named = {int(in_words[own[in_words].argmax()])}
    taken = _fill(sorted(named, key=lambda at: (-own[at], at)), groups, own, limit)
    return [index.tables[visible[at]] for at in taken]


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
        chosen = max(gains, key=lambda tables: sum(gains.get(part, 0) for part in _subsets(tables)) / len(tables))
        taken += sorted(chosen, key=lambda at: (-own[at], at))
    return taken[:limit]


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
