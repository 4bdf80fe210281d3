"""A statement as the words that DuckDB's tokenizer finds. Words can be edited, and joined into SQL again."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

import duckdb

from ..reads import too_deep

# DuckDB's parser reads these as spaces. Its tokenizer reads them as letters, as sqlglot does with some.
ODD_SPACES = re.compile("[\u00a0\u2000-\u200f\u202f\u205f\u2060\u3000\ufeff]")
_QUOTED = re.compile(r"""["`]|[bBeEnNxX]?'|\$\w*\$""")
_QUOTES = ('"', "'", "`")


@dataclass(eq=False)
class Word:
    text: str
    gap: str = ""  # the spaces and comments after it
    key: str = ""  # the text in lower case. Empty where even a keyword is only a name
    inside: list["Word"] = field(default_factory=list)  # of an opening bracket: the words directly within

    @property
    def name(self) -> str:
        """The text without its quotes."""
        mark = self.text[:1]
        return self.text[1:-1].replace(mark + mark, mark) if mark in _QUOTES else self.text


def split(sql: str) -> list[Word]:
    """The first word is empty: it holds the gap that the statement starts with."""
    data = sql.encode()
    tokens = [*duckdb.tokenize(sql), (len(data), None)]
    words = [Word("", data[: tokens[0][0]].decode())]
    for (start, kind), (end, _) in pairwise(tokens):
        piece = data[start:end].decode()
        if kind == duckdb.token_type.comment:
            words[-1].gap += piece
        else:
            text = piece.rstrip(" \t\n\r\f\v")
            words.append(Word(text, piece[len(text) :], text.lower()))
    for before, word in pairwise(words):
        if before.key in (".", "as") and word.text.isidentifier():
            word.key = ""
        if word.key in (":", ":=", "=>") and before.text.isidentifier():
            before.key = ""
    return words


def join(words: list[Word]) -> str:
    return "".join(word.text + word.gap for word in words)


def levels(words: list[Word], max_depth: int) -> list[list[Word]]:
    """The words outside all brackets, then those directly within each pair. Sets each opening bracket's `inside`."""
    found: list[list[Word]] = [[]]
    unclosed = [found[0]]
    for word in words[1:]:
        if word.key in (")", "]", "}") and len(unclosed) > 1:
            unclosed.pop()
        unclosed[-1].append(word)
        if word.key in ("(", "[", "{"):
            if len(unclosed) > max_depth:
                raise too_deep(max_depth)
            word.inside = []
            found.append(word.inside)
            unclosed.append(word.inside)
    return found


def with_plain_spaces(sql: str) -> str:
    """Odd spaces become plain ones, except within quotes and comments."""
    while ODD_SPACES.search(sql):
        words = split(sql)
        odd = [word for word in words if ODD_SPACES.search(word.text) and not _QUOTED.match(word.text)]
        if not odd:
            break
        for word in odd:
            word.text = ODD_SPACES.sub(" ", word.text)
            if "$" in word.text or word.text.endswith((" e", " E")):
                break  # the space may have hidden the start of a string, so the later words are not known yet
        sql = join(words)
    return sql
