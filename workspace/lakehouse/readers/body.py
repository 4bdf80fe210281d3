"""Which of the rows under a header are the table's.

A row is left out only on clear evidence. One that is in doubt stays, with a warning.
"""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from . import endings, sums, totals
from .cells import Entry, Row, filled, is_blank
from .headers import Header
from .job import Job, shown
from .sums import Match
from .survey import Survey
from .totals import Suspect

Rows = Callable[[], Iterable[Row]]  # all of a file's rows, blank ones too, afresh at each call
_T = TypeVar("_T")
_LONGEST_FOOTER = 10  # that goes unremarked under a shorter table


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


def _lines(lines: list[int]) -> str:
    listed = ", ".join(map(str, lines[:5]))
    if len(lines) > 5:
        listed += f" and {len(lines) - 5:,} more"
    return f"row {listed}" if len(lines) == 1 else f"rows {listed}"


def _labels(texts: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(filter(None, texts)))
    return ", ".join(map(shown, distinct[:3])) + " and more" * (len(distinct) > 3)


class Body:
    """Unless `is_whole`, the rows are only the first and last of a large file, and `is_plain` is the verdict."""

    def __init__(self, job: Job, header: Header, rows: Rows, is_whole: bool = True) -> None:
        self.end: int | None = None  # the first line after the table
        self.left_out: set[int] = set()  # lines before that
        self.landmarks: set[int] = set()  # lines at which the table ends, or may
        self.warnings: list[str] = []
        self._options, self._header, self._rows, self._is_whole = job.options, header, rows, is_whole
        self._keeps_all = job.options.keep_rows or job.options.keep_ragged
        self._finds_end = job.options.skip_footer is None and not self._keeps_all
        self._is_one_of_several = job.has_several_tables
        self._needs_whole = False
        self._survey = Survey(header, self._entries(), self._finds_end)
        self._judge()

    @property
    def is_plain(self) -> bool:
        return self.end is None and not self.left_out and not self._needs_whole

    def has(self, line: int) -> bool:
        return line not in self.left_out and (self.end is None or line < self.end)

    def rows(self) -> Iterator[Row]:
        return (row for row in self._rows() if self.has(row[0]))

    def _entries(self) -> Iterator[Entry]:
        below = without_last(entries(self._rows(), self._header), self._options.skip_footer or 0)
        return endings.unpadded(below, len(self._header.cells))

    def _kept(self) -> Iterator[Entry]:
        return (entry for entry in self._entries() if self.has(entry.line))

    def _seen(self) -> list[Entry]:
        """The table's first and last rows."""
        return list(
            {one.line: one for one in (*self._survey.sample, *self._survey.last) if self.has(one.line)}.values()
        )

    def _skipping_from(self, entry: Entry) -> str:
        return f"set --skip-footer to {self._survey.count - entry.place + (self._options.skip_footer or 0)}"

    def _keeping_from(self, line: int) -> str:
        return "set --keep-rows" + " and --keep-ragged" * (self._survey.last_uneven >= line)

    def _judge(self) -> None:
        if table := self._survey.next_table:
            self.end = table.first_line
            self.warnings.append(
                f"Another table begins in row {table.first_line}, and was left out. To load that one, set "
                f"--header-row to {table.header_line}. To keep its rows in this one, {self._keeping_from(self.end)}."
            )
        repeats = self._survey.repeats
        if repeats and self._options.keep_rows:
            self.warnings.append(f"The header is repeated in {_lines(repeats)}, and was loaded as data.")
        elif repeats:
            self.left_out.update(repeats)
            self.warnings.append(
                f"Repeats of the header were left out: {_lines(repeats)}. To keep them, set --keep-rows."
            )
        last = list(self._survey.last)
        self.landmarks.update(entry.line for entry in last[-1:])
        self._doubt_the_footer()
        slight = list(itertools.takewhile(lambda entry: endings.is_slight(entry.cells), reversed(last)))[::-1]
        if records := last[: len(last) - len(slight)]:
            self._judge_totals(records[-1])
            self._doubt_the_first_rows(records[-1])
            self._doubt_the_columns(records[-1])
            self.landmarks.add(records[-1].line)
            if self._finds_end and len(self._header.cells) > 1:
                self._judge_notes(records, slight)
        if (doubt := self._survey.doubtful_break) and self.has(doubt.line):
            self._needs_whole = not self._is_whole
            self.landmarks.add(doubt.line)
            self.warnings.append(
                f"Another table may begin in row {doubt.line}, with {shown(filled(doubt.cells)[0])}. Its rows were "
                f"loaded with the others. To leave them out, {self._skipping_from(doubt)}."
            )

    def _doubt_the_footer(self) -> None:
        """The count may have been meant for another table of the file, or be a slip."""
        skipped, kept = self._options.skip_footer or 0, self._survey.count
        if skipped and (self._is_one_of_several or skipped > max(kept, _LONGEST_FOOTER)):
            self.warnings.append(
                f"As --skip-footer is {skipped:,}, its last rows were left out, and it has {kept:,} above them."
            )

    def _doubt_the_columns(self, final: Entry) -> None:
        if name := endings.start_of_a_neighbour(self._header.cells, self._survey.above(final), final.cells):
            self.warnings.append(
                f"Another table may stand beside the first, from column {shown(name)} on. They were loaded as one, "
                "so a row may hold two records. If so, give each a file or a sheet of its own."
            )

    def _judge_notes(self, records: list[Entry], slight: list[Entry]) -> None:
        above = [entry.cells for entry in self._survey.sample if entry.line <= records[-1].line]
        clear, doubtful = endings.notes(slight, above, after_total=records[-1].line in self.left_out)
        doubtful = endings.scattered_notes(records, self._survey.sample) + doubtful
        if clear:
            self.end = clear[0].line
            self.warnings.append(
                f"The notes under the table were left out, from {shown(filled(clear[0].cells)[0])} in row "
                f"{clear[0].line} on. To keep them, {self._keeping_from(self.end)}."
            )
        if doubtful:
            self.warnings.append(
                f"The last rows, from {shown(filled(doubtful[0].cells)[0])} on, may be notes, and were loaded as "
                f"data. To leave them out, {self._skipping_from(doubtful[0])}."
            )

    def _judge_totals(self, final: Entry) -> None:
        """`final` is the last row before any notes."""
        suspects = {line: one for line, one in self._survey.suspects.items() if self.has(line)}
        foot = suspects.get(final.line)
        if not self._is_whole and foot and foot.label in ("exact", "loose", "none"):
            # Among many like it, a row is no foot, and is not worth a slow reading.
            self._needs_whole = [one.label for one in suspects.values()].count(foot.label) == 1
        matches = totals.verify(self._kept(), suspects)
        dropped = self._totals_to_leave_out(suspects, matches, final)
        if dropped:
            self.left_out.update(dropped)
            labels = _labels(suspects[line].text for line in dropped) or "no label"
            self.warnings.append(
                f"Totals of the rows above them were left out: {_lines(dropped)} ({labels}). "
                "To keep them, set --keep-rows."
            )
        doubted = totals.doubted({line: one for line, one in suspects.items() if self.has(line)}, matches)
        inner = [line for line in doubted if line != final.line]
        results = totals.results(entry.cells for entry in self._seen()) if matches else []
        if labels := _labels([*(suspects[line].text for line in inner), *results]):
            self.warnings.append(f"Rows labelled {labels} were loaded as data, so sums may count twice.")
        elif inner and self._is_whole:
            self.warnings.append(f"Sums of the rows above them were loaded as data: {_lines(inner)}.")
        is_category = foot is not None and foot.says_total and foot.text in (suspects[line].text for line in inner)
        if self.has(final.line) and not is_category:
            self._doubt_the_last_row(final, final.line in doubted, final.line in matches)

    def _totals_to_leave_out(self, suspects: dict[int, Suspect], matches: dict[int, Match], final: Entry) -> list[int]:
        if self._finds_end:
            return totals.proven(suspects, matches, final.line, has_footer=False)
        if self._keeps_all or not self._options.skip_footer:
            return []
        # A row that was named as the last is loaded, whatever it is.
        return [line for line in totals.proven(suspects, matches, final.line, has_footer=True) if line != final.line]

    def _doubt_the_last_row(self, final: Entry, is_doubted: bool, is_sum: bool) -> None:
        foot, above = self._survey.suspects.get(final.line), self._survey.above(final)
        # A report's total may cover rows that it does not list.
        others = [entry.cells for entry in self._seen() if entry.line < final.line]
        stands_out = foot and len(others) > 1 and sums.outweighs(totals.figures_of(final.cells, foot.text), others)
        label = foot.text if foot and (is_doubted or stands_out) else totals.summary_word(final.cells, above)
        if label:
            doubt = f"is labelled {shown(label)}"
        elif is_sum or self._sums_the_rest(final, final):
            doubt = f"{'holds' if self._is_whole else 'may hold'} the sums of those above it"
        elif stands_out and [one.label for one in self._survey.suspects.values()].count("none") == 1:
            doubt = "may be a total without a label"
        else:
            return
        self.warnings.append(
            f"The last row {doubt}, and was loaded as data, so sums would count it. "
            f"To leave it out, {self._skipping_from(final)}."
        )

    def _doubt_the_first_rows(self, final: Entry) -> None:
        """A total may stand over its rows."""
        sample = self._survey.sample
        known = [entry for entry in sample if entry.line <= final.line and self.has(entry.line)]
        plain = [entry for entry in known if not totals.word_in(entry.cells)]
        if not plain:
            return
        if heads := sums.group_heads([entry.cells for entry in plain], is_all=sample[-1].line >= final.line):
            self.warnings.append(
                f"Rows such as {_labels(filled(cells)[0] for cells in heads)} hold the sums of those under them, "
                "and were loaded as data, so sums would count twice."
            )
        elif self._is_whole and plain[0] is known[0] and self._sums_the_rest(known[0], final):
            self.warnings.append("The first row holds the sums of the others, so sums would count twice.")
        elif plain[0] is known[0] and sums.sums_the_next(plain[0].cells, [entry.cells for entry in plain[1:]]):
            self.warnings.append("The first row holds the sum of some rows under it, so sums would count twice.")

    def _sums_the_rest(self, entry: Entry, final: Entry) -> bool:
        """A long table is added up only for a row that is large enough. In a large file, that alone must do."""

        def others(among: Iterable[Entry]) -> Iterator[list[str]]:
            return (one.cells for one in among if one.line != entry.line and one.line <= final.line)

        seen = self._seen()
        if self._is_whole and self._survey.sample[-1].line >= final.line:
            return sums.sums_the_rest(entry.cells, others(seen))
        if not sums.outweighs(entry.cells, list(others(seen))):
            return False
        return not self._is_whole or sums.sums_the_rest(entry.cells, others(self._kept()))
