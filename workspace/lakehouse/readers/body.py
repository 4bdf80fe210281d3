"""Which of the rows under a header are the table's.

A row is left out only on clear evidence. One that is in doubt stays, with a warning.
"""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from . import endings, totals
from .cells import Entry, Row, bare, filled, is_blank
from .headers import Header
from .job import Job, shown
from .totals import Label

Rows = Callable[[], Iterable[Row]]  # all of a file's rows, blank ones too, afresh at each call
_SAMPLE_ROWS = 300
_LAST_ROWS = 60
_ROWS_AHEAD = 20
_TITLE_ROWS = 3  # over a second table
_MOST_BREAKS = 50  # that are looked into
_FEW_GAPS = 3  # more empty rows than this are the file's habit, and part nothing
_T = TypeVar("_T")


def entries(rows: Iterable[Row], header: Header) -> Iterator[Entry]:
    place, after_gap, last_line = 0, False, header.last_line
    for line, cells in rows:
        if line <= last_line:
            continue
        if is_blank(cells):
            after_gap = place > 0
        else:
            yield Entry(place, line, cells, after_gap)
            place, after_gap = place + 1, False


def without_last(items: Iterable[_T], count: int) -> Iterator[_T]:
    held: deque[_T] = deque()
    for item in items:
        held.append(item)
        if len(held) > count:
            yield held.popleft()


def _spelling(cells: list[str]) -> tuple[str, ...]:
    return tuple(cell.casefold() for cell in filled(cells))


def _lines(lines: list[int]) -> str:
    listed = ", ".join(map(str, lines[:5]))
    if len(lines) > 5:
        listed += f" and {len(lines) - 5:,} more"
    return f"row {listed}" if len(lines) == 1 else f"rows {listed}"


