"""The plain word filter behind list pages and `list_tables`."""

from typing import Any, TypeVar

from django.db.models import Q, QuerySet

from workspace import access

_Rows = TypeVar("_Rows", bound=QuerySet[Any])


def matching(rows: _Rows, text: str) -> _Rows:
    """Tables or volumes that have every word in their layer's name, their own or their description."""
    for word in text.replace(".", " ").replace("/", " ").split()[:20]:
        key = access.search_key(word[:200])
        rows = rows.filter(Q(key__contains=key) | Q(layer__key__contains=key) | Q(description__icontains=key))
    return rows
