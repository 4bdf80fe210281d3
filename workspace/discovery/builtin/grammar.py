"""A question is a run of clauses. This lists their forms, and finds every way in which they cover one."""

import re
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

from .query import Unread
from .tokens import Token

MAX_STEPS = 1000

# A form is a sequence of token kinds: `A|B` for either, `?` for optional, `*` for any number, and
# `<name>` for one of the parts below. Fillers may stand anywhere.
_PARTS = {
    "table": ["VALUE|FLAG* TABLE"],
    "measure": ["COLUMN", "AGGREGATE OF? COLUMN", "COUNT VALUE|FLAG* TABLE"],
    "group": ["COLUMN|TABLE|UNIT"],
    "values": ["VALUE", "VALUE OR VALUE", "VALUE AND VALUE AND? OR VALUE", "VALUE OR VALUE OR VALUE"],
    "amount": ["COMPARE? NUMBER", "NUMBER ONWARD", "BETWEEN NUMBER AND NUMBER"],
    "period": ["NUMBER", "DATE", "MONTH NUMBER", "RELATIVE UNIT", "PAST NUMBER UNIT"],
    "function": ["AGGREGATE|EXTREME"],
}

# What is asked for. These come first, or after "and".
_ITEMS = {
    "column": ["DISTINCT? COLUMN"],
    "entity": ["NUMBER? <table>"],
    "everything": ["EVERYTHING OF|LINK <table>", "<table> EVERYTHING"],
    "count": ["COUNT LINK? <table>", "<table> COUNT", "AGGREGATE <table>"],
    "count_distinct": ["COUNT DISTINCT? COLUMN", "COUNT DISTINCT COLUMN <table> LINK"],
    "aggregate": [
        "<function> OF? COLUMN",
        "<function> AND AND? <function> OF? COLUMN",
        "<function> AND <function> AND AND? <function> OF? COLUMN",
    ],
    "top": ["TOP NUMBER? <table> BY <measure>", "TOP NUMBER? COLUMN BY <measure>"],
    "superlative": ["TOP? NUMBER? SUPERLATIVE <table>", "SUPERLATIVE NUMBER <table>"],
    "most_common": ["TOP? NUMBER? COMMON COLUMN"],
}
# These may be followed by an item without "and".
_OPENERS = {
    "group": ["LINK? EACH <group>", "PERIODIC"],
    "sorting": ["SORTING"],
    "limit": ["NUMBER"],
    "equals": ["LINK? VALUE"],
}
_TAILS = {
    "source": ["LINK NUMBER? <table>", "OF <table>"],
    "top": ["LINK TOP NUMBER? <table> BY <measure>"],
    "superlative": ["LINK TOP? NUMBER? SUPERLATIVE <table>", "LINK? SUPERLATIVE"],
    "group": ["LINK? EACH <group>", "BY <group>", "EACH|BY <group> AND <group>", "EVENT LINK? EACH|BY UNIT"],
    "each": ["LINK EACH"],
    "equals": [
        "LINK? COLUMN OF|EQUALS|NAMED? NOT? <values>",
        "NOT LINK COLUMN OF? <values>",
        "LINK? NOT? LINK? <values> COLUMN?",
        "LINK? NOT? LINK? <values> LINK COLUMN",
    ],
    "named": ["NAMED <values>", "LINK TABLE NAMED? VALUE", "LINK VALUE TABLE"],
    "flag": ["NOT? FLAG"],
    "either": ["LINK? COLUMN OF? NUMBER OR NUMBER"],
    "compare": [
        "LINK? COLUMN OF? <amount>",
        "LINK? COMPARE COLUMN OF? NUMBER",
        "LINK <amount> COLUMN",
        "COMPARATIVE NUMBER",
    ],
    "period": [
        "EVENT|COLUMN? IN|WHEN <period>",
        "EVENT? RELATIVE UNIT",
        "LINK COLUMN IN|WHEN <period>",
        "EVENT|COLUMN? IN NUMBER ONWARD",
    ],
    "having": ["LINK <amount> <table>", "LINK NUMBER ONWARD <table>", "LINK AGGREGATE COLUMN OF? <amount>"],
    "extreme": ["LINK TOP? NUMBER? EXTREME|MOST <measure>", "LINK MOST <table>", "LINK COLUMN EXTREME"],
    "sort": [
        "SORT? BY <measure> LINK? DIRECTION|ALPHABETICAL?",
        "SORT? LINK? DIRECTION|ALPHABETICAL OF|BY <measure>",
        "SORT BY DIRECTION <measure>",
        "SORT? LINK? DIRECTION|ALPHABETICAL",
    ],
    "verb": ["VERB"],
}
_GLUE = {"LINK", "OF", "IN", "AND", "OR", "EQUALS"}

