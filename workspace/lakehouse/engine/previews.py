"""Shortens the long cells of a preview, which is there to show how values look."""

import json
from collections.abc import Iterator
from typing import Any

_BLOB_LENGTH = 24  # of base64, which is enough to tell a file's kind


def _shortened(cell: Any, kind: str, length: int) -> Any:
    if not isinstance(cell, str | list | dict):
        return cell
    text = cell if isinstance(cell, str) else json.dumps(cell, ensure_ascii=False, separators=(",", ":"))
    if kind == "BLOB" and len(text) > 2 * _BLOB_LENGTH:
        return f"{text[:_BLOB_LENGTH]}…[cut: {len(text.rstrip('=')) * 3 // 4} bytes]"
    return cell if len(text) <= length else f"{text[:length]}…[cut: {len(text)} characters]"


def shortened(rows: Iterator[list[Any]], types: list[str], length: int) -> Iterator[list[Any]]:
    for row in rows:
        yield [_shortened(cell, kind, length) for cell, kind in zip(row, types, strict=True)]
