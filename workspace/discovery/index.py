"""How well each table matches a question, table by table.

Nothing here depends on which other tables exist. That lets one index serve every caller: `ranking` drops
the hidden tables from these figures before it computes any statistic.
"""

import copy
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import concepts, words
from .embedding import DIMENSIONS, Floats, embed, is_common, unit
from .glossary import EQUIVALENTS
from .schema import Key, Schema

Ints = NDArray[np.integer[Any]]

# What a word counts for, by where it stands.
IN_NAME, IN_COLUMN, IN_LAYER, IN_DESCRIPTION = 1.0, 0.7, 0.6, 0.55
# What a word counts for when it is not the word asked for.
TRANSLATED, CONTAINED, SIMILAR = 0.9, 0.6, 0.8
MIN_COSINE = 0.38
WORD_DIMENSIONS = 128  # the vectors are trained to bear cutting, and each word asked meets every word known
# What a word of the question counts for when it looks like a value, or like a calculation.
AS_VALUE, AS_MEASURE = 0.5, 0.4
MAX_QUESTION_WORDS = 64
_MOST_LATE = 100

_OPERATION = re.compile(
    r"\b((order|sort|group)(ed)? by|(in|(a|de)scending|alphabetical|reverse) order|(number|count) of)\b", re.I
)
_VALUE = re.compile(r"""(?<!\w)'[^']*'|"[^"]*"|(?<=[\w,] )[A-Z]\w*|\b\d+""")
_MEASURES = set(
    words.split(
        "average mean total sum count number amount maximum minimum max min top highest lowest largest "
        "smallest greatest biggest fewest greater larger smaller higher lower common"
    )
)


@dataclass(frozen=True)
class Matches:
    """The last axis of each array is the tables."""

    asked: list[str]  # the question's words
    weights: Floats  # what each of them counts for
    words: Floats  # a row per word of the question: its best match in the table
    name: Floats  # the share of the table's name that the question has
    column: Floats  # how many names of several words the question spells out, among the table's columns
    meaning: Floats  # the cosine between the question and the table

    def only(self, tables: Ints) -> "Matches":
        figures = (self.words, self.name, self.column, self.meaning)
        return Matches(self.asked, self.weights, *(figure[..., tables] for figure in figures))

    def followed_by(self, others: "Matches") -> "Matches":
        return Matches(
            self.asked,
            self.weights,
            np.hstack([self.words, others.words]),
            np.hstack([self.name, others.name]),
            np.hstack([self.column, others.column]),
            np.hstack([self.meaning, others.meaning]),
        )


@dataclass(frozen=True)
class _Entry:
    """One table, as positions in the vocabulary."""

    terms: list[int]
    weights: list[float]
    name: list[int]
    phrases: list[list[int]]
    vector: Floats
    concepts: list[float]  # how well it holds each


class _Groups:
    """Lists of terms, laid flat so that their means are one array operation."""

    def __init__(self, groups: Sequence[list[int]]) -> None:
        self.sizes = np.fromiter(map(len, groups), int, len(groups))
        self.terms = np.fromiter(chain.from_iterable(groups), int)
        self.owners = np.repeat(np.arange(len(groups)), self.sizes)

    def means(self, values: Floats) -> Floats:
        used = np.flatnonzero((values > 0)[self.terms])
        sums = np.bincount(self.owners[used], values[self.terms[used]], len(self.sizes))
        return sums / np.maximum(self.sizes, 1)


@lru_cache(maxsize=50_000)
def _name_words(name: str) -> list[str]:
    return [part for word in words.keywords(name) or words.split(name) for part in _unjoin(word)]


@lru_cache(maxsize=100_000)
def _unjoin(word: str) -> list[str]:
    """Two words written as one, such as "orderitems", as two."""
    if 6 < len(word) < 30 and not is_common(word) and not is_common(words.singular(word)):
        for cut in range(len(word) - 4, 3, -1):
            if is_common(word[:cut]) and is_common(words.singular(word[cut:])):
                return [word[:cut], word[cut:]]
    return [word]


def _starting(vocabulary: list[tuple[str, int]], prefix: str) -> list[int]:
    first, last = (bisect_left(vocabulary, (edge,)) for edge in (prefix, prefix + "\U0010ffff"))
    return [term for _, term in vocabulary[first:last]]


def _asked(question: str) -> dict[str, float]:
    """The question's words, each with how likely it is to be about a table rather than about its rows."""
    subject = _OPERATION.sub(" ", question)
    values = set(words.split(" ".join(_VALUE.findall(subject))))
    by_stem = {words.stem(word): word for word in _name_words(subject) or _name_words(question)}
    asked = list(by_stem.values())[:MAX_QUESTION_WORDS]
    return {word: AS_VALUE if word in values else AS_MEASURE if word in _MEASURES else 1 for word in asked}


