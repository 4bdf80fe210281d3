"""One pass over the rows under a header, which notes those that may not be the table's."""

import itertools
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from . import endings, totals
from .cells import Entry, at, bare, column_kinds, filled, is_ruled, is_year, names_over_values
from .headers import Header
from .orders import Options
from .totals import Suspect

_SAMPLE_ROWS = 300
_LAST_ROWS = 60
_ROWS_AHEAD = 20
_TITLE_ROWS = 10  # over a second table
_MOST_BREAKS = 50  # that are looked into
_FEW_GAPS = 3  # more empty rows than this are the file's habit, and part nothing


class NextTable(NamedTuple):
    first_line: int  # that of its title, if it has one
    header_line: int


def _spelling(cells: list[str]) -> tuple[str, ...]:
    return tuple(cell.casefold() for cell in filled(cells))


class Survey:
    """What was seen. Nothing changes it once it is made."""

    def __init__(self, header: Header, entries: Iterator[Entry], finds_end: bool, options: Options) -> None:
        self.count = 0  # of all the entries, those of a next table too
        self.sample: list[Entry] = []  # the table's first rows
        self.last: deque[Entry] = deque(maxlen=_LAST_ROWS)
        self.repeats: list[int] = []  # the lines on which the header comes again
        self.rules: list[int] = []  # those that are only drawn across the table
        self.dropped: list[int] = []  # those that --drop-rows names
        self.suspects: dict[int, Suspect] = {}  # by line, what may be totals
        self.next_table: NextTable | None = None
        self.doubtful_break: Entry | None = None
        self.last_uneven = 0  # the last line whose fields are not as many as the header's
        self._header = header
        self._possible_break: Entry | None = None
        self._walk(self._to_be_judged(entries, options), finds_end)

    def _to_be_judged(self, entries: Iterator[Entry], options: Options) -> Iterator[Entry]:
        """Counts them all, and sets aside those that are no rows whatever surrounds them."""
        width, is_after_gap = len(self._header.cells), False
        for entry in entries:
            self.count += 1
            if len(entry.cells) != width:
                self.last_uneven = entry.line
            if options.drop_rows and options.drops(entry.line):
                self.dropped.append(entry.line)
                is_after_gap |= entry.after_gap
            elif width > 1 and is_ruled(entry.cells):
                self.rules.append(entry.line)
                is_after_gap = entry.place > 0  # it parts rows as an empty one does
            else:
                yield entry._replace(after_gap=True) if is_after_gap else entry
                is_after_gap = False

    def _walk(self, stream: Iterator[Entry], finds_end: bool) -> None:
        """It does little for a row unless its first cell or an empty row above it draws attention."""
        headings = {_spelling(cells) for _, cells in self._header.rows if len(filled(cells)) > 1}
        openings = {heading[0] for heading in headings}
        breaks, gaps, last_gap, left = 0, 0, 0, None
        while entry := next(stream, None):
            if entry.after_gap:
                gaps, last_gap = gaps + 1, entry.place
            if self.next_table:
                continue
            place = next(position for position, cell in enumerate(entry.cells) if cell.strip())
            left = place if left is None else min(left, place)
            is_familiar = bare(entry.cells[place]).casefold() in openings
            if is_familiar and _spelling(entry.cells) in headings:
                self._note_repeat(entry)
                continue
            is_near_gap = last_gap > 0 and entry.place - last_gap <= _TITLE_ROWS
            could_break = finds_end and breaks < _MOST_BREAKS and self.sample
            if (
                could_break
                and (is_familiar or (is_near_gap and self._start_of_block(entry)))
                and endings.could_head(entry.cells)
            ):
                ahead = list(itertools.islice(stream, _ROWS_AHEAD))
                stream, breaks = itertools.chain(ahead, stream), breaks + 1
                self._note_break(entry, ahead)
                if self.next_table:
                    continue
            if not self.doubtful_break and self._is_header_of_a_section(entry.cells):
                self.doubtful_break = entry
            if suspect := totals.suspect(entry.cells, left, self.last[-1].cells if self.last else []):
                self.suspects[entry.line] = suspect
            if len(self.sample) < _SAMPLE_ROWS:
                self.sample.append(entry)
            self.last.append(entry)
        self.repeats.sort()
        if gaps <= _FEW_GAPS:
            self.doubtful_break = self.doubtful_break or self._possible_break

    def _is_header_of_a_section(self, cells: list[str]) -> bool:
        """The header again, but for its first cell. Among texts, that may be a row of ticked answers."""
        names = self._header.cells
        if len(names) < 3 or len(cells) < 3 or not names[1] or at(cells, 1) != names[1]:
            return False
        if filled(cells[1:]) != filled(names[1:]):
            return False
        kinds = column_kinds([entry.cells for entry in self.sample[:_ROWS_AHEAD]])
        years = list(filter(is_year, filled(cells[1:])))
        return len(names_over_values(cells, kinds)) + len(years) >= 2

    def _note_repeat(self, entry: Entry) -> None:
        """A printed report repeats its titles with its header."""
        titles = {_spelling(cells) for _, cells in self._header.titles}
        while self.last and _spelling(self.last[-1].cells) in titles:
            title = self.last.pop()
            self.sample = [other for other in self.sample if other is not title]
            self.repeats.append(title.line)
        self.repeats.append(entry.line)

    def _start_of_block(self, entry: Entry) -> Entry | None:
        """The row, or the first of a few titles over it, if an empty row comes before that."""
        start = entry if entry.after_gap else None
        for earlier in itertools.islice(reversed(self.last), _TITLE_ROWS):
            if sum(map(bool, earlier.cells)) > 2 or not endings.is_slight(earlier.cells):
                break
            if earlier.after_gap:
                start = earlier
        return start

    def above(self, entry: Entry) -> list[list[str]]:
        return [other.cells for other in self.sample if other.line < entry.line]

    def _note_break(self, entry: Entry, ahead: list[Entry]) -> None:
        """Another table may begin with this row."""
        start = self._start_of_block(entry)
        first = start or entry
        below = [other.cells for other in itertools.takewhile(lambda other: not other.after_gap, ahead)]
        above = [cells for cells in self.above(first) if not endings.is_slight(cells)]
        found = endings.Break(entry.cells, below, above, self._header.cells)
        if not (below and above) or (start is None and found.shared_names < 2):
            return
        if found.is_clear():
            self.next_table = NextTable(first.line, entry.line)
            self.last = deque(other for other in self.last if other.line < first.line)
            self.sample = [other for other in self.sample if other.line < first.line]
        elif found.is_likely():
            self.doubtful_break = self.doubtful_break or first
        elif found.is_possible():
            self._possible_break = self._possible_break or first