class Body:
    """Unless `is_whole`, the rows are only the first and last of a large file, and `is_plain` is the verdict."""

    def __init__(self, job: Job, header: Header, rows: Rows, is_whole: bool = True) -> None:
        self.end: int | None = None  # the first line after the table
        self.left_out: set[int] = set()  # lines before that
        self.warnings: list[str] = []
        self._options, self._header, self._rows, self._is_whole = job.options, header, rows, is_whole
        self._finds_end = job.options.skip_footer is None and not (job.options.keep_rows or job.options.keep_ragged)
        self._needs_whole = False
        self._count = 0
        self._sample: list[Entry] = []
        self._last: deque[Entry] = deque(maxlen=_LAST_ROWS)
        self._repeats: list[int] = []
        self._suspects: dict[int, Label] = {}
        self._words: dict[int, str] = {}  # by line, cells such as "Total"
        self._doubtful_break: Entry | None = None
        self._gaps = 0
        self._survey()
        self._judge()

    @property
    def is_plain(self) -> bool:
        return self.end is None and not self.left_out and not self._needs_whole

    def has(self, line: int) -> bool:
        return line not in self.left_out and (self.end is None or line < self.end)

    def rows(self) -> Iterator[Row]:
        return (row for row in self._rows() if self.has(row[0]))

    def _entries(self) -> Iterator[Entry]:
        return without_last(entries(self._rows(), self._header), self._options.skip_footer or 0)

    def _survey(self) -> None:
        """One pass, which does little for a row unless its first cell or an empty row above it draws attention."""
        headings = {_spelling(cells) for _, cells in self._header.rows if len(filled(cells)) > 1}
        openings = {heading[0] for heading in headings}
        stream, breaks, last_gap, left = self._entries(), 0, 0, None
        while entry := next(stream, None):
            self._count += 1
            if entry.after_gap:
                self._gaps, last_gap = self._gaps + 1, entry.place
            if self.end is not None:
                continue
            place = next(position for position, cell in enumerate(entry.cells) if cell.strip())
            left = place if left is None else min(left, place)
            is_familiar = bare(entry.cells[place]).casefold() in openings
            if is_familiar and _spelling(entry.cells) in headings:
                self._note_repeat(entry)
                continue
            is_near_gap = last_gap > 0 and entry.place - last_gap <= _TITLE_ROWS
            could_break = self._finds_end and breaks < _MOST_BREAKS and self._sample
            if (
                could_break
                and (is_familiar or (is_near_gap and self._start_of_block(entry)))
                and endings.could_head(entry.cells)
            ):
                ahead = list(itertools.islice(stream, _ROWS_AHEAD))
                stream, breaks = itertools.chain(ahead, stream), breaks + 1
                if self._ends_at(entry, ahead):
                    continue
            if label := totals.label_of(entry.cells, left):
                self._suspects[entry.line] = label
            if word := totals.word_in(entry.cells):
                self._words[entry.line] = word
            if len(self._sample) < _SAMPLE_ROWS:
                self._sample.append(entry)
            self._last.append(entry)

    def _note_repeat(self, entry: Entry) -> None:
        """A printed report repeats its titles with its header."""
        titles = {_spelling(cells) for _, cells in self._header.titles}
        while self._last and _spelling(self._last[-1].cells) in titles:
            title = self._last.pop()
            self._sample = [other for other in self._sample if other is not title]
            self._repeats.append(title.line)
        self._repeats.append(entry.line)

    def _start_of_block(self, entry: Entry) -> Entry | None:
        """The row, or the first of a few titles over it, if an empty row comes before that."""
        start = entry if entry.after_gap else None
        for earlier in itertools.islice(reversed(self._last), _TITLE_ROWS):
            if sum(map(bool, earlier.cells)) > 2 or not endings.is_slight(earlier.cells):
                break
            if earlier.after_gap:
                start = earlier
        return start

    def _above(self, entry: Entry) -> list[list[str]]:
        return [other.cells for other in self._sample if other.line < entry.line]

    def _ends_at(self, entry: Entry, ahead: list[Entry]) -> bool:
        """Whether another table begins with this row."""
        start = self._start_of_block(entry)
        first = start or entry
        below = [other.cells for other in itertools.takewhile(lambda other: not other.after_gap, ahead)]
        above = [cells for cells in self._above(first) if not endings.is_slight(cells)]
        found = endings.Break(entry.cells, below, above, self._header.cells, first is not entry)
        if not (below and above) or (start is None and found.shared_names < 2):
            return False
        if not found.is_clear():
            if self._doubtful_break is None and found.is_likely():
                self._doubtful_break = first
            return False
        self.end = first.line
        self._last = deque(other for other in self._last if other.line < first.line)
        self._sample = [other for other in self._sample if other.line < first.line]
        self.warnings.append(
            f"Another table begins in row {first.line}, and was left out. To load that one, set --header-row to "
            f"{entry.line}. To keep its rows in this one, set --keep-rows."
        )
        return True

    def _skipping_from(self, entry: Entry) -> str:
        return f"set --skip-footer to {self._count - entry.place + (self._options.skip_footer or 0)}"

    def _judge(self) -> None:
        if self._repeats and self._options.keep_rows:
            self.warnings.append(f"The header is repeated in {_lines(self._repeats)}, and was loaded as data.")
        elif self._repeats:
            self.left_out.update(self._repeats)
            self.warnings.append(
                f"Repeats of the header were left out: {_lines(self._repeats)}. To keep them, set --keep-rows."
            )
        last = list(self._last)
        slight = list(itertools.takewhile(lambda entry: endings.is_slight(entry.cells), reversed(last)))[::-1]
        records = last[: len(last) - len(slight)]
        if records:
            self._judge_totals(records)
            if slight and self._finds_end and len(self._header.cells) > 1:
                self._judge_notes(slight, after_total=records[-1].line in self.left_out)
        if (doubt := self._doubtful_break) and self._gaps <= _FEW_GAPS and self.has(doubt.line):
            self._needs_whole = not self._is_whole
            self.warnings.append(
                f"Another table may begin in row {doubt.line}, with {shown(filled(doubt.cells)[0])}. Its rows were "
                f"loaded with the others. To leave them out, {self._skipping_from(doubt)}."
            )

    def _judge_notes(self, slight: list[Entry], after_total: bool) -> None:
        clear, doubtful = endings.notes(slight, self._above(slight[0]), after_total)
        if clear:
            self.end = clear[0].line
            self.warnings.append(
                f"The notes under the table were left out, from {shown(filled(clear[0].cells)[0])} in row "
                f"{clear[0].line} on. To keep them, set --keep-rows."
            )
        if doubtful:
            self.warnings.append(
                f"The last rows, from {shown(filled(doubtful[0].cells)[0])} on, may be notes, and were loaded as "
                f"data. To leave them out, {self._skipping_from(doubtful[0])}."
            )

    def _judge_totals(self, records: list[Entry]) -> None:
        """`records` are the last rows, up to any notes."""
        final = records[-1]
        suspects = {line: label for line, label in self._suspects.items() if self.has(line)}
        if not self._is_whole:  # among many like it, a row is no foot, and is not worth a slow reading
            like_it = list(suspects.values()).count(suspects.get(final.line, "loose"))
            self._needs_whole = final.line in suspects and like_it == 1
        sums = {}
        if suspects:
            sums = totals.verify((entry for entry in self._entries() if self.has(entry.line)), suspects)
        if dropped := self._proven(suspects, sums, final):
            self.left_out.update(dropped)
            self.warnings.append(
                f"Totals of the rows above them were left out: {_lines(dropped)}. To keep them, set --keep-rows."
            )
        inner = [line for line in sorted({*self._words, *sums}) if line != final.line and self.has(line)]
        inner = [line for line in inner if line in self._words or totals.is_convincing(sums[line])]
        if labelled := [line for line in inner if line in self._words or suspects[line] != "none"]:
            word = self._words.get(labelled[0], "total")
            self.warnings.append(f"Rows labelled {shown(word)} were loaded as data, so sums may count twice.")
        elif inner and 2 * len(inner) >= list(suspects.values()).count("none") and self._is_whole:
            self.warnings.append(f"Sums of the rows above them were loaded as data: {_lines(inner)}.")
        if self.has(final.line) and not (labelled and final.line in self._words):
            self._doubt_the_ends(final, is_sum=final.line in sums)

    def _proven(self, suspects: dict[int, Label], sums: dict[int, int], final: Entry) -> list[int]:
        """Totals of a kind go together or not at all: where some are no sums, they are a category of the data."""
        if self._options.keep_rows:
            return []
        by_label = {
            kind: [line for line, label in suspects.items() if label == kind] for kind in ("exact", "loose", "none")
        }
        if any(line not in sums for line in self._words if self.has(line)):
            return []
        proven = [line for lines in by_label.values() if all(line in sums for line in lines) for line in lines]
        if list(sums) == [final.line] and suspects[final.line] == "loose":  # the others only have the word in a name
            proven = [final.line]
        if not totals.is_convincing(sum(sums[line] for line in proven)):
            proven = [line for line in proven if suspects[line] == "exact"]
        if not self._finds_end and final.line in proven:  # the last row was chosen
            proven.remove(final.line)
        return sorted(proven)

    def _doubt_the_ends(self, final: Entry, is_sum: bool) -> None:
        known = [entry for entry in self._sample if entry.line <= final.line and self.has(entry.line)]
        is_all = self._is_whole and known[-1] is final
        rows = [entry.cells for entry in known]
        if word := self._words.get(final.line) or totals.summary_word(final.cells, self._above(final)):
            doubt = f"is labelled {shown(word)}"
        elif is_sum or (is_all and totals.sums_the_rest(rows[-1], rows[:-1])):
            doubt = "holds the sums of those above it"
        else:
            if is_all and known[0].line not in self._words and totals.sums_the_rest(rows[0], rows[1:]):
                self.warnings.append("The first row holds the sums of the others, so sums would count twice.")
            return
        self.warnings.append(
            f"The last row {doubt}, and was loaded as data, so sums would count it. "
            f"To leave it out, {self._skipping_from(final)}."
        )
