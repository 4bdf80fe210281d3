"""What borders a table: notes, or another table. Each is either clear, and is left out, or in doubt, and is kept."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from .cells import Entry, Kind, are_names, at, column_kinds, filled, is_prose, kind, last_filled, names_over_values

_NOTE_WORDS = (
    "sources?|notes?|info|n\\.b|fonte|fuente|notas?|obs|quelle|footnotes?|legend|key|last updated?|data from \\w+"
)
_HEADED_NOTE = re.compile(rf"(?:{_NOTE_WORDS})(?: ?\d)?\.? ?:", re.IGNORECASE)
_HEADING = re.compile(_NOTE_WORDS, re.IGNORECASE)
_MARKED_NOTE = re.compile(
    r"[*†‡©¹²³]|# |[(\[]\w\d?[)\]] ?\w|\w\d?[)/] \w|\(?[\d,.]+ (?:rows?|records?)\b"
    r"|(?:printed|generated|exported|created|prepared|downloaded|updated)(?= ?:| \d| (?:on|by|at|from)\b)"
    r"|(?:copyright|page \d+|end of (?:report|file|data|table))\b",
    re.IGNORECASE,
)
_FULL_STOP = re.compile(r"\b[a-zà-ÿ\d]+\)?\.$")  # but not that of "Inc."
_COLUMNS_SEEN = 50
_FEW_HEADERS = 3


class Notes(NamedTuple):
    clear: list[Entry]
    doubtful: list[Entry]  # they come before the others


def _mark(text: str) -> str:
    """What it starts with, if that is how notes start."""
    found = _HEADED_NOTE.match(text) or _MARKED_NOTE.match(text)
    return re.sub(r"\d", "0", found[0].lower()) if found else ""


def unpadded(entries: Iterator[Entry], width: int) -> Iterator[Entry]:
    """In a file with a space after each comma, a row would pass for a sentence."""
    first = list(itertools.islice(entries, 1))
    is_padded = any(len(entry.cells) == width and is_prose(entry.cells) for entry in first)
    for entry in itertools.chain(first, entries):
        is_row = is_padded and len(entry.cells) == width and not _mark(entry.cells[0])
        yield entry._replace(cells=[cell.strip() for cell in entry.cells]) if is_row else entry


def is_slight(cells: list[str]) -> bool:
    """Whether the row is one text, and so has the shape of a note or a title."""
    values = filled(cells)
    if len(values) == 2 and (values[0].endswith(":") or _mark(values[0]) or _is_headed_sentence(values)):
        return kind(values[1]) != "number"
    is_one = len(values) == 1 or (is_prose(cells) and len(" ".join(values).split()) > len(values) + 1)
    return is_one and kind(values[0]) == "text"


def _is_headed_sentence(values: list[str]) -> bool:
    return len(values) == 2 and bool(_HEADING.fullmatch(values[0]) and _FULL_STOP.search(values[1]))


def notes(last: list[Entry], above: list[list[str]], after_total: bool) -> Notes:
    """Those among a table's last rows, which are all slight. `above` is a sample of its other rows."""
    kinds = column_kinds(above)
    is_usual = any(len(filled(cells)) == 1 for cells in above)
    is_apart = after_total
    doubtful: list[Entry] = []
    for place, entry in enumerate(last):
        is_apart |= entry.after_gap
        text = " ".join(filled(entry.cells))
        position = next(position for position, cell in enumerate(entry.cells) if cell.strip())
        column = [at(cells, position) for cells in above]
        is_marked = _mark(text) not in ("", *map(_mark, column))
        is_first = not any(filled(cells[:position]) for cells in above)
        is_sentence = is_first and len(text.split()) >= max(3, 2 + max(len(value.split()) for value in column))
        is_misplaced = _kind_at(kinds, position) in ("number", "date")
        is_ragged = all(len(cells) != len(entry.cells) for cells in above)
        # Many words alone may be a long name in a row that is otherwise empty.
        is_remark = is_sentence and (is_ragged or is_misplaced or after_total or bool(_FULL_STOP.search(text)))
        is_full = len(filled(entry.cells)) == len(kinds) and not is_prose(entry.cells) and "number" not in kinds
        is_headed = is_marked and bool(_HEADED_NOTE.match(text)) and not is_full
        is_remark &= is_ragged or not _is_headed_sentence(filled(entry.cells))  # or a data dictionary's row
        is_no_row = is_apart and is_ragged and len(entry.cells) == 1  # it could not be loaded as one
        if ((is_marked or is_remark) and (is_apart or is_ragged)) or is_headed or is_no_row:
            if doubtful and _HEADING.fullmatch(" ".join(filled(doubtful[-1].cells))):
                return Notes(last[place - 1 :], doubtful[:-1])
            return Notes(last[place:], doubtful)
        if doubtful or is_marked or is_apart or (not is_usual and (is_sentence or is_misplaced)):
            doubtful.append(entry)
    return Notes([], doubtful)


