"""What follows a table: notes, or another table. Each is either clear, and is left out, or in doubt, and is kept."""

import re
from typing import NamedTuple

from .cells import Entry, Kind, are_names, at, column_kinds, filled, is_prose, kind, last_filled, names_over_values

_NOTE_WORDS = "sources?|notes?|n\\.b|fonte|fuente|notas?|obs|quelle|footnotes?|legend|key|last updated?|data from \\w+"
_HEADED_NOTE = re.compile(rf"(?:{_NOTE_WORDS})(?: ?\d)?\.? ?:", re.IGNORECASE)
_HEADING = re.compile(_NOTE_WORDS, re.IGNORECASE)
_MARKED_NOTE = re.compile(
    r"[*†‡©#¹²³]|[(\[]\w\d?[)\]] ?\w|\w\d?[)/] \w|\(?[\d,.]+ (?:rows?|records?)\b"
    r"|(?:printed|generated|exported|created|prepared|downloaded|updated|copyright|page \d+|end of)\b",
    re.IGNORECASE,
)


class Notes(NamedTuple):
    clear: list[Entry]
    doubtful: list[Entry]  # they come before the others


def _mark(text: str) -> str:
    """What it starts with, if that is how notes start."""
    found = _HEADED_NOTE.match(text) or _MARKED_NOTE.match(text)
    return re.sub(r"\d", "0", found[0].lower()) if found else ""


def is_slight(cells: list[str]) -> bool:
    """Whether the row is one text, and so has the shape of a note or a title."""
    values = filled(cells)
    if len(values) == 2 and (values[0].endswith(":") or _mark(values[0])):
        return kind(values[1]) != "number"
    is_one = len(values) == 1 or (is_prose(cells) and len(" ".join(values).split()) > len(values) + 1)
    return is_one and kind(values[0]) == "text"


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
        is_remark = is_apart and is_misplaced and is_first and " " in text  # one word may be a value
        stands_out = (is_marked or is_sentence) and (is_apart or is_ragged)
        if stands_out or (is_marked and _HEADED_NOTE.match(text)) or is_remark:
            if doubtful and _HEADING.fullmatch(" ".join(filled(doubtful[-1].cells))):
                return Notes(last[place - 1 :], doubtful[:-1])
            return Notes(last[place:], doubtful)
        if doubtful or is_marked or is_apart or (not is_usual and (is_sentence or is_misplaced)):
            doubtful.append(entry)
    return Notes([], doubtful)


def _kind_at(kinds: list[Kind], position: int) -> Kind:
    return kinds[position] if position < len(kinds) else ""


def could_head(cells: list[str]) -> bool:
    values = filled(cells)
    return len(set(values)) >= 2 and are_names(cells)


class Break(NamedTuple):
    """A row that could head a table, in the middle of another."""

    cells: list[str]
    below: list[list[str]]  # a sample of the rows that it would head
    above: list[list[str]]  # and of the first table's
    names: list[str]  # of the first table
    has_title: bool

    @property
    def shared_names(self) -> int:
        return len({name.casefold() for name in filled(self.cells)} & {name.casefold() for name in filled(self.names)})

    def is_clear(self) -> bool:
        """A row of data may have a word among its numbers, so the rows below must bear the break out."""
        old, new = column_kinds(self.above), column_kinds(self.below)
        lengths = {len(cells) for cells in self.below}
        if lengths == {len(self.cells)} and lengths.isdisjoint(map(len, [self.names, *self.above])):
            return True
        headed = [position for position, cell in enumerate(self.cells) if kind(cell.strip()) == "text"]
        changes = {(_kind_at(old, position), _kind_at(new, position)) for position in headed}
        if any(before != after and after in ("number", "date") and before for before, after in changes):
            return True
        misplaced = set(names_over_values(self.cells, old))
        if not misplaced:
            return False
        is_other_width = max(map(last_filled, self.below)) == last_filled(self.cells) != last_filled(self.names)
        turns_to_text = len(self.below) > 1 and bool(changes & {("number", "text"), ("date", "text")})
        is_renamed = 2 * self.shared_names > len(filled(self.names))  # the same table, from another export
        return is_other_width or turns_to_text or (not is_renamed and (self.has_title or len(misplaced) > 2))

    def is_likely(self) -> bool:
        if self.shared_names or names_over_values(self.cells, column_kinds(self.above)):
            return True
        others = [*self.above, *self.below]
        is_new = all(at(row, place) != cell for row in others for place, cell in enumerate(self.cells) if cell)
        return is_new and all(kind(cell) == "text" for cell in filled(self.cells))
