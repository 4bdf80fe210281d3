"""Tells a response that has no records from a record that has an empty list."""

import json
import re
from collections.abc import Iterator
from typing import Any

from . import json_shapes as shapes
from .json_shapes import Keys, Object, Part

_DEEPEST = 3
_AT_THE_TOP = (*shapes.RECORDS_UNDER, "value")
_ABOUT_A_PAGE = ("paging", "pagination", "metadata", "response_metadata")
_TALLY = re.compile(r"total|(?<!ac)(?<!dis)count$", re.IGNORECASE)


def empty_list(document: Object, parts: list[Part]) -> str:
    """The name of the list that would hold a response's records, if it has none. `parts` are its tables."""
    if "data" in document and document["data"] is None and reported_error(document):
        return "data"
    lists = [path for path, value in _entries(document) if value == [] and _could_hold_records(path)]
    if not lists:
        return ""
    empty = next(filter(_is_named_as_records, lists), lists[0])
    if parts:
        is_response = _is_named_as_records(empty) and all(
            shapes.is_aside(part) or shapes.names_columns_of(empty, part.path) for part in parts
        )
    else:
        others = {path: shapes.under(document, path) for path in shapes.keys_beside(document, [empty])}
        is_response = all(_comes_with(empty, path, value) for path, value in others.items())
        if _is_named_as_records(empty) and not any(path[-1].lower() in shapes.IDENTITY for path in others):
            is_response |= _counts_none(document)
    return ".".join(empty) if is_response else ""


def reported_error(document: Object) -> str:
    """What a response says went wrong, as JSON."""
    errors = (value for key, value in document.items() if key.lower() in ("error", "errors") and value)
    return next((json.dumps(error, ensure_ascii=False) for error in errors), "")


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
    if path[0].lower() in shapes.ASIDES or key in _ABOUT_A_PAGE or shapes.names_columns_of(records, path):
        return True
    if value and _TALLY.search(key):  # a page past the last has a total, but `total_revenue` is a figure to load
        return type(value) in (int, str) and _is_named_as_records(records)
    return bool(shapes.ABOUT_A_RESPONSE.search(key))


def _counts_none(document: Object) -> bool:
    """As in `"totalResults": 0`, or `"total": {"value": 0}`."""
    tallies = (value for path, value in _entries(document) if _TALLY.search(path[-1]))
    counts = (value.get("value") if isinstance(value, dict) else value for value in tallies)
    return any(type(count) is int and count == 0 for count in counts)