Lattice = list[list[tuple[int, Token]]]
Form = tuple[tuple[frozenset[str], str], ...]  # the kinds that may stand at each place, and ?, * or nothing


class Clause(NamedTuple):
    rule: str
    tokens: tuple[Token, ...]
    is_item: bool

    def all(self, *kinds: str) -> list[Any]:
        return [token.meaning for token in self.tokens if token.kind in kinds]

    def one(self, *kinds: str) -> Any:
        return next(iter(self.all(*kinds)), None)

    def has(self, *kinds: str) -> bool:
        return bool(self.all(*kinds))


def _compile(rules: dict[str, list[str]]) -> list[tuple[str, Form]]:
    forms = []
    for rule, patterns in rules.items():
        for pattern in patterns:
            choices = (_PARTS.get(text, [text]) for text in re.split(r"[<>]", pattern))
            for parts in product(*choices):
                places = re.findall(r"([A-Z|]+)([?*]?)", " ".join(parts))
                forms.append((rule, tuple((frozenset(kinds.split("|")), times) for kinds, times in places)))
    return forms


_ITEM_FORMS, _OPENER_FORMS, _TAIL_FORMS = map(_compile, (_ITEMS, _OPENERS, _TAILS))


class _Parser:
    def __init__(self, lattice: Lattice) -> None:
        # With fillers skipped: the tokens that can come next at each place, and whether it can be the end.
        self.next: Lattice = [[] for _ in range(len(lattice) + 1)]
        self.ends = {len(lattice)}
        for at in reversed(range(len(lattice))):
            for end, token in lattice[at]:
                self.next[at] += self.next[end] if token.kind == "FILLER" else [(end, token)]
                if end in self.ends and token.kind in ("FILLER", "LINK"):  # "Which city is it in?"
                    self.ends.add(at)
            self.next[at] = list(dict.fromkeys(self.next[at]))
        self.seen: set[tuple[int, tuple[Clause, ...]]] = set()

    def match(self, form: Form, at: int) -> Iterator[tuple[int, tuple[Token, ...]]]:
        if not form:
            yield at, ()
            return
        kinds, times = form[0]
        if times:
            yield from self.match(form[1:], at)
        for end, token in self.next[at]:
            if token.kind in kinds:
                for last, rest in self.match(form if times == "*" else form[1:], end):
                    yield last, rest if token.kind in _GLUE else (token, *rest)

    def parse(self, at: int, clauses: tuple[Clause, ...], opening: bool) -> Iterator[tuple[Clause, ...]]:
        if (at, clauses) in self.seen:
            return
        self.seen.add((at, clauses))
        if len(self.seen) > MAX_STEPS:
            raise Unread
        if at in self.ends and not opening:
            yield clauses
        after_and = [end for end, _ in self.match(((frozenset({"AND"}), "*"),), at)]
        for start in dict.fromkeys(after_and):
            options = [_OPENER_FORMS if opening else _TAIL_FORMS]
            if opening or start != at:
                options.append(_ITEM_FORMS)
            for forms in options:
                for rule, form in forms:
                    for end, tokens in self.match(form, start):
                        clause = Clause(rule, tokens, is_item=forms is _ITEM_FORMS)
                        yield from self.parse(end, (*clauses, clause), opening=forms is _OPENER_FORMS)


def parses(lattice: Lattice) -> set[tuple[Clause, ...]]:
    """Each run of clauses that accounts for every word. Raises Unread if there are too many to try."""
    return set(_Parser(lattice).parse(0, (), opening=True))
