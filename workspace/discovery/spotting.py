"""Finds the stored values that a question names, among those that the caller sees."""

import calendar
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from workspace.lakehouse.profiles import spelling
from workspace.lakehouse.profiles.stored import Role

from . import value_index, words
from .embedding import Floats, is_common
from .index import MAX_QUESTION_WORDS
from .ranking import Spotted
from .schema import Schema
from .sight import Sight
from .value_index import Hits

LONGEST_PHRASE = 10  # words
_MOST_WITH_TYPOS, _LONGEST_WITH_TYPOS = 8, 4  # phrases of a question, and words of each
# How likely a phrase is to be a value, by how it is written.
MARKED, LONG, RARE, PLAIN = 1.0, 0.9, 0.8, 0.6
# What a match counts for, by its column, and when it is less than a whole value spelt right.
_BY_ROLE = np.array([{Role.NAME: 1.0, Role.CATEGORY: 0.9, Role.OTHER: 0.8}[role] for role in Role])
PART, TYPO, INSIDE_ANOTHER, BY_CHANCE = 0.65, 0.8, 0.4, 0.4
LIKELY = 0.45  # a weaker match is not reported

_COLUMNS_PER_TABLE = 2**16  # more than an entry can tell apart
_CALENDAR = frozenset(name.lower() for name in [*calendar.month_name[1:], *calendar.day_name])
_WORD = re.compile(r"[^\W_]+")
_QUOTED = re.compile(r"""(?<!\w)['‘].+?['’](?!\w)|["“].+?["”]""")
_SENTENCE_START = re.compile(r"(^|[.?!:]\s)\W*$")


class Value(NamedTuple):
    value: str
    table: Schema
    column: str
    is_part: bool = False  # the question has only some of its words


class _Word(NamedTuple):
    text: str
    key: str
    is_marked: bool  # in quotes, or with a capital in mid-sentence
    is_stop: bool


class _Phrase(NamedTuple):
    start: int
    end: int
    key: str
    trust: float


def _words(text: str, all_marked: bool) -> list[_Word]:
    text = unicodedata.normalize("NFC", text)
    quoted = [match.span() for match in _QUOTED.finditer(text)]
    found = []
    for match in list(_WORD.finditer(text))[: 2 * MAX_QUESTION_WORDS]:
        word = match[0]
        opens = _SENTENCE_START.search(text[: match.start()])
        has_capital = word != "I" and (word[1:] != word[1:].lower() or (word[0].isupper() and not opens))
        is_marked = all_marked or has_capital or any(start < match.start() < end for start, end in quoted)
        found.append(_Word(word, spelling.key(word), is_marked, words.fold(word) in words.STOP_WORDS))
    return found


def _is_rare(word: _Word) -> bool:
    return not word.is_stop and not is_common(word.key) and not is_common(words.singular(word.key))


def _trust(span: Sequence[_Word], key: str) -> float:
    if key in _CALENDAR:
        return PLAIN
    content = [word for word in span if not word.is_stop]
    if span[0].is_marked and span[-1].is_marked and all(word.is_marked for word in content):
        return MARKED if len(key) > 1 else 0
    has_loose_end = span[0].is_stop or span[-1].is_stop
    if not content or len(key) < 3 or (key.isdecimal() and len(key) < 5):
        return 0
    if len(content) > 1:
        return LONG if len(span) > 2 or not has_loose_end else 0
    return RARE if _is_rare(content[0]) and not has_loose_end else PLAIN


def _phrases(found: list[_Word]) -> Iterator[_Phrase]:
    for start in range(len(found)):
        for end in range(start + 1, min(start + LONGEST_PHRASE, len(found)) + 1):
            key = "".join(word.key for word in found[start:end])
            if trust := _trust(found[start:end], key):
                yield _Phrase(start, end, key, trust)


