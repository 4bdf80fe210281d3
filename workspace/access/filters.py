"""The language of row filters: reading a filter's text, and writing one.

It has its own small grammar and no SQL parser, because a stored filter must mean the same in every later release.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, NoReturn

from workspace.errors import Invalid
from workspace.lakehouse import names

MAX_LENGTH = 4000
_MAX_DEPTH = 20
_TOKEN = re.compile(
    r"""\s*(?:(?P<text>'(?:[^']|'')*')|(?P<quoted>"(?:[^"]|"")+")|(?P<attribute>:\w+)"""
    r"|(?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\w.]))|(?P<word>\w+)|(?P<sign><=|>=|<>|!=|\S))"
)
_KEYWORDS = {"and", "or", "not", "in", "between", "is", "null", "true", "false", "select", "like", "ilike"}
_TYPED = {"date", "time", "timestamp", "timestamptz"}  # as in DATE '2026-01-31'
_SIGNS = {"=": "IN", "<>": "NOT IN", "!=": "NOT IN", "<": "<", "<=": "<=", ">": ">", ">=": ">="}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_OPPOSITE = {"IN": "NOT IN", "<": ">=", ">": "<=", "IS NULL": "IS NOT NULL", "AND": "OR"}
_OPPOSITE |= {second: first for first, second in _OPPOSITE.items()}
_HELP = "A filter compares columns with values or :attributes, using = <> < <= > >= IN BETWEEN IS NULL AND OR NOT."


class Operand(NamedTuple):
    kind: str  # text, bare (a number, true or false) or attribute
    value: str

    def __str__(self) -> str:
        if self.kind == "text":
            return names.literal(self.value)
        return f":{self.value}" if self.kind == "attribute" else self.value


@dataclass(frozen=True)
class Comparison:
    column: str
    operator: str  # IN, NOT IN, <, <=, >, >=, IS NULL or IS NOT NULL
    operands: tuple[Operand, ...] = ()

    def __str__(self) -> str:
        plain = re.fullmatch(r"[^\W\d]\w*", self.column) and self.column.lower() not in _KEYWORDS
        column, listed = self.column if plain else names.quote(self.column), ", ".join(map(str, self.operands))
        if len(self.operands) > 1:
            return f"{column} {self.operator} ({listed})"
        sign = {"IN": "=", "NOT IN": "<>"}.get(self.operator, self.operator)
        return f"{column} {sign} {listed}".strip()


@dataclass(frozen=True)
class Joined:
    word: str  # AND or OR
    parts: tuple["Filter", ...]


Filter = Comparison | Joined  # NOT is worked into the comparisons


def comparisons(found: Filter) -> list[Comparison]:
    if isinstance(found, Comparison):
        return [found]
    return [one for part in found.parts for one in comparisons(part)]


def canonical(found: Filter) -> str:
    """One spelling for the filters that differ only in case, quotes, spaces or order."""
    if isinstance(found, Joined):
        return f"({f' {found.word} '.join(sorted(map(canonical, found.parts)))})"
    operands = {one if one.kind == "attribute" else Operand("text", one.value) for one in found.operands}
    return str(Comparison(found.column.lower(), found.operator, tuple(sorted(operands))))


def _negated(found: Filter) -> Filter:
    """Also right for nulls: a comparison with one is unknown, and so is its opposite."""
    if isinstance(found, Comparison):
        return Comparison(found.column, _OPPOSITE[found.operator], found.operands)
    return Joined(_OPPOSITE[found.word], tuple(map(_negated, found.parts)))


class _Token(NamedTuple):
    kind: str
    text: str


