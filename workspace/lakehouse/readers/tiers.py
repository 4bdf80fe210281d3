"""Headers of several rows, in which the upper rows name groups of columns."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .cells import (
    Row,
    are_apart,
    are_names,
    at,
    column_kinds,
    data_below,
    filled,
    is_record,
    is_year,
    kind,
    names_over_values,
)

MOST_ROWS = 4
_LATEST_ROW = 30
_LEAST_TABLE = 4  # so many records in a row are a table, however narrow
_UNIT = re.compile(r"\(.+\)|\[.+\]")
_BARE_UNIT = re.compile(
    r"([kmcµn]?[gml][²³23]?|[kMG]?(W|Wh|Hz|Pa|B)|hPa|m?[sVA]|t|h|min|ha|lbs?|oz|ft|mph|ppm|°[CF]?|%|[$€£]|USD|EUR|GBP)"
    r"(/\w{1,3})?"
)


class Merge(NamedTuple):
    """Cells that a sheet shows as one. Both ends are inside it."""

    first_line: int
    last_line: int
    first_column: int
    last_column: int


def joined(rows: list[Row], merges: Sequence[Merge]) -> list[str]:
    """Each column's name: the labels that stand over it, from the top."""
    width = max(len(cells) for _, cells in rows)
    rows = [row for row in rows if not _is_for_machines(row[1])] or rows
    names = [at(rows[-1][1], position) for position in range(width)]
    for row in reversed(rows[:-1]):
        labels = _spread(row, names, merges)
        names = [
            name if label == name else f"{label} {name}".strip() for label, name in zip(labels, names, strict=True)
        ]
    return names


def _is_for_machines(cells: list[str]) -> bool:
    """Survey tools put a JSON object under each name."""
    return all(cell.startswith('{"') and cell.endswith("}") for cell in filled(cells))


def _spans(line: int, merges: Sequence[Merge]) -> list[Merge]:
    return [merge for merge in merges if merge.first_line == line and merge.last_column > merge.first_column]


def _spread(row: Row, names: list[str], merges: Sequence[Merge]) -> list[str]:
    """A label holds for the cells that it is merged with, or else for the named columns up to the next label."""
    labels = [at(row[1], position) for position in range(len(names))]
    spans = _spans(row[0], merges)
    for position in range(1, len(labels)):
        if spans:
            goes_on = any(span.first_column < position <= span.last_column for span in spans)
        else:
            goes_on = bool(names[position - 1] and names[position]) and not _are_units(names)
        if goes_on and not labels[position]:
            labels[position] = labels[position - 1]
    return labels


def _are_units(cells: list[str]) -> bool:
    return all(map(_UNIT.fullmatch, filled(cells)))


def _has_repeats(names: list[str]) -> bool:
    return len(set(filled(names))) < len(filled(names))


def find(rows: list[Row], merges: Sequence[Merge]) -> range | None:
    """The places of such a header among a file's first rows. It is found from the data upwards."""
    width = max(len(filled(cells)) for _, cells in rows)
    most_in_a_title = max(2, width / 2)
    titles = next((place for place, (_, cells) in enumerate(rows) if len(filled(cells)) > most_in_a_title), len(rows))
    records = [is_record(cells) for _, cells in rows[:_LATEST_ROW]]
    titles = next(
        (place for place in range(titles) if records[place : place + _LEAST_TABLE] == [True] * _LEAST_TABLE), titles
    )
    for top in range(min(titles + 1, _LATEST_ROW, len(rows))):
        if tied := _tied_by_merges(rows, top, merges):
            return tied
    for bottom in range(1, min(_LATEST_ROW, len(rows) - 1)):
        if not _is_last_tier(rows, bottom):
            continue
        top = bottom
        while top and bottom - top + 1 < MOST_ROWS and _is_tier_over(rows[top - 1], rows[top : bottom + 1], merges):
            top -= 1
        if top < bottom and top <= titles and not _has_repeats(joined(rows[top : bottom + 1], merges)):
            return range(top, bottom + 1)
    return None


def _tied_by_merges(rows: list[Row], top: int, merges: Sequence[Merge]) -> range | None:
    """A row that has a label merged across, and beside it a name merged down to the header's last row."""
    line = rows[top][0]
    down = [merge for merge in merges if merge.first_line == line and merge.first_column == merge.last_column]
    last_line = max((merge.last_line for merge in down), default=line)
    own = [cells for other, cells in rows[top:] if other <= last_line]
    is_header = _spans(line, merges) and 1 < len(own) <= MOST_ROWS and all(map(are_names, own))
    return range(top, top + len(own)) if is_header and not any(cell.endswith(":") for cell in own[0]) else None


def _is_last_tier(rows: list[Row], index: int) -> bool:
    """Whether a row of names cannot be data."""
    cells = rows[index][1]
    if not are_names(cells):
        return False
    below = data_below(rows, index)
    if len(names_over_values(cells, column_kinds(below))) >= (1 if _are_units(cells) else 2):
        return True
    # As surveys export: no id, and the names of the answers to a question that is named only over the first.
    unnamed = [position for position, cell in enumerate(cells) if cell and not at(rows[index - 1][1], position)]
    has_ids = len(below) > 1 and all(kind(at(later, 0)) == "number" for later in below)
    if has_ids and rows[index - 1][1][0] and not cells[0] and len(unnamed) >= 2:
        return True
    years = [position for position, cell in enumerate(cells) if is_year(cell)]
    return len(years) >= 2 and bool(below) and not all(is_year(at(later, years[0])) for later in below)


def _is_tier_over(upper: Row, lower: list[Row], merges: Sequence[Merge]) -> bool:
    cells, names = upper[1], joined(lower, merges)
    labels = {position: cell for position, cell in enumerate(cells) if cell}
    named = [position for position, name in enumerate(names) if name]
    if are_apart(upper, lower[0]) or any(label.endswith(":") for label in labels.values()):
        return False
    if _are_units(names):
        return are_names(cells) and all(position in labels for position in named)
    if not are_names(cells) and not (_has_repeats(names) and all(kind(one) != "number" for one in labels.values())):
        return False
    is_under_some = labels.keys() > set(named) and min(labels) < named[0] and len(lower) == 1
    if is_under_some and all(_BARE_UNIT.fullmatch(name) or _UNIT.fullmatch(name) for name in filled(names)):
        return True  # other words may be a row of data whose first cell is empty
    spread = _spread(upper, names, merges)
    groups = {label for label in spread if label and spread.count(label) > 1}
    if not groups or (len(labels) == 1 and min(labels) <= named[0]):  # names of their own, or a title
        return False
    has_own_heading = any(position < len(names) and not names[position] for position in labels)
    if has_own_heading or _has_repeats(names):
        return True
    # The lower names would do alone, so sparse labels are left out like a title. Written out, they would pass for
    # the header. Under a header with repeated names, though, a row of data would also fill the first column.
    is_under_a_name = named[0] in labels and spread.count(labels[named[0]]) == 1
    return len(groups) >= 2 and _has_repeats(cells) and not is_under_a_name