def scattered_notes(last: list[Entry], sample: list[Entry]) -> list[Entry]:
    """The last rows, if they are a few words here and there, some of them where numbers or dates belong."""
    width = max(len(filled(entry.cells)) for entry in sample)

    def is_scant(entry: Entry) -> bool:
        values = filled(entry.cells)
        return 2 * len(values) <= width and set(map(kind, values)) == {"text"}

    scant = list(itertools.takewhile(is_scant, reversed(last)))[::-1]
    if not scant:
        return []
    kinds = column_kinds([entry.cells for entry in sample if entry.line < scant[0].line])
    return scant if any(names_over_values(entry.cells, kinds) for entry in scant) else []


def _kind_at(kinds: list[Kind], position: int) -> Kind:
    return kinds[position] if position < len(kinds) else ""


def start_of_a_neighbour(names: list[str], first: list[list[str]], last: list[str]) -> str:
    """The name after an empty column, if the two sides start alike or end in different rows."""
    for gap in range(2, len(names) - 2):
        if names[gap] or not names[gap + 1] or any(at(cells, gap) for cells in (*first, last)):
            continue
        left, right = filled(names[:gap]), filled(names[gap:])
        if min(len(left), len(right)) < 2:
            continue
        sides = [(bool(filled(cells[:gap])), bool(filled(cells[gap:]))) for cells in (*first, last)]
        is_uneven = all(sides[0]) and not all(sides[-1]) and sides == sorted(sides, reverse=True)
        kinds = column_kinds([*first, last])
        is_relabelled = all(sides[0]) and kinds[gap - 1 : gap + 3] == ["number", "", "text", "number"]
        if left[0] == right[0] or is_relabelled or (is_uneven and len(filled(last)) > 1):
            return right[0]
    return ""


def misplaced_words(rows: list[Entry]) -> dict[int, list[str]]:
    """By line, of the few rows that have different words in several columns of numbers or dates."""
    cut = {row.line: row.cells[:_COLUMNS_SEEN] for row in rows}
    kinds = column_kinds([cells for cells in cut.values() if not are_names(cells)])
    found = {}
    for line, cells in cut.items():
        words = [text for text in dict.fromkeys(names_over_values(cells, kinds)) if text[0].isalpha()]
        if len(words) > 1:
            found[line] = words
    return found if len(found) <= max(_FEW_HEADERS, len(rows) / 10) else {}


def could_head(cells: list[str]) -> bool:
    values = filled(cells)
    return len(set(values)) >= 2 and are_names(cells)


class Break(NamedTuple):
    """A row that could head a table, in the middle of another."""

    cells: list[str]
    below: list[list[str]]  # a sample of the rows that it would head
    above: list[list[str]]  # and of the first table's
    names: list[str]  # of the first table

    @property
    def shared_names(self) -> int:
        return len({name.casefold() for name in filled(self.cells)} & {name.casefold() for name in filled(self.names)})

    def is_clear(self) -> bool:
        """Data may change in one way after an empty row, as postcodes do from one country to the next."""
        return self._has_other_length() or (self._is_new() and self._differences() >= 2)

    def is_likely(self) -> bool:
        return bool(self.shared_names or self._differences() or names_over_values(self.cells, column_kinds(self.above)))

    def is_possible(self) -> bool:
        return self._is_new() and all(kind(cell) == "text" for cell in filled(self.cells))

    def _has_other_length(self) -> bool:
        """Whether none of these rows could be loaded under the first header."""
        lengths = {len(cells) for cells in self.below}
        is_ragged = len(self.cells) < last_filled(self.names) or last_filled(self.cells) > len(self.names)
        return is_ragged and lengths == {len(self.cells)} and lengths.isdisjoint(map(len, self.above))

    def _is_new(self) -> bool:
        """Names, unlike values, do not come again in their columns."""
        others = [*self.above, *self.below]
        return all(at(row, place) != cell for row in others for place, cell in enumerate(self.cells) if cell)

    def _differences(self) -> int:
        """How many of these hold: a column of values turns to text, one of text turns to values, the width changes."""
        before = column_kinds(self.above)
        to_text = to_values = False
        for position, usual in enumerate(before):
            after = {kind(at(row, position)) for row in self.below} - {"", "missing"}
            to_text |= usual in ("number", "date") and after == {"text"}
            to_values |= usual == "text" and after in ({"number"}, {"date"})
        width = last_filled(self.cells)
        is_narrower = width < min(map(last_filled, self.above))
        is_wider = width > last_filled(self.names)
        return to_text + to_values + ((is_narrower or is_wider) and width == max(map(last_filled, self.below)))
