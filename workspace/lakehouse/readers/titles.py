"""What stands above a header of one row: titles, an export's details, lines of text."""

from collections import Counter

from .cells import (
    Kind,
    Row,
    are_apart,
    are_names,
    column_kinds,
    count_valued,
    data_below,
    filled,
    is_prose,
    is_record,
    kind,
    last_filled,
    names_over_values,
)

_LONGEST_PREAMBLE = 30


def count(rows: list[Row], may_be_ragged: bool) -> int:
    """How many of a file's first rows they are."""
    found = _after_preamble(rows)
    if len(rows[found][1]) == 1 and not may_be_ragged:
        return _after_lines_of_text(rows) or found
    return found


def made_whole(head: list[Row], rows: list[Row]) -> list[Row]:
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
            is_split |= is_clear and is_prose(written) and len(names_over_values(cells, kinds)) == count_valued(kinds)
            titles.append((line, [",".join(written).strip(" ,")]) if is_split else row)
        return titles + rows[index:]
    return rows


def heads_values(kinds: list[list[Kind]], index: int, any_kind: bool = False) -> bool:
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
            if are_names(rows[rival][1]) and (lone or is_apart or is_detail or heads_values(kinds, rival)):
                continue
            if lone and heads_values(kinds, rival, any_kind=True):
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
            return (
                set(kinds[after]) <= {"", "text"}
                and heads_values(kinds, after)
                and not heads_values(kinds[:after], index)
            )
    return False
