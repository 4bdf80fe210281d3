"""Finding rows in an already restricted queryset: by id, or by the words of a search box."""

from typing import Any, TypeVar

from django.db.models import Model, Q, QuerySet

from workspace import access
from workspace.errors import NotFound

_M = TypeVar("_M", bound=Model)
_Rows = TypeVar("_Rows", bound=QuerySet[Any])


def find(rows: QuerySet[_M], pk: int, what: str) -> _M:
    if row := rows.filter(pk=pk).first():
        return row
    raise NotFound(f"The {what} was not found.")


def matching(rows: _Rows, text: str) -> _Rows:
    """Tables or volumes that have every word in their layer's name, their own or their description."""
    for word in text.replace(".", " ").replace("/", " ").split()[:20]:
        key = access.search_key(word[:200])
        rows = rows.filter(Q(key__contains=key) | Q(layer__key__contains=key) | Q(description__icontains=key))
    return rows
