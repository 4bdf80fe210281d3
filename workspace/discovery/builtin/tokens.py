"""Every way to cut a question into keywords, names and values."""

import re
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, NamedTuple

from .. import words
from . import lexicon
from .query import Field, Scope
from .vocabulary import KEYWORDS

LONGEST_PHRASE = 7

_PIECE = re.compile(
    r"""(?<!\w)(?:'(?P<single>.+?)'|"(?P<double>.+?)")(?!\w)"""
    r"|(?P<date>\d{4}-\d\d-\d\d)\b"
    r"|(?P<number>-?(?:[0-9]{1,3}(?:,[0-9]{3})+|[0-9]+)(?:\.[0-9]+)?)(?![\w-])"
    r"|(?P<possessive>(?<=\w)'s?(?!\w))|\w+(?:[-.@]\w+)*|[<>]=?|\S"
)
_QUOTES = str.maketrans("‘’“”`", '\'\'"""')
_INNER_SEPARATOR = re.compile(r"(?<=[^\W_])[-_](?=[^\W_])")
_BRITISH_ENDING = re.compile(r"(?<=[a-z]{3}[aeiou])lled\b")  # "cancelled", but not "filled"

# For a phrase, as `value_key` spells it: the columns that hold it, and how they spell it.
Values = Mapping[str, Mapping[Field, tuple[str, ...]]]


class Piece(NamedTuple):
    text: str
    kind: str  # single, double, date or number; empty for a word or a sign
    start: int
    end: int


class Token(NamedTuple):
    kind: str
    meaning: Any = None
    is_plural: bool = False


def plain_spelling(text: str) -> str:
    """Without case, accents or the kind of separator between words. The sign in "A-" or "-5" stays."""
    return _INNER_SEPARATOR.sub(" ", words.fold(text)).strip()


def value_key(text: str) -> str:
    return _BRITISH_ENDING.sub("led", plain_spelling(text))


class Question:
    def __init__(self, text: str) -> None:
        self.text = words.unaccent(text).translate(_QUOTES)
        self.pieces = [
            Piece(match[match.lastgroup or 0], match.lastgroup or "", *match.span())
            for match in _PIECE.finditer(self.text)
            if match.lastgroup != "possessive"
        ]

    def _spans(self, start: int) -> Iterator[tuple[int, list[Piece]]]:
        for end in range(start + 1, min(start + LONGEST_PHRASE, len(self.pieces)) + 1):
            yield end, self.pieces[start:end]

    def _value_keys(self, span: list[Piece]) -> list[str]:
        if any(piece.kind in ("single", "double") for piece in span):
            return [value_key(span[0].text)] if len(span) == 1 else []
        text = self.text[span[0].start : span[-1].end]
        if not any(char.isalnum() for char in text):
            return []  # a sign belongs to the word beside it
        if text.islower() and (len(text) < 3 or any(k != "VERB" for k, _ in KEYWORDS.get(text, []))):
            return []  # "in" is not the code of India
        key = value_key(text)
        return [key, key.removesuffix("s")] if len(text) > 4 and key.endswith("s") else [key]

    def phrases(self) -> set[str]:
        """All that might be a value."""
        spans = (span for start in range(len(self.pieces)) for _, span in self._spans(start))
        return {key for span in spans for key in self._value_keys(span) if key}

    def lattice(self, scope: Scope, values: Values) -> list[list[tuple[int, Token]]]:
        """For each piece, the tokens that can start there, each with the piece that follows it."""
        return [
            [(end, token) for end, span in self._spans(start) for token in self._read(start, span, scope, values)]
            for start in range(len(self.pieces))
        ]

    def unknown(self, scope: Scope, values: Values, ignoring: tuple[str, ...] = ()) -> list[str]:
        """The pieces that are no part of any token, other than of the kinds to ignore."""
        covered = {
            at
            for start, options in enumerate(self.lattice(scope, values))
            for end, token in options
            for at in range(start, end)
            if token.kind not in ignoring
        }
        return [piece.text for at, piece in enumerate(self.pieces) if at not in covered]

    def _read(self, start: int, span: list[Piece], scope: Scope, values: Values) -> Iterator[Token]:
        for key in self._value_keys(span):
            if held := tuple(item for item in values.get(key, {}).items() if item[0].table in scope.tables):
                yield Token("VALUE", held)
                break
        if len(span) == 1:
            yield from _literal(span[0])
        if not any(piece.kind in ("single", "double") for piece in span):
            opens = start == 0 or self.pieces[start - 1].text.lower() in (*".?,;", "and", "please", "you")
            yield from _keywords(span, opens)
        if len(span) == 1 and re.match(r"(?i)(number|count)s? of\b", self.text[span[0].start :]):
            return  # "the number of orders" is never a column `number`
        if all(re.search(r"\w", piece.text) for piece in span) and span[0].text.lower() != "the":
            yield from _names(span, scope)


def _literal(piece: Piece) -> Iterator[Token]:
    if piece.kind == "number":
        yield Token("NUMBER", piece.text.replace(",", ""))
    elif piece.kind and re.fullmatch(r"\d{4}-\d\d-\d\d", piece.text):
        try:
            yield Token("DATE", date.fromisoformat(piece.text))
        except ValueError:
            return
    elif not piece.kind and piece.text in ",;.?!$":
        yield Token("AND" if piece.text == "," else "FILLER")


def _keywords(span: list[Piece], opens: bool) -> Iterator[Token]:
    text = " ".join(piece.text for piece in span)
    # In mid-sentence, a capital marks a value: "grade A", "customers in IT".
    plain = text == text.lower() or text == "I" or (opens and text[1:] == text[1:].lower())
    for kind, meaning in KEYWORDS.get(text.lower(), []):
        if kind == "OPENING":
            if opens and plain:
                yield Token("FILLER")
        elif plain or kind == "MONTH":
            yield Token(kind, meaning)


def _names(span: list[Piece], scope: Scope) -> Iterator[Token]:
    found: dict[str, list[lexicon.Name]] = {}
    for swapped, spelling in enumerate(lexicon.spellings(lexicon.nouns(" ".join(p.text for p in span)))):
        for table in scope.tables:
            for name in lexicon.names(table).get(spelling, []):
                # "Of" before a table's name is grammar: the orders of customers are not `customer_orders`.
                if name.meaning not in scope.pointers and not (swapped and (name.kind == "TABLE" or name.qualified)):
                    found.setdefault(name.kind, []).append(name)
    is_plural = words.singular(last := span[-1].text.lower()) != last
    for kind, named in found.items():
        if kind == "COLUMN":
            yield Token(kind, tuple(named), is_plural)
        else:
            yield from (Token(kind, meaning, is_plural) for meaning in dict.fromkeys(name.meaning for name in named))