class _Parser:
    def __init__(self, text: str) -> None:
        found = [_Token(str(match.lastgroup), match[0].strip()) for match in _TOKEN.finditer(text)]
        self._tokens = [*found, _Token("end", ""), _Token("end", "")]
        self._at = 0

    @property
    def _next(self) -> _Token:
        return self._tokens[self._at]

    def _take(self) -> _Token:
        self._at += 1
        return self._tokens[self._at - 1]

    def _accept(self, text: str) -> bool:
        if self._next.text.upper() != text:
            return False
        self._at += 1
        return True

    def _fail(self, wanted: str) -> NoReturn:
        if self._next.text in ("'", '"'):
            raise Invalid(f"The filter has a {self._next.text} that is never closed.")
        found = "ends" if self._next.kind == "end" else f"has {self._next.text[:60]}"
        raise Invalid(f"The filter {found} where {wanted} should be. {_HELP}")

    def _expect(self, text: str) -> None:
        if not self._accept(text):
            self._fail(text)

    def whole(self) -> Filter:
        found = self._joined("OR", 0)
        if self._next.kind != "end":
            self._fail("AND, OR or its end")
        return found

    def _joined(self, word: str, depth: int) -> Filter:
        parts: list[Filter] = []
        while not parts or self._accept(word):
            parts.append(self._joined("AND", depth) if word == "OR" else self._term(depth))
        return parts[0] if len(parts) == 1 else Joined(word, tuple(parts))

    def _term(self, depth: int) -> Filter:
        if depth > _MAX_DEPTH:
            raise Invalid(f"The filter is nested more than {_MAX_DEPTH} deep.")
        if self._accept("NOT"):
            return _negated(self._term(depth + 1))
        if self._accept("("):
            inner = self._joined("OR", depth + 1)
            self._expect(")")
            return inner
        if self._is_at_column():
            return self._comparison(self._column())
        value = self._operand("a column")
        if self._next.text not in _SIGNS:
            self._fail("a comparison")
        operator = _SIGNS[self._take().text]
        return Comparison(self._column(), _MIRRORED.get(operator, operator), (value,))

    def _is_at_column(self) -> bool:
        kind, text = self._next
        if kind == "word" and text.lower() not in _KEYWORDS and self._tokens[self._at + 1].text == "(":
            raise Invalid(f"A filter cannot call a function, such as {text[:60]}(). {_HELP}")
        if text.lower() == "select":
            raise Invalid(f"A filter cannot hold a subquery. {_HELP}")
        if text.lower() in _TYPED and self._tokens[self._at + 1].kind == "text":
            return False
        return kind == "quoted" or (kind == "word" and text.lower() not in _KEYWORDS)

    def _column(self) -> str:
        if not self._is_at_column():
            self._fail("a column")
        kind, text = self._take()
        return text[1:-1].replace('""', '"') if kind == "quoted" else text

    def _operand(self, wanted: str = "a value") -> Operand:
        if self._is_at_column():
            raise Invalid(
                f"The filter has {self._next.text[:60]} where a value should be. "
                "Write text in single quotes, and an attribute as :name. A filter has no clock."
            )
        if self._next.text.lower() in _TYPED:
            self._take()
        kind, text = self._next
        if text.lower() == "null":
            raise Invalid("Nothing equals NULL. Write IS NULL or IS NOT NULL.")
        if kind not in ("text", "attribute", "number") and text.lower() not in ("true", "false"):
            self._fail(wanted)
        self._take()
        if kind == "text":
            return Operand("text", text[1:-1].replace("''", "'"))
        return Operand("attribute", text[1:].lower()) if kind == "attribute" else Operand("bare", text.lower())

    def _list(self) -> tuple[Operand, ...]:
        if self._next.kind == "attribute":
            return (self._operand(),)
        self._expect("(")
        operands = [self._operand()]
        while self._accept(","):
            operands.append(self._operand())
        self._expect(")")
        return tuple(operands)

    def _comparison(self, column: str) -> Filter:
        if self._next.text in _SIGNS:
            return Comparison(column, _SIGNS[self._take().text], (self._operand(),))
        if self._accept("IS"):
            operator = "IS NOT NULL" if self._accept("NOT") else "IS NULL"
            self._expect("NULL")
            return Comparison(column, operator)
        if self._next.kind == "end" or self._next.text.upper() in ("AND", "OR", ")"):
            return Comparison(column, "IN", (Operand("bare", "true"),))
        negated = self._accept("NOT")
        found: Filter
        if self._accept("IN"):
            found = Comparison(column, "IN", self._list())
        elif self._accept("BETWEEN"):
            low = Comparison(column, ">=", (self._operand(),))
            self._expect("AND")
            found = Joined("AND", (low, Comparison(column, "<=", (self._operand(),))))
        else:
            self._fail("a comparison")
        return _negated(found) if negated else found


@lru_cache(maxsize=1024)
def parse(text: str) -> Filter:
    if len(text) > MAX_LENGTH:
        raise Invalid(f"The filter is longer than {MAX_LENGTH:,} characters. An attribute can hold a long list.")
    if not names.is_text(text):
        raise Invalid("The filter holds characters that are not text.")
    return _Parser(text).whole()
