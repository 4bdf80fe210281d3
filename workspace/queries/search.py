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


def containing(word: str, *fields: str) -> Q:
    """Any of the fields has the word, in any letter case. SQLite's LIKE folds the case of ASCII only."""
    word = word[:200]
    if word.isascii():
        return Q(*((f"{field}__icontains", word) for field in fields), _connector=Q.OR)
    spellings = "|".join(map(re.escape, (word, names.key(word), json.dumps(word)[1:-1])))  # the last is for JSON
    return Q(*((f"{field}__iregex", spellings) for field in fields), _connector=Q.OR)


def matching(rows: _Rows, text: str) -> _Rows:
    """Tables or volumes that have every word in their layer's name, their own or their description."""
    for word in text.replace(".", " ").replace("/", " ").split()[:20]:
        rows = rows.filter(containing(word, "key", "layer__key", "description"))
    return rows
