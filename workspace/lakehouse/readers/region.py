"""The rows under a header, with what has been decided of them so far, and the options that would change that."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator

from workspace.words import first_few

from . import endings, units
from .cells import Entry, Row, is_blank
from .headers import Header
from .job import Job
from .orders import Options
from .survey import Survey

Rows = Callable[[], Iterable[Row]]  # all of a file's rows, blank ones too, afresh at each call
_MOST_TO_DROP = 30  # that one piece of advice lists


def _entries_of(rows: Iterable[Row], header: Header) -> Iterator[Entry]:
    place, after_gap, last_line = 0, False, header.last_line
    for line, cells in rows:
        if line <= last_line:
            continue
        if is_blank(cells):
            after_gap = place > 0
        else:
            yield Entry(place, line, cells, after_gap)
            place, after_gap = place + 1, False


def above_footer(rows: Iterable[Row], header: Header, options: Options) -> Iterator[Entry]:
    """Those under the header, without the last ones that --skip-footer counts."""
    held: deque[Entry] = deque()
    for entry in _entries_of(rows, header):
        held.append(entry)
        if len(held) > (options.skip_footer or 0):
            yield held.popleft()


def listed(lines: list[int]) -> str:
    return f"row {lines[0]}" if len(lines) == 1 else f"rows {first_few(lines, 5)}"


class Region:
    """Unless `is_whole`, the rows are only the first and last of a large file, and `is_plain` is the verdict."""

    def __init__(self, job: Job, header: Header, rows: Rows, is_whole: bool) -> None:
        self.options, self.header, self.is_whole, self._rows = job.options, header, is_whole, rows
        self.keeps_all = job.options.keep_rows or job.options.keep_ragged
        self.finds_end = job.options.skip_footer is None and not self.keeps_all
        self._units = units.of_columns(self._below, header, job.options)
        self.survey = Survey(header, self._entries(), self.finds_end, job.options)
        self.end: int | None = None  # the first line after the table
        self.left_out: set[int] = set()  # lines before that
        self.landmarks: set[int] = set()  # lines that a person may want to look at
        self.warnings: list[str] = []
        self.needs_whole = False  # what was seen of a large file is not enough to tell

    @property
    def is_plain(self) -> bool:
        return self.end is None and not self.left_out and not self.needs_whole

    def has(self, line: int) -> bool:
        return line not in self.left_out and (self.end is None or line < self.end)

    def rows(self) -> Iterator[Row]:
        """The table's own, as they are written."""
        return ((entry.line, entry.cells) for entry in self._below() if self.has(entry.line))

    def written(self) -> Iterator[Entry]:
        """All under the header, whatever becomes of them."""
        return _entries_of(self._rows(), self.header)

    def _below(self) -> Iterator[Entry]:
        return above_footer(self._rows(), self.header, self.options)

    def _entries(self) -> Iterator[Entry]:
        entries = endings.unpadded(self._below(), len(self.header.cells))
        return units.looked_past(entries, self._units, self.header) if self._units else entries

    def kept(self) -> Iterator[Entry]:
        return (entry for entry in self._entries() if self.has(entry.line))

    def first_kept(self, final: Entry) -> list[Entry]:
        """As far as the sample goes."""
        return [entry for entry in self.survey.sample if entry.line <= final.line and self.has(entry.line)]

    def is_sampled_to(self, final: Entry) -> bool:
        return self.is_whole and self.survey.sample[-1].line >= final.line

    def seen(self) -> list[Entry]:
        """The table's first and last rows."""
        return list({one.line: one for one in (*self.survey.sample, *self.survey.last) if self.has(one.line)}.values())

    def skipping_from(self, entry: Entry) -> str:
        return f"set --skip-footer to {self.survey.count - entry.place + (self.options.skip_footer or 0)}"

    def keeping_from(self, line: int) -> str:
        return "set --keep-rows and --keep-ragged" if self.survey.last_uneven >= line else "set --keep-rows"

    def dropping(self, lines: list[int], are_all: bool = True) -> str:
        """`are_all` unless the table may have more like them."""
        self.landmarks.update(lines[:_MOST_TO_DROP] if self.is_whole else ())
        if not (self.is_whole and are_all) or len(lines) > _MOST_TO_DROP:
            return "list their rows in --drop-rows"
        given = [self.options.drop_rows.replace(" ", "").strip(",")] if self.survey.dropped else []
        return f"set --drop-rows to {','.join([*given, *map(str, lines)])}"
