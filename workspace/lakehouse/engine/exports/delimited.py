"""CSV. Text is always quoted, so a null, which is an empty field, differs from an empty text."""

import re
from collections.abc import Iterable
from pathlib import Path

from ...formulas import inert
from ..pages import dumps
from ..values import Result

_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")


def _field(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int | float):
        return repr(value)
    text = value if isinstance(value, str) else dumps(value)
    if not _NUMBER.fullmatch(text):  # decimals and large integers arrive as text, and their sign is no formula
        text = inert(text)
    return '"' + text.replace('"', '""') + '"'


def _line(values: Iterable[object]) -> str:
    return ",".join(map(_field, values)) + "\r\n"


def write(result: Result, target: Path) -> int:
    """Returns the number of rows."""
    count = 0
    with target.open("w", encoding="utf-8-sig", newline="") as file:  # the mark makes Excel read UTF-8
        file.write(_line(result.columns))
        for row in result.rows:
            file.write(_line(row))
            count += 1
    return count
