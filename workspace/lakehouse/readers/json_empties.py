"""Tells a response that has no records from a record that has an empty list."""

import json
import re
from collections.abc import Iterator
from typing import Any

from . import json_shapes as shapes
from .json_shapes import Keys, Object, Part

_DEEPEST = 3
_AT_THE_TOP = (*shapes.RECORDS_UNDER, "value", "content", "result")
_ABOUT_A_PAGE = re.compile("page|paging|pagination|page_?info|cursors?|status|error|(response_)?metadata")
_COUNT = re.compile(
    r"total|count|@odata\.count|num_?found|(result|record|row)s?_?count"
    "|total_?(count|size|results|items|records|rows|elements|entries|hits)"
)
_OF_PAGING = re.compile(".*(page|paging|pagination|cursor).*|limit|offset|skip|query|meta|hits")
_FIGURE = re.compile("(?!.*page).*(total|count)")  # such as `total_revenue`, but not `totalPages`


def empty_list(document: Object, parts: list[Part]) -> str:
    """The name of the list that would hold a response's records, if it has none. `parts` are its tables."""
    has_failed = bool(reported_error(document)) and ("data" in document or document.get("success") is False)
    nothing: list[Any] = [[], None] if has_failed else [[]]
    lists = [path for path, value in _entries(document) if value in nothing and _could_hold_records(path)]
    if not lists:
        return ""
    empty = next(filter(_is_named_as_records, lists), lists[0])
    if not all(shapes.is_aside(part) or shapes.names_columns_of(empty, part.path) for part in parts):
        return ""
    others = {path: shapes.under(document, path) for path in shapes.keys_beside(document, [empty])}
    is_response = all(_comes_with(empty, path, value) for path, value in others.items())
    has_id = any(path[-1].lower() in shapes.IDENTITY for path in others)
    if _is_named_as_records(empty) and len(empty) < _DEEPEST and not has_id:
        is_response |= bool(parts) or _counts_none(document)
    return ".".join(empty) if is_response else ""


def reported_error(document: Object) -> str:
    """What a response says went wrong, as JSON."""
    for key, error in document.items():
        if key.lower() in ("error", "errors") and error:
            return json.dumps(document.get("message", error) if error is True else error, ensure_ascii=False)
    return ""


def _entries(value: Object, path: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    for key, inner in value.items():
        yield (*path, key), inner
        if isinstance(inner, dict) and len(path) + 1 < _DEEPEST:
            yield from _entries(inner, (*path, key))


def _could_hold_records(path: Keys) -> bool:
    if len(path) == 1:
        return path[0].lower() in _AT_THE_TOP
    return path[0].lower() in shapes.WRAPPERS and path[-1].lower() not in shapes.ASIDES


def _is_named_as_records(path: Keys) -> bool:
    return len(path) == 1 or path[-1].lower() in shapes.PAGE_UNDER


def _comes_with(records: Keys, path: Keys, value: Any) -> bool:
    """Whether a key beside the list only describes the response."""
    key = path[-1].lower()
    if path[0].lower() in shapes.ASIDES or _ABOUT_A_PAGE.fullmatch(key) or shapes.names_columns_of(records, path):
        return True
    if isinstance(value, dict | list) or (value and _FIGURE.match(key) and not _COUNT.fullmatch(key)):
        return False
    return bool(shapes.ABOUT_A_RESPONSE.search(key))


def _counts_none(document: Object) -> bool:
    """As in `"totalResults": 0`. A plain `total` may be that of an empty basket, so it needs a sign of paging."""
    entries = [(path[-1].lower(), value) for path, value in _entries(document)]
    counts = [(key, value.get("value") if isinstance(value, dict) else value) for key, value in entries]
    zeros = {key for key, count in counts if type(count) is int and count == 0 and _COUNT.fullmatch(key)}
    return any(_OF_PAGING.fullmatch(key) for key, _ in entries) if zeros == {"total"} else bool(zeros)
