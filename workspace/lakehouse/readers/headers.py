"""Finds the header among the first rows of a CSV file or a sheet, and names the columns."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from workspace.errors import Invalid
from workspace.lakehouse import names

from . import tiers
from .cells import (
    Kind,
    are_apart,
    are_names,
    at,
    bare,
    column_kinds,
    data_below,
    filled,
    is_prose,
    is_record,
    is_ruled,
    is_year,
    kind,
    names_over_values,
)
from .cells import Row as Row
from .cells import is_blank as is_blank
from .cells import last_filled as last_filled
from .job import Job, Remark, shown
from .tiers import Merge
from .totals import check_last_row as check_last_row

HEAD_ROWS = 200
_LONGEST_PREAMBLE = 30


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


def rows_needed(job: Job) -> int:
    """How many of the first rows `find` should be given."""
    return HEAD_ROWS + (job.options.header_row or 0)


def find(job: Job, head: list[Row], merges: Sequence[Merge] = ()) -> Header:
    first, count = job.options.header_row, job.options.header_rows
    head = [row for row in head if filled(row[1])]
    if not head:
        raise Invalid("It is empty.")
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
        rows = _with_whole_titles(head, rows)
        index = _after_preamble(rows[:HEAD_ROWS])
        if len(rows[index][1]) == 1 and not job.options.keep_ragged:
            index = _after_lines_of_text(rows[:HEAD_ROWS]) or index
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
    if not values or _heads([list(map(kind, row)) for row in [cells, *below[:20]]], 0, any_kind=True):
        return ""
    if all(map(is_year, values.values())):  # years are names, unless their columns hold nothing else
        under = filled([at(row, position) for row in below for position in values])
        if not (under and all(map(is_year, under))):
            return ""
    return next(iter(values.values()))


def _further_names(names: list[str], below: list[Row]) -> list[int]:
    """The places of rows, right under the header or nearly, that could be a header too."""
    places = []
    for place, (_, cells) in enumerate(below[:-1][: tiers.MOST_ROWS]):
        if filled(cells) == filled(names) or not are_names([cell for cell in cells if kind(cell) != "missing"]):
            break
        is_section = filled(cells) == cells[:1]
        if not is_section and names_over_values(cells, column_kinds(data_below(below, place))):
            places.append(place)
    if places:
        return places
    # Some exports start with a small table of details: a row of names, and a row of their values.
    if len(below) > 2 and are_names(cells := below[1][1]) and filled(cells) != filled(names):
        kinds = column_kinds(data_below(below, 1))
        if len(set(names_over_values(cells, kinds))) == _valued(kinds) > 2:
            return [1]
    if len(below) < 2 or any(kind(cell) not in ("", "text") for cell in below[0][1]):
        return []
    written = {position: cell for position, cell in enumerate(below[0][1]) if cell}
    is_new = all(cell != at(row, position) for _, row in below[1:21] for position, cell in written.items())
    return [0] if is_new and any(position and not at(names, position) for position in written) else []


def _with_whole_titles(head: list[Row], rows: list[Row]) -> list[Row]:
    """The rows, with each title that was split at its own commas as one cell again."""
    usual = Counter(len(cells) for _, cells in rows[len(rows) // 2 :] + rows[1:]).most_common(1)[0][0]
    for index, (_, cells) in enumerate(rows[:_LONGEST_PREAMBLE]):
        if index and len(cells) == len(rows[index - 1][1]) > usual and not are_names(cells):  # a table has begun
            break
        if len(cells) != usual or len(filled(cells)) < 2 or is_prose(head[index][1]):
            continue
        below = [later for _, later in rows[index + 1 : index + 21]]
        if not (index and below and are_names(cells)):
            break
        kinds = column_kinds(below)
        is_clear = bool(names_over_values(cells, kinds))
        titles = []
        for (line, written), row in zip(head[:index], rows, strict=False):
            # A header may have a space after each comma too, but then it is as wide as the table.
            is_split = (is_prose(written) and len(written) != usual) or (is_clear and last_filled(written) > usual)
            is_split |= is_clear and is_prose(written) and len(names_over_values(cells, kinds)) == _valued(kinds)
            titles.append((line, [",".join(written).strip(" ,")]) if is_split else row)
        return titles + rows[index:]
    return rows


def _valued(kinds: list[Kind]) -> int:
    return kinds.count("number") + kinds.count("date")


def _heads(kinds: list[list[Kind]], index: int, any_kind: bool = False) -> bool:
    """Whether this row has a name above a column of numbers or dates."""
    for position, own in enumerate(kinds[index]):
        if own == "text" or (any_kind and own == "date"):
            below = [row[position] for row in kinds[index + 1 : index + 21] if position < len(row)]
            below = [other for other in below if other not in ("", "missing")]
            if below and sum(other not in ("text", own) for other in below) >= 0.8 * len(below):
                return True
    return False


def _after_preamble(rows: list[Row]) -> int:
    """How many rows of titles, export details and group names stand above the header."""
    kinds = [list(map(kind, cells)) for _, cells in rows]
    counts = [sum(map(bool, row)) for row in kinds]
    left = min(next(position for position, one in enumerate(row) if one) for row in kinds)
    first_record = next((index for index, (_, cells) in enumerate(rows) if is_record(cells)), 0)
    for index in range(min(len(kinds) - 1, _LONGEST_PREAMBLE)):
        later = sorted(counts[index + 1 :])
        usual = later[len(later) // 2]
        if counts[index] < usual:
            # The header is the next row that is as full as the data, if that row is made of names.
            rival = next((i for i in range(index + 1, len(kinds)) if counts[i] >= usual), index + 1)
            lacks_corner = counts[rival - 1] == usual - 1 > 2 and kinds[rival - 1][left] == ""
            if rival - 1 > index and lacks_corner and rival == first_record:
                rival -= 1
            lone = counts[index] == 1 and (usual > 2 or kinds[index][left : left + 1] != [""])
            is_detail = not set(kinds[index]) <= {"", "text"} or _is_labelled(rows[index][1])
            is_apart = are_apart(rows[index], rows[index + 1])
            if are_names(rows[rival][1]) and (lone or is_apart or is_detail or _heads(kinds, rival)):
                continue
            if lone and _heads(kinds, rival, any_kind=True):
                continue
        if _is_detail(rows, kinds, index) or _is_caption(rows, counts, index):
            continue
        is_amid_records = 0 < first_record < index and is_record(rows[index][1])
        return first_record - 1 if is_amid_records and are_names(rows[first_record - 1][1]) else index
    last = min(len(kinds) - 1, _LONGEST_PREAMBLE)
    return last if counts[last] > max(counts[:last], default=0) else 0


def _after_lines_of_text(rows: list[Row]) -> int:
    """For a text file whose preamble is longer than is usual, or than its table. Zero if it has no such thing."""
    lengths = [len(cells) for _, cells in rows]
    for index in range(1, len(rows) - 1):
        is_widest = lengths[index] > max(2, *lengths[:index])
        if is_widest and lengths[index + 1] == lengths[index] and are_names(rows[index][1]):
            is_clear = names_over_values(rows[index][1], column_kinds(data_below(rows, index)))
            return index if is_clear and 2 * lengths[:index].count(1) > index else 0
    return 0


def _is_labelled(cells: list[str]) -> bool:
    """Like `Report: | Staff list`."""
    label, *rest = filled(cells)
    return label.endswith(":") and not any(cell.endswith(":") for cell in rest)


def _is_caption(rows: list[Row], counts: list[int], index: int) -> bool:
    """Whether a row is one of a few titles over the fullest row. That holds however sparse or narrow the table is."""
    has_date = False
    for after in range(index, min(len(rows) - 1, index + 8)):
        cells = rows[after][1]
        is_dated = list(map(kind, filled(cells))) == ["text", "date"]  # like `Exported | 2026-01-31`
        has_date |= is_dated
        if counts[after] == 1 or is_dated or (counts[after] == 2 and _is_labelled(cells)):
            continue
        if after == index or counts[after] < max(counts[after : after + 5]) or not are_names(cells):
            return False
        kinds = column_kinds(data_below(rows, after))
        if has_date:  # that may be a row of data, unless dates are out of place
            return bool(names_over_values(cells, kinds)) and kinds[1:2] != ["date"]
        return (counts[after] > 2 and counts[after] == max(counts)) or bool(names_over_values(cells, kinds))
    return False


def _is_detail(rows: list[Row], kinds: list[list[Kind]], index: int) -> bool:
    """Whether a row is one of a few that an empty row parts from a clear header."""
    for after in range(index + 1, min(len(kinds), index + 8)):
        if are_apart(rows[after - 1], rows[after]):
            return set(kinds[after]) <= {"", "text"} and _heads(kinds, after) and not _heads(kinds[:after], index)
    return False


def column_names(job: Job, cells: list[str]) -> list[str]:
    """A distinct name for each column. Names that the file spells out are never displaced by made-up ones."""
    wanted = [unicodedata.normalize("NFC", " ".join(cell.replace("\0", "").split())) for cell in cells]
    spelled = {names.key(name) for name in wanted}
    taken: set[str] = set()
    result, remarks = [], []
    for position, cell in enumerate(wanted, 1):
        name = stem = cell or f"column_{position}"
        suffix = 1
        while names.key(name) in taken or (name != cell and names.key(name) in spelled):
            suffix += 1
            name = f"{stem}_{suffix}"
        if cell and name != cell:
            text = f"The name {shown(cell)} is repeated, so column {position} is called {shown(name)}."
            remarks.append(Remark(name, "were renamed, as their names are repeated", text))
        taken.add(names.key(name))
        result.append(name)
    job.warn_of_columns(remarks)
    return result