def _weighted_words(table: Schema) -> dict[str, float]:
    prose = " ".join([table.description, *(column.description for column in table.columns)])
    return {
        **dict.fromkeys(words.keywords(prose), IN_DESCRIPTION),
        **dict.fromkeys(_name_words(table.layer), IN_LAYER),
        **{word: IN_COLUMN for column in table.columns for word in _name_words(column.name)},
        **dict.fromkeys(_name_words(table.name), IN_NAME),
    }


class _Words:
    """The words of some tables, laid out for matching. Given one that it replaces, it reads only the new tables."""

    def __init__(self, tables: list[Schema], previous: "_Words | None") -> None:
        self.tables = tables
        self.position = {table.id: at for at, table in enumerate(tables)}
        self._vocabulary: dict[str, int] = dict(previous._vocabulary) if previous else {}
        self._vectors: Floats = previous._vectors if previous else np.zeros((0, DIMENSIONS), np.float32)
        known = previous._entries if previous else {}
        fresh = self._read([table for table in self.tables if table not in known])
        self._entries: dict[Schema, _Entry] = {t: fresh.get(t) or known[t] for t in self.tables}
        self._lay_out(list(self._entries.values()))

    def _read(self, tables: list[Schema]) -> dict[Schema, _Entry]:
        texts = [_weighted_words(table) for table in tables]
        vocabulary = self._vocabulary
        if new := [word for word in dict.fromkeys(chain(*texts)) if word not in vocabulary]:
            vocabulary.update(zip(new, range(len(vocabulary), len(vocabulary) + len(new)), strict=True))
            self._vectors = np.vstack([self._vectors, embed(new)])
        entries = {}
        for table, text in zip(tables, texts, strict=True):
            terms, weights = [vocabulary[word] for word in text], list(text.values())
            columns = (_name_words(column.name) for column in table.columns)
            entries[table] = _Entry(
                terms=terms,
                weights=weights,
                name=[vocabulary[word] for word in _name_words(table.name)],
                phrases=[[vocabulary[word] for word in name] for name in columns if len(name) > 1],
                vector=unit(np.array(weights, np.float32) ** 2 @ self._vectors[terms]),
                concepts=[concept.held_by(table) for concept in concepts.CONCEPTS],
            )
        return entries

    def _lay_out(self, entries: list[_Entry]) -> None:
        postings = _Groups([entry.terms for entry in entries])
        order = np.argsort(postings.terms, kind="stable")
        self._posted_tables = postings.owners[order]
        self._posted_weights = np.fromiter(chain.from_iterable(e.weights for e in entries), float)[order]
        self._starts = np.searchsorted(postings.terms[order], np.arange(len(self._vocabulary) + 1))
        self._names = _Groups([entry.name for entry in entries])
        self._phrases = _Groups([phrase for entry in entries for phrase in entry.phrases])
        self._phrase_tables = np.repeat(np.arange(len(entries)), [len(e.phrases) for e in entries] or 0)
        self._table_vectors = np.array([e.vector for e in entries], np.float32).reshape(-1, DIMENSIONS)
        self._concepts = np.array([e.concepts for e in entries], float).reshape(-1, len(concepts.CONCEPTS)).T
        self._unit_vectors = unit(self._vectors[:, :WORD_DIMENSIONS])
        self._forwards = sorted(self._vocabulary.items())
        self._backwards = sorted((word[::-1], term) for word, term in self._vocabulary.items())
        self._by_stem: dict[str, list[int]] = defaultdict(list)
        for word, term in self._vocabulary.items():
            self._by_stem[words.stem(word)].append(term)

    def _likeness(self, word: str, vector: Floats) -> Floats:
        """How well each word of the vocabulary stands for this one, from 0 to 1."""
        cosines = np.einsum("ij,j->i", self._unit_vectors, unit(vector[:WORD_DIMENSIONS]))
        likeness = SIMILAR * np.sqrt(np.clip((cosines - MIN_COSINE) / (1 - MIN_COSINE), 0, 1))
        if len(noun := words.singular(word)) > 3:  # names written without breaks: "acctbalance"
            inside = _starting(self._forwards, noun) + _starting(self._backwards, noun[::-1])
            likeness[inside] = np.maximum(likeness[inside], CONTAINED)
        for other in EQUIVALENTS.get(words.stem(word), ()):
            likeness[self._by_stem.get(other, [])] = TRANSLATED
        likeness[self._by_stem.get(words.stem(word), [])] = 1
        return likeness

    def match(self, asked: dict[str, float], vectors: Floats) -> Matches:
        found = np.zeros((len(asked), len(self.tables)))
        best = np.zeros(len(self._vocabulary))
        for row, word, vector in zip(found, asked, vectors, strict=True):
            likeness = self._likeness(word, vector)
            best = np.maximum(best, likeness)
            for term in np.flatnonzero(likeness):
                span = slice(self._starts[term], self._starts[term + 1])
                tables = self._posted_tables[span]
                row[tables] = np.maximum(row[tables], likeness[term] * self._posted_weights[span])
            for concept, held in zip(concepts.CONCEPTS, self._concepts, strict=True):
                if words.stem(word) in concept.stems:
                    np.maximum(row, held, out=row)
        spelt_out = self._phrases.means(best) >= TRANSLATED
        return Matches(
            asked=list(asked),
            weights=np.array(list(asked.values())),
            words=found,
            name=self._names.means(best),
            column=np.bincount(self._phrase_tables, spelt_out, len(self.tables)).astype(float),
            meaning=np.einsum("ij,j->i", self._table_vectors, unit(vectors.sum(axis=0))),
        )


