"""Cuts what goes into the activity log down to a size in bytes. Every cut leaves a mark."""

import hashlib
import json
import re
from typing import Any

_ITEM_BYTES = 1000  # of one text inside a list or a detail
_MARK_BYTES = 50  # room for the mark that ends a list or a detail
_BULK_KEPT = 60
# A text, a quoted name, a comment or white space. What lies between these is the query's structure.
_BULK = re.compile(r"""'[^']*'?|"[^"]*"?|--[^\n]*|/\*.*?(?:\*/|\Z)|\s+""", re.DOTALL)


def storable(text: str) -> str:
    """PostgreSQL stores no NUL, and neither database half of a surrogate pair."""
    return text.replace("\0", "\\0").encode(errors="backslashreplace").decode()


def mark(length: int) -> str:
    return f"… [cut from {length:,} characters]"


def is_cut(kept: str) -> bool:
    return "… [cut from " in kept


def text(whole: str, max_bytes: int) -> str:
    data = storable(whole[: max_bytes + 1]).encode()
    if len(data) <= max_bytes:
        return data.decode()
    ending = mark(len(whole))
    return data[: max_bytes - len(ending.encode())].decode(errors="ignore") + ending


def sql(whole: str, max_bytes: int) -> str:
    """Long comments, texts and white space go first, so that they do not crowd out the query. Then its middle goes.

    The checksum lets an auditor match the row with a full text from elsewhere.
    """
    whole = storable(whole)
    data = whole.encode()
    if len(data) <= max_bytes:
        return whole
    ending = f"\n[cut from {len(whole):,} characters, SHA-256 {hashlib.sha256(data).hexdigest()}]"
    gap = "\n[…]\n"
    room = max_bytes - len(ending) - len(gap.encode())
    data = _BULK.sub(_shorter, whole).encode()
    if len(data) <= room:
        return data.decode() + ending
    half = room // 2
    return data[:half].decode(errors="ignore") + gap + data[-half:].decode(errors="ignore") + ending


def _shorter(bulk: re.Match[str]) -> str:
    found = bulk[0]
    if len(found) <= 5 * _BULK_KEPT:
        return found
    return f"{found[:_BULK_KEPT]}[…]{found[-_BULK_KEPT:]}"


def value(whole: Any, max_bytes: int) -> Any:
    """A JSON value that takes about `max_bytes` at most, as it is stored."""
    if isinstance(whole, str):
        return text(whole, _ITEM_BYTES)
    if isinstance(whole, list | tuple):
        return _list(whole, max_bytes)
    if isinstance(whole, dict):
        return _mapping(whole, max_bytes)
    return whole


def _list(whole: list[Any] | tuple[Any, ...], max_bytes: int) -> list[Any]:
    kept: list[Any] = []
    room = max_bytes - _MARK_BYTES
    for item in whole:
        item = value(item, room)
        room -= len(json.dumps(item)) + 2
        if room < 0:
            return [*kept, f"… [cut from {len(whole):,} items]"]
        kept.append(item)
    return kept


def _mapping(whole: dict[Any, Any], max_bytes: int) -> dict[str, Any]:
    """Lists and mappings share the room, so that a long one leaves some for the entries after it."""
    kept: dict[str, Any] = {}
    room = max_bytes - _MARK_BYTES
    share = room // (1 + sum(isinstance(item, list | tuple | dict) for item in whole.values()))
    for key, item in whole.items():
        entry = {text(str(key), _ITEM_BYTES): value(item, share)}
        room -= len(json.dumps(entry))
        if room < 0:
            return kept | {"…": f"[cut from {len(whole):,} items]"}
        kept |= entry
    return kept
