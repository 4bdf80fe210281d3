"""Finds the header among the first rows of a CSV file or a sheet, and names the columns."""

import re
import unicodedata
from dataclasses import dataclass

from workspace.errors import Invalid
from workspace.lakehouse import names

from .job import Job, shown
from .readings import MISSING, NATIVE

Row = tuple[int, list[str]]  # the line on which it starts, and its cells
HEAD_ROWS = 200
_LONGEST_PREAMBLE = 30
_DATE = re.compile(r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})([ T].*)?")
_NUMBER = re.compile(r"[-−+(]?(R?\$|€|£)?\s?\d[\d.,\s]*([eE][-+]?\d+)?[)%]?")
_YEAR = re.compile(r"(19|20)\d\d")
_TOTAL = re.compile(r"(grand |sub-?)?(total|totals|totais|sum|soma)( geral| general)?:?", re.IGNORECASE)


@dataclass
class Header:
    line: int  # 0 if there is none
    cells: list[str]


def is_blank(cells: list[str]) -> bool:
    return not "".join(cells).strip().strip("\x1a")  # DOS programs end a file with it


def last_filled(cells: list[str]) -> int:
    return next((index for index in range(len(cells), 0, -1) if cells[index - 1].strip()), 0)


def find(job: Job, head: list[Row]) -> Header:
    rows = [(line, [cell.lstrip(NATIVE).strip() for cell in cells]) for line, cells in head]
    rows = [row for row in rows if any(row[1])]
    if not rows:
        raise Invalid("It is empty.")
    if job.options.header_row is None:
        return _detect(job, rows)
    if job.options.header_row == 0:
        return Header(0, [""] * len(rows[0][1]))
    for line, cells in rows:
        if line == job.options.header_row:
            return Header(line, cells)
    raise Invalid(f"Row {job.options.header_row} is empty, so --header-row cannot name it.")


def _detect(job: Job, rows: list[Row]) -> Header:
    kinds = [[_kind(cell) for cell in cells] for _, cells in rows[:HEAD_ROWS]]
    index = _after_preamble(rows, kinds)
    line, cells = rows[index]
    if index:
        first = next(cell for cell in rows[0][1] if cell)
        job.warn(
            f"Row {line} was taken as the header, and what is above it was left out, from {shown(first)} on. "
            "If that is wrong, set --header-row."
        )
    values = [cell for cell, kind in zip(cells, kinds[index], strict=True) if kind in ("number", "date")]
    if not values or all(_YEAR.fullmatch(value) for value in values) or _heads(kinds, index, any_kind=True):
        return Header(line, cells)
    if index:
        job.warn(f"The header holds values, such as {shown(values[0])}. If it is data, set --header-row to 0.")
        return Header(line, cells)
    job.warn(
        f"The first row holds values, such as {shown(values[0])}, so it was read as data and the columns "
        f"were numbered. If it is the header, set --header-row to {line}."
    )
    return Header(0, [""] * len(cells))


def _kind(cell: str) -> str:
    if not cell:
        return ""
    if _DATE.fullmatch(cell):
        return "date"
    return "number" if _NUMBER.fullmatch(cell) else "missing" if cell.lower() in MISSING else "text"


def _heads(kinds: list[list[str]], index: int, any_kind: bool = False) -> bool:
    """Whether this row has a name above a column of numbers or dates."""
    for position, kind in enumerate(kinds[index]):
        if kind == "text" or (any_kind and kind == "date"):
            below = [row[position] for row in kinds[index + 1 : index + 21] if position < len(row)]
            below = [other for other in below if other not in ("", "missing")]
            if below and sum(other not in ("text", kind) for other in below) >= 0.8 * len(below):
                return True
    return False


def _after_preamble(rows: list[Row], kinds: list[list[str]]) -> int:
    """How many rows of titles, export details and group names stand above the header."""
    filled = [sum(map(bool, row)) for row in kinds]
    left = min(next(i for i, kind in enumerate(row) if kind) for row in kinds)
    for index in range(min(len(kinds) - 1, _LONGEST_PREAMBLE)):
        later = sorted(filled[index + 1 :])
        usual = later[len(later) // 2]
        named = all(kind in ("", "text") for kind in kinds[index])
        gap = rows[index + 1][0] > rows[index][0] + 1
        # The header is the next row that is as full as the data, if that row is made of names.
        rival = next((i for i in range(index + 1, len(kinds)) if filled[i] >= usual), index + 1)
        rival_named = all(
            kind in ("", "text") or _YEAR.fullmatch(cell)
            for kind, cell in zip(kinds[rival], rows[rival][1], strict=True)
        )
        lone = filled[index] == 1 and (usual > 2 or bool(kinds[index][left : left + 1] != [""]))
        if filled[index] < usual:
            if rival_named and (lone or gap or _heads(kinds, rival) or not named):
                continue
            if lone and _heads(kinds, rival, any_kind=True):
                continue
        elif _is_detail(rows, kinds, index):
            continue
        return index
    last = min(len(kinds) - 1, _LONGEST_PREAMBLE)
    return last if filled[last] > max(filled[:last], default=0) else 0


def _is_detail(rows: list[Row], kinds: list[list[str]], index: int) -> bool:
    """Whether a row as wide as the table is one of a few that an empty row parts from a clear header."""
    for after in range(index + 1, min(len(kinds), index + 8)):
        if rows[after][0] > rows[after - 1][0] + 1:
            return set(kinds[after]) <= {"", "text"} and _heads(kinds, after) and not _heads(kinds[:after], index)
    return False


def column_names(job: Job, cells: list[str]) -> list[str]:
    """A distinct name for each column. Names that the file spells out are never displaced by made-up ones."""
    wanted = [unicodedata.normalize("NFC", " ".join(cell.replace("\0", "").split())) for cell in cells]
    spelled = {names.key(name) for name in wanted}
    taken: set[str] = set()
    result = []
    for position, cell in enumerate(wanted, 1):
        name = stem = cell or f"column_{position}"
        suffix = 1
        while names.key(name) in taken or (name != cell and names.key(name) in spelled):
            suffix += 1
            name = f"{stem}_{suffix}"
        if cell and name != cell:
            job.warn(f"The name {shown(cell)} is repeated, so column {position} is called {shown(name)}.")
        taken.add(names.key(name))
        result.append(name)
    return result


def check_last_row(job: Job, cells: list[str]) -> None:
    first = next((cell.strip() for cell in cells if cell.strip()), "")
    if _TOTAL.fullmatch(first):
        job.warn(
            f"The last row starts with {shown(first)} and was loaded as data, so sums would count it. "
            f"To leave it out, set --skip-footer to {job.options.skip_footer + 1}."
        )