def _shape(table: Schema) -> tuple[object, ...]:
    """What a table's place and links depend on."""
    return table.layer, table.name, [column.name for column in table.columns]


class Index:
    """Immutable. Given the index that it replaces, it reads only the tables that changed.

    Laying out the words of thousands of tables takes a quarter of a second. So those that changed lately have a
    small layout of their own, and the large one is made again only once they are many.
    """

    def __init__(self, tables: Iterable[Schema], keys: Iterable[Key], previous: "Index | None" = None) -> None:
        self.tables = sorted(tables, key=lambda table: table.full_name.casefold())
        self.ids = np.array([table.id for table in self.tables], int)
        self.position = {table.id: at for at, table in enumerate(self.tables)}
        self.keys: dict[int, list[Key]] = defaultdict(list)
        for key in keys:
            if key.table in self.position and key.target in self.position:
                self.keys[key.table].append(key)
        self.layers = np.unique([table.layer for table in self.tables], return_inverse=True)[1]
        self.described = np.array([bool(table.description) for table in self.tables], int)
        self.by_name: dict[str, list[int]] = defaultdict(list)
        for at, table in enumerate(self.tables):
            self.by_name[words.fold(table.name)].append(at)

        self._settled: _Words = previous._settled if previous else _Words(self.tables, None)
        self._lately: _Words | None = None
        self._overlay: _Words | None = None
        # Each table's place among the settled ones, or past their end among the late ones.
        self._places = np.array([self._settled.position.get(table.id, -1) for table in self.tables], int)
        settled = self._settled.tables
        self._take_in(
            [table for table, at in zip(self.tables, self._places, strict=True) if at < 0 or settled[at] is not table]
        )

    def _take_in(self, late: list[Schema]) -> None:
        if len(late) > _MOST_LATE:
            self._settled, self._lately = _Words(self.tables, self._settled), None
            self._places = np.arange(len(self.tables))
        elif late:
            self._lately, self._places = _Words(late, self._lately), self._places.copy()
            for at, table in enumerate(late, len(self._settled.tables)):
                self._places[self.position[table.id]] = at

    def edited(self, tables: list[Schema]) -> "Index | None":
        """The index with these in place of their earlier selves. None if a table's name or columns have changed."""
        places = [self.position.get(table.id) for table in tables]
        index = copy.copy(self)
        index.tables, index.described = self.tables.copy(), self.described.copy()
        for table, at in zip(tables, places, strict=True):
            if at is None or _shape(table) != _shape(self.tables[at]):
                return None
            index.tables[at], index.described[at] = table, bool(table.description)
        late = {table.id: table for table in [*(self._lately.tables if self._lately else ()), *tables]}
        index._take_in(list(late.values()))
        return index

    def overlaid(self, tables: list[Schema]) -> "Index":
        """For one caller: the index with these, which lack some columns, in place of the whole tables."""
        if not tables:
            return self
        index = copy.copy(self)
        index.tables, index._places, index._overlay = self.tables.copy(), self._places.copy(), _Words(tables, None)
        first = len(self._settled.tables) + len(self._lately.tables if self._lately else ())
        for at, table in enumerate(tables, first):
            index.tables[self.position[table.id]], index._places[self.position[table.id]] = table, at
        return index

    def match(self, question: str) -> Matches:
        asked = _asked(question)
        vectors = embed(list(asked))
        if concepts.asks_who(question) and concepts.WHO not in asked:
            asked[concepts.WHO] = AS_VALUE
            vectors = np.vstack([vectors, np.zeros((1, DIMENSIONS), np.float32)])  # it is like no other word
        found = self._settled.match(asked, vectors)
        for more in filter(None, (self._lately, self._overlay)):
            found = found.followed_by(more.match(asked, vectors))
        return found.only(self._places)


def joined_by_name(tables: Sequence[Schema]) -> list[tuple[int, int]]:
    """The ids of tables in one layer that join as `customer_id` does to `customers`."""
    targets = defaultdict(list)
    for table in tables:
        targets[table.layer, _id_of(table.name + "_id")].append(table.id)
    return [
        (table.id, target)
        for table in tables
        for column in table.columns
        if (noun := _id_of(column.name))
        for target in targets.get((table.layer, noun), ())
    ]


@lru_cache(maxsize=50_000)
def _id_of(column: str) -> str:
    """What `customer_id` or `id_cliente` identifies. Empty for other columns."""
    parts = words.split(column)
    return "".join(words.singular(part) for part in parts if part != "id") if "id" in parts else ""
