"""A rough look at the cells of a CSV file or a sheet: enough to tell a table from what surrounds it."""

import itertools
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from .readings import CURRENCY, CURRENCY_SIGNS, MISSING, NATIVE

Row = tuple[int, list[str]]  # the line on which it starts, and its cells
Kind = Literal["", "missing", "number", "date", "text"]
_DATE = re.compile(r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})([ T].*)?")
_NUMBER = re.compile(rf"[-−+(]?({CURRENCY})?\s*[-−(]?\.?\d[\d.,\s'’]*([eE][-+]?\d+)?[%{CURRENCY_SIGNS}]?[)-]?")
_NIL = re.compile(rf"({CURRENCY})\s*-|-\s*({CURRENCY})")
_RULE_MARKS = "-=_+:| "
_YEAR = re.compile(r"(19|20)\d\d")


class Entry(NamedTuple):
    """A row under the header that is not blank."""

    place: int  # among those, from 0
    line: int
    cells: list[str]
    after_gap: bool


def is_blank(cells: list[str]) -> bool:
    return not "".join(cells).strip().strip("\x1a")  # DOS programs end a file with it


def is_ruled(cells: list[str]) -> bool:
    """Whether the row is a line drawn across the table, as under the header of a database's printed result."""
    return not "".join(cells).strip(_RULE_MARKS) and any(re.search("---|===|___", cell) for cell in cells)


def last_filled(cells: list[str]) -> int:
    return next((index for index in range(len(cells), 0, -1) if cells[index - 1].strip()), 0)


def bare(cell: str) -> str:
    """A file that was joined to another keeps its byte-order mark."""
    return cell.lstrip(NATIVE + "\ufeff").strip()


def filled(cells: list[str]) -> list[str]:
    return [text for cell in cells if (text := bare(cell))]


def at(cells: list[str], position: int) -> str:
    return bare(cells[position]) if position < len(cells) else ""


def kind(cell: str) -> Kind:
    if not cell:
        return ""
    if _DATE.fullmatch(cell):
        return "date"
    if _NUMBER.fullmatch(cell):
        return "number"
    return "missing" if cell.lower() in MISSING or _NIL.fullmatch(cell) else "text"


def is_year(cell: str) -> bool:
    return bool(_YEAR.fullmatch(cell))


def are_names(cells: list[str]) -> bool:
    return all(kind(cell) == "text" or is_year(cell) for cell in filled(cells))


def is_record(cells: list[str]) -> bool:
    """Unlike a title or an export's details, which have a cell or two."""
    values = filled(cells)
    return len(values) > 2 and any(kind(value) == "number" and not is_year(value) for value in values)


def column_kinds(rows: Sequence[list[str]]) -> list[Kind]:
    """Of each column: `number` or `date` if four in five of its values are, and nothing if it has none."""
    kinds: list[Kind] = []
    for position in range(max(map(len, rows), default=0)):
        found = [one for row in rows if (one := kind(at(row, position))) not in ("", "missing")]
        if not found:
            kinds.append("")
        elif found.count("text") > 0.2 * len(found):
            kinds.append("text")
        else:
            kinds.append("date" if found.count("date") > found.count("number") else "number")
    return kinds


def count_valued(kinds: list[Kind]) -> int:
    return kinds.count("number") + kinds.count("date")


def names_over_values(cells: list[str], kinds: list[Kind]) -> list[str]:
    """The texts of a row that stand in columns of numbers or dates."""
    pairs = zip(map(bare, cells), kinds, strict=False)
    return [cell for cell, usual in pairs if usual in ("number", "date") and kind(cell) == "text"]


def data_below(rows: list[Row], index: int) -> list[list[str]]:
    """The first rows under one, up to the next of names alone. A lone name heads a section, and is passed over."""
    later = (cells for _, cells in rows[index + 1 : index + 21] if len(filled(cells)) > 1 or not are_names(cells))
    return list(itertools.takewhile(lambda cells: not are_names(cells), later))


def is_prose(cells: list[str]) -> bool:
    """Whether the fields are a sentence that was split at its commas."""
    later = cells[1 : last_filled(cells)]
    return bool(later) and all(cell.startswith(" ") for cell in later)


def are_apart(above: Row, below: Row) -> bool:
    """Whether an empty row lies between them."""
    return below[0] > above[0] + 1 + sum(cell.count("\n") for cell in above[1])
