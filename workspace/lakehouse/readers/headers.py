"""Finds the header among the first rows of a CSV file or a sheet, and names the columns."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from workspace.errors import Invalid
from workspace.lakehouse import names

from . import amounts, tiers, titles
from .cells import Row as Row
from .cells import (
    are_names,
    at,
    bare,
    column_kinds,
    count_valued,
    data_below,
    filled,
    is_record,
    is_ruled,
    is_year,
    kind,
    names_over_values,
)
from .cells import is_blank as is_blank
from .cells import last_filled as last_filled
from .job import Job, Remark, shown
from .orders import Empty
from .tiers import Merge
from .totals import check_last_row as check_last_row

HEAD_ROWS = 200


@dataclass
class Header:
    line: int  # of its first row; 0 if there is none
    cells: list[str]
    rows: list[Row] = field(default_factory=list)  # as they are written
    titles: list[Row] = field(default_factory=list)  # the rows above it
    rivals: list[int] = field(default_factory=list)  # lines under it that were warned of, as they may hold names

    @property
    def last_line(self) -> int:
        return self.rows[-1][0] if self.rows else self.line

    @property
    def settings(self) -> dict[str, int]:
        return {"header_row": self.line, "header_rows": len(self.rows)}

    def positions_of(self, columns: Iterable[str]) -> list[int]:
        """By the names that the table will give them."""
        keys = set(map(names.key, columns))
        given = _distinct_names(self.cells) if keys else []
        return [position for position, name in enumerate(given) if names.key(name) in keys]


def rows_needed(job: Job) -> int:
    """How many of the first rows `find` should be given."""
    return HEAD_ROWS + (job.options.header_row or 0)


def find(job: Job, head: list[Row], merges: Sequence[Merge] = ()) -> Header:
    first, count = job.options.header_row, job.options.header_rows
    head = [row for row in head if filled(row[1])]
    if not head:
        raise Empty("It is empty.")
    if first and job.options.drops(first):
        raise Invalid(f"Row {first} cannot be both the header and one of --drop-rows.")
    if first is None and count is None:
        head = [row for row in head if not is_ruled(row[1])] or head
    head = [row for row in head if not job.options.drops(row[0])]
    if not head:
        raise Invalid("--drop-rows leaves out all of its first rows. To start further down, set --header-row.")
    rows = [(line, list(map(bare, cells))) for line, cells in head]
    if first == 0:
        return Header(0, [""] * len(rows[0][1]))
    if first is None:
        rows = titles.made_whole(head, rows)
        index = titles.count(rows[:HEAD_ROWS], job.options.keep_ragged)
        places = tiers.find(rows[:HEAD_ROWS], merges) or range(index, index + 1)
    elif first in (lines := [line for line, _ in rows]):
        places = range(lines.index(first), lines.index(first) + 1)
    else:
        raise Invalid(f"Row {first} is empty, so --header-row cannot name it.")
    own = rows[places.start : places.start + (count or len(places))]
    if count and len(own) < count:
        raise Invalid(f"It has too few rows for a header of {count}, which --header-rows asks for.")
    header = Header(own[0][0], tiers.joined(own, merges), own, rows[: places.start])
    if first is not None:
        return header
    if len(records := [line for line, cells in header.titles if is_record(cells)]) > 2:
        job.warn(
            f"Row {header.line} was taken as the header, so {len(records)} rows with numbers above it were left out, "
            f"from row {records[0]} on. If they are the table, set --header-row."
        )
    elif header.titles:
        job.warn(
            f"Row {header.line} was taken as the header, and what is above it was left out, "
            f"from {shown(filled(rows[0][1])[0])} on. If that is wrong, set --header-row"
            f"{' and --header-rows' if len(filled(header.titles[-1][1])) > 1 else ''}."
        )
    if count:
        return header
    if len(own) > 1:
        job.warn(
            f"Rows {header.line} to {header.last_line} were joined as the header, as in "
            f"{shown(filled(header.cells)[-1])}. If that is wrong, set --header-row and --header-rows."
        )
        return header
    return _checked(job, header, rows[places.stop :])


def _checked(job: Job, header: Header, below: list[Row]) -> Header:
    """A header of one row, or none if that row is data. What is in doubt is said."""
    if value := _value_among_names(header.cells, [cells for _, cells in below]):
        if header.titles:
            job.warn(f"The header holds values, such as {shown(value)}. If it is data, set --header-row to 0.")
            return header
        job.warn(
            f"The first row holds values, such as {shown(value)}, so it was read as data and the columns "
            f"were numbered. If it is the header, set --header-row to {header.line}."
        )
        return Header(0, [""] * len(header.cells))
    if len(figures := [cell for cell in header.cells if _is_figure(cell)]) > 1:
        job.warn(f"The header holds values, such as {shown(figures[0])}. If it is data, set --header-row to 0.")
    if places := _further_names(header.cells, below):
        header.rivals = [line for line, _ in below[: places[-1] + 1]]
        line, cells = below[places[0]]
        name = (names_over_values(cells, column_kinds(data_below(below, places[0]))) or filled(cells))[-1]
        job.warn(
            f"Row {line} was loaded as data, but may hold names, such as {shown(name)}. If it is the "
            f"header, set --header-row to {line}. If it is part of it, set --header-rows to {places[-1] + 2}."
        )
    return header


def _is_figure(cell: str) -> bool:
    """Unlike the numbers that name columns, such as 3, 2026, 500 or 202601."""
    return kind(cell) == "number" and len(cell.strip("0")) > 4 and not is_year(cell[:4])


def _value_among_names(cells: list[str], below: list[list[str]]) -> str:
    """A number or a date that makes data of the row."""
    values = {position: cell for position, cell in enumerate(cells) if kind(cell) in ("number", "date")}
    if not values or titles.heads_values([list(map(kind, row)) for row in [cells, *below[:20]]], 0, any_kind=True):
        return ""
    if all(map(is_year, values.values())):  # years are names, unless their columns hold nothing else
        under = filled([at(row, position) for row in below for position in values])
        if not (under and all(map(is_year, under))):
            return ""
    return next(iter(values.values()))


def _is_amount(word: str, position: int, rows: list[Row]) -> bool:
    """`120 kg` is a value if others in its column have the unit. `1000 t` above plain numbers is their scale."""
    amount = amounts.evident(word)
    others = (at(cells, position) for _, cells in rows if at(cells, position) != word)
    return amount is not None and amount.unit in amounts.units_in(others)


def _further_names(names: list[str], below: list[Row]) -> list[int]:
    """The places of rows, right under the header or nearly, that could be a header too."""
    places = []
    for place, (_, cells) in enumerate(below[:-1][: tiers.MOST_ROWS]):
        if filled(cells) == filled(names) or not are_names([cell for cell in cells if kind(cell) != "missing"]):
            break
        is_section = filled(cells) == cells[:1]
        words = names_over_values(cells, column_kinds(data_below(below, place)))
        if not is_section and not all(_is_amount(word, cells.index(word), below) for word in words):
            places.append(place)
    if places:
        return places
    # Some exports start with a small table of details: a row of names, and a row of their values.
    if len(below) > 2 and are_names(cells := below[1][1]) and filled(cells) != filled(names):
        kinds = column_kinds(data_below(below, 1))
        if len(set(names_over_values(cells, kinds))) == count_valued(kinds) > 2:
            return [1]
    if len(below) < 2 or any(kind(cell) not in ("", "text") for cell in below[0][1]):
        return []
    written = {position: cell for position, cell in enumerate(below[0][1]) if cell}
    is_new = all(cell != at(row, position) for _, row in below[1:21] for position, cell in written.items())
    return [0] if is_new and any(position and not at(names, position) for position in written) else []


def column_names(job: Job, cells: list[str]) -> list[str]:
    """A distinct name for each column, with a warning for those that had to change."""
    given, remarks = _distinct_names(cells), []
    for position, (cell, name) in enumerate(zip(map(_tidy, cells), given, strict=True), 1):
        if cell and name != cell:
            text = f"The name {shown(cell)} is repeated, so column {position} is called {shown(name)}."
            remarks.append(Remark(name, "were renamed, as their names are repeated", text))
    job.warn_of_columns(remarks)
    return given


def _tidy(cell: str) -> str:
    return unicodedata.normalize("NFC", " ".join(cell.replace("\0", "").split()))


def _distinct_names(cells: list[str]) -> list[str]:
    """Names that the file spells out are never displaced by made-up ones."""
    wanted = list(map(_tidy, cells))
    spelled = {names.key(name) for name in wanted}
    taken: set[str] = set()
    result = []
    for position, cell in enumerate(wanted, 1):
        name = stem = cell or f"column_{position}"
        suffix = 1
        while names.key(name) in taken or (name != cell and names.key(name) in spelled):
            suffix += 1
            name = f"{stem}_{suffix}"
        taken.add(names.key(name))
        result.append(name)
    return result
