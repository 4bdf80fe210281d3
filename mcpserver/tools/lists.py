"""Lists that fit in one reply."""

from collections.abc import Callable
from typing import Annotated, Any

from django.conf import settings
from django.db.models import QuerySet

from workspace.errors import Invalid
from workspace.lakehouse.engine.pages import json_size

from .registry import Result

PageToken = Annotated[str | None, "The next_page_token of the previous reply, to get the next page."]


def paged(key: str, rows: QuerySet[Any], show: Callable[[Any], Result], page_token: str | None) -> Result:
    """`rows` must be ordered. The token is only an offset: each page is filtered afresh for its caller."""
    if page_token and not (page_token.isascii() and page_token.isdecimal() and len(page_token) < 10):
        raise Invalid("page_token is not valid. Pass the next_page_token of an earlier reply, unchanged.")
    start, room = int(page_token or 0), settings.NEKT_REPLY_BYTES - 200
    items: list[Result] = []
    for item in map(show, rows[start : start + settings.NEKT_REPLY_ROWS]):
        room -= json_size(item) + 1
        if room < 0 and items:
            break
        items.append(item)
    total, end = rows.count(), start + len(items)
    return {key: items, "total": total} | ({"next_page_token": str(end)} if end < total else {})
