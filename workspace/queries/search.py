"""Finding rows in an already restricted queryset: by id, or by the words of a search box."""

import json
import re
from typing import Any, TypeVar

from django.db.models import Model, Q, QuerySet

from workspace.errors import NotFound
from workspace.lakehouse import names

_M = TypeVar("_M", bound=Model)
_Rows = TypeVar("_Rows", bound=QuerySet[Any])


def find(rows: QuerySet[_M], pk: int, what: str) -> _M:
    if row := rows.filter(pk=pk).first():
        return row
    raise NotFound(f"The {what} was not found.")


def _spellings(word: str) -> str:
    """A pattern. SQLite holds the letters of JSON as escapes, which differ between the cases."""

    def any_form(letter: str) -> str:
        escapes = (json.dumps(form)[1:-1] for form in (letter.lower(), letter.upper()))
        return f"(?:{'|'.join(map(re.escape, dict.fromkeys((letter, *escapes))))})"

    return f"{re.escape(names.key(word))}|{''.join(map(any_form, word))}"


def containing(word: str, *fields: str) -> Q:
    """Any of the fields has the word, in any letter case. SQLite's LIKE folds the case of ASCII only."""
    word = word[:200]
    if word.isascii():
        return Q(*((f"{field}__icontains", word) for field in fields), _connector=Q.OR)
    return Q(*((f"{field}__iregex", _spellings(word)) for field in fields), _connector=Q.OR)


def naming_a_column(word: str) -> Q:
    """For tables: the word is in a column's name. That may be a hidden one, so this only narrows a search down."""
    return Q(columns__iregex=rf'"name": "(?:[^"\\]|\\.)*(?:{_spellings(word[:200])})')


def name_words(text: str) -> list[str]:
    """The words of a search, in which a full name counts as its layer and its own name."""
    return text.replace(".", " ").replace("/", " ").split()[:20]


def matching(rows: _Rows, text: str) -> _Rows:
    """Tables or volumes that have every word in their layer's name, their own or their description."""
    for word in name_words(text):
        rows = rows.filter(containing(word, "key", "layer__key", "description"))
    return rows