class Spotter:
    """With `is_value`, the text is not a question: all of it is looked for."""

    def __init__(self, sight: Sight, text: str, is_value: bool = False) -> None:
        self._sight, self._is_value, self._words = sight, is_value, _words(text, is_value)
        self._phrases = list(_phrases(self._words))
        if is_value and (key := spelling.key(text)):
            whole = _Phrase(0, len(self._words), key, MARKED)
            self._phrases = [whole, *(phrase for phrase in self._phrases if phrase[:2] != whole[:2])]
        self._trust = np.array([phrase.trust for phrase in self._phrases])
        exact = self._look_up({at: _forms(phrase.key) for at, phrase in enumerate(self._phrases)})
        exact = exact.only(~exact.entries["is_part"] | (self._trust[exact.keys] >= RARE))
        near = self._look_up({at: spelling.typos(self._phrases[at].key) for at in self._misspelt(exact)})
        self._hits = value_index.together([exact, near])  # their keys are positions in `_phrases`
        self._strengths = self._weigh(is_typo=np.arange(len(self._hits.keys)) >= len(exact.keys))

    def _look_up(self, wanted: dict[int, list[str]]) -> Hits:
        """`wanted` has the keys to try for each phrase."""
        hits = self._sight.find(list(chain.from_iterable(wanted.values())))
        phrases = np.repeat(np.array(list(wanted), int), np.array(list(map(len, wanted.values())), int))
        return hits._replace(keys=phrases[hits.keys])

    def _misspelt(self, exact: Hits) -> list[int]:
        """Phrases that look like a name, and have a word that is in no longer phrase that was found."""
        covered = [0] * len(self._words)
        for phrase in (self._phrases[at] for at in np.unique(exact.keys).tolist()):
            for at in range(phrase.start, phrase.end):
                covered[at] = max(covered[at], phrase.end - phrase.start)
        found = []
        for at, (start, end, _, trust) in enumerate(self._phrases):
            span = self._words[start:end]
            is_candidate = trust == MARKED or (any(map(_is_rare, span)) and not (span[0].is_stop or span[-1].is_stop))
            if is_candidate and min(covered[start:end]) < len(span) <= _LONGEST_WITH_TYPOS:
                found.append((-trust, at))
        return [at for _, at in sorted(found)[:_MOST_WITH_TYPOS]]

    def _weigh(self, is_typo: np.ndarray) -> Floats:
        """A strength for each hit. All the arrays here have an item for each."""
        hits = self._hits
        by_phrase = {at: np.flatnonzero(hits.keys == at) for at in np.unique(hits.keys).tolist()}
        at_best = self._trust[hits.keys] * np.where(is_typo, TYPO, 1)
        strengths = self._alone(is_typo)
        lengths = np.array([phrase.end - phrase.start for phrase in self._phrases], int)[hits.keys]  # in words
        for paired, length in self._across_columns(by_phrase):
            strengths[paired] = np.maximum(strengths[paired], at_best[paired])
            lengths[paired] = np.maximum(lengths[paired], length)
        strengths[self._inside_another(by_phrase, lengths, strengths >= LIKELY)] *= INSIDE_ANOTHER
        return strengths

    def _alone(self, is_typo: np.ndarray) -> Floats:
        """Each hit's strength, whatever else was found."""
        hits = self._hits
        trust, roles, is_part = self._trust[hits.keys], hits.entries["role"], hits.entries["is_part"]
        strengths = trust * _BY_ROLE[roles] * np.where(is_part, PART, 1) * np.where(is_typo, TYPO, 1)
        # An everyday word is some row's name by chance, and so is a word that is one letter from it.
        is_doubtful = (trust == PLAIN) | (is_typo & (trust < MARKED) & is_part)
        strengths[is_doubtful & (roles != Role.CATEGORY)] *= BY_CHANCE
        return strengths

    def _inside_another(
        self, by_phrase: dict[int, np.ndarray], lengths: np.ndarray, is_likely: np.ndarray
    ) -> np.ndarray:
        """For each hit, whether every word of it is also in a longer hit that is likely."""
        spans = {at: slice(self._phrases[at].start, self._phrases[at].end) for at in by_phrase}
        longest = np.zeros(len(self._words), int)  # for each word of the question
        for at, found in by_phrase.items():
            longest[spans[at]] = np.maximum(longest[spans[at]], lengths[found][is_likely[found]].max(initial=0))
        is_inside = np.zeros(len(lengths), bool)
        for at, found in by_phrase.items():
            is_inside[found] = lengths[found] < longest[spans[at]].min()
        return is_inside

    def _across_columns(self, by_phrase: dict[int, np.ndarray]) -> Iterator[tuple[np.ndarray, int]]:
        """Hits of two phrases in a row that are whole values of two columns of one table, as a person's names are.

        Each comes with the number of words in both phrases.
        """
        hits = self._hits
        whole = {at: found[~hits.entries["is_part"][found]] for at, found in by_phrase.items()}
        for first, before in whole.items():
            for second, after in whole.items():
                one, other = self._phrases[first], self._phrases[second]
                if one.end != other.start or max(one.trust, other.trust) < RARE:
                    continue
                both = np.concatenate([before, after])
                with_both = np.intersect1d(hits.tables[before], hits.tables[after])
                shared = np.intersect1d(with_both, _hit_in_several_columns(hits.only(both)))
                yield both[np.isin(hits.tables[both], shared)], other.end - one.start

    def evidence(self) -> list[Spotted]:
        """For ranking."""
        found = []
        for at in np.unique(self._hits.keys).tolist():
            own, phrase = self._hits.keys == at, self._phrases[at]
            strengths = np.zeros(len(self._sight.tables))
            np.maximum.at(strengths, self._hits.tables[own], self._strengths[own])
            found.append(Spotted(" ".join(word.text for word in self._words[phrase.start : phrase.end]), strengths))
        return found

    def _without_needless_parts(self, kept: np.ndarray) -> np.ndarray:
        """Where a phrase is a whole value, the longer ones that have it matter only in the same column."""
        hits = self._hits.only(kept)
        is_whole = ~hits.entries["is_part"]
        places = _column_numbers(hits) * len(self._phrases) + hits.keys
        return kept[np.isin(places, places[is_whole]) | ~np.isin(hits.keys, hits.keys[is_whole])]

    def values(self, tables: Sequence[Schema] | None, most: int) -> list[Value]:
        """Best first. Of equals, those spelt as in the text come first, and then those in the earlier table."""
        hits, everything = self._hits, self._sight.tables
        rank = np.arange(len(everything))
        if tables is not None:
            rank = np.full(len(everything), -1)
            rank[[self._sight.place[table.id] for table in tables]] = np.arange(len(tables))
        kept = np.flatnonzero((self._strengths >= LIKELY) & (rank[hits.tables] >= 0))
        if not self._is_value:
            kept = self._without_needless_parts(kept)
        as_written = value_index.numbered([phrase.key for phrase in self._phrases])
        is_respelt = hits.entries["number"] != as_written[hits.keys]
        order = (hits.entries["offset"], hits.keys, rank[hits.tables], is_respelt, -self._strengths.round(5))
        found: dict[tuple[int, int], Value] = {}
        for at in kept[np.lexsort([one[kept] for one in order])].tolist():
            table, entry = everything[hits.tables[at]], hits.entries[at]
            if len(found) == most:
                break
            if profile := self._sight.profile(table):
                offset, column = int(entry["offset"]), list(profile.columns)[entry["column"]]
                value = Value(profile.text(offset, int(entry["length"])), table, column, bool(entry["is_part"]))
                found.setdefault((table.id, offset), value)
        return list(found.values())


def _column_numbers(hits: Hits) -> np.ndarray:
    """For each hit, a number that only its table's column has."""
    return hits.tables * _COLUMNS_PER_TABLE + hits.entries["column"]


def _hit_in_several_columns(hits: Hits) -> np.ndarray:
    """Those tables."""
    tables, columns = np.unique(np.unique(_column_numbers(hits)) // _COLUMNS_PER_TABLE, return_counts=True)
    return tables[columns > 1]


def _forms(key: str) -> list[str]:
    """A question may have a value in the plural."""
    return [key, key[:-1]] if len(key) > 4 and key.endswith("s") else [key]
