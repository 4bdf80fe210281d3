"""CSV and its relatives.

The engine reads a file where it lies, if its first and last rows are those of a plain table. If they are not, or if
the engine finds fault, Python's parser reads the file instead: it copes with more, and knows the line of whatever
is really wrong.
"""

import csv
import io
import itertools
import re
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from workspace.lakehouse.names import literal

from . import body, dialects, headers, outlines, plaintext, spool
from .cells import Row, at, kind, last_filled
from .dialects import Dialect
from .encodings import CHUNK, Encoding
from .headers import Header
from .job import Job, Source
from .orders import DELIMITERS, ReadTable

_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_FENCE = re.compile(r"```\w*\s*")
_HEAD_ROWS = 2000  # of a large file
_TAIL_BYTES = 2**16
_TAIL_LINE = 10**12  # where the lines of a large file's last rows are counted from


@dataclass
class _File:
    path: Path
    encoding: Encoding
    text: str  # its beginning, in whole lines
    is_whole: bool  # that is all of it

    def __post_init__(self) -> None:
        declared = _SEP_LINE.match(self.text)
        self.declared = declared[1] if declared else ""
        self.is_fenced = bool(_FENCE.fullmatch(self.text.partition("\n")[0]))
        self.first_lines = list(self._of_the_table(io.StringIO(self.text)))

    def _of_the_table(self, lines: Iterable[str]) -> Iterator[str]:
        """The others are emptied, so that the rest keep their numbers."""
        for number, line in enumerate(lines):
            yield "\n" if (self.declared and not number) or (self.is_fenced and _FENCE.fullmatch(line)) else line

    def lines(self) -> Iterator[str]:
        with plaintext.opened(self.path, self.encoding) as file:
            yield from self._of_the_table(file)


def read(job: Job, path: Path, name: str) -> Source:
    csv.field_size_limit(spool.MAX_ROW_BYTES)
    encoding = plaintext.encoding_of(job, path)
    with plaintext.opened(path, encoding) as opened:
        text = opened.read(CHUNK) + opened.readline(spool.MAX_ROW_BYTES)
        file = _File(path, encoding, text, is_whole=not opened.read(1))
    dialect = dialects.detect(job, file.first_lines, file.declared)
    head = dialect.head(file.first_lines, headers.rows_needed(job))
    header = headers.find(job, head)
    first_rows = [row for row in head if row[0] > header.last_line]
    if _has_row_labels(job, file, dialect, header, first_rows):
        job.warn(
            "Its header has one name too few, so the first column was taken for row labels. "
            "If the last column is the one without a name, set --keep-ragged."
        )
        header.cells.insert(0, "")
    spelled = {mark: word for word, mark in DELIMITERS.items()} | {dialects.NO_DELIMITER: ""}
    settings = {
        "format": "CSV",
        "encoding": encoding.name,
        "delimiter": spelled.get(dialect.delimiter, dialect.delimiter),
        "quotes": dialect.quotes,
        **header.settings,
    }
    reading = _Reading(job, file, dialect, head, header, ReadTable(name, settings=settings))
    is_irregular = dialect.quotes != "double" or dialect.is_aligned or not dialect.delimiter.isascii()
    is_irregular |= file.is_fenced or f'{dialect.delimiter}  "' in text
    is_cut = job.options.skip_footer or job.options.drop_rows
    if is_irregular or is_cut or job.options.keep_ragged or not first_rows:
        return reading.carefully()
    return reading.quickly(first_rows) or reading.carefully()


def _has_row_labels(job: Job, file: _File, dialect: Dialect, header: Header, rows: list[Row]) -> bool:
    """As R writes them. A decimal comma without quotes also gives every row one field more."""
    labels = [at(cells, 0) for _, cells in rows]
    if job.options.keep_ragged or not header.line or not rows or "" in labels or len(set(labels)) < len(labels):
        return False
    if any(len(cells) != len(header.cells) + 1 for _, cells in rows) or not any(cells[-1] for _, cells in rows):
        return False
    if dialect.delimiter != ",":
        return True
    are_quoted = all(file.first_lines[line - 1].startswith('"') for line, _ in rows)
    are_counted = labels == [str(number) for number in range(1, len(labels) + 1)]
    could_be_split = all(
        any(kind(whole) == "number" and decimals.isdecimal() for whole, decimals in itertools.pairwise(cells[1:]))
        for _, cells in rows
    )
    return are_quoted and (are_counted or not could_be_split)


@dataclass
class _Reading:
    job: Job
    file: _File
    dialect: Dialect
    head: list[Row]
    header: Header
    table: ReadTable

    def carefully(self) -> Source:
        self.job.progress("Finding the table", None)
        return spool.table(self.job, self._rows, self.header, self.table)

    def _rows(self) -> Iterator[Row]:
        """Quotes must be in order from the first row of data on. A title may have any."""
        first = next((line for line, _ in self.head if line > self.header.last_line), 1)
        yield from (row for row in self.head if row[0] < first)
        lines = itertools.islice(self.file.lines(), first - 1, None)
        dialect = self.dialect.loosened_for(self.file.first_lines[first - 1 :])
        yield from self._watching_quotes(dialect.rows(lines, first_line=first))

    def _watching_quotes(self, rows: Iterable[Row]) -> Iterator[Row]:
        has_warned = bool(self.job.options.quotes)
        for line, cells in rows:
            if not has_warned and line > self.header.last_line and self.dialect.swallows_rows(cells):
                has_warned = True
                self.job.warn(
                    f"Line {line:,} opens a quote that takes in the next lines, though each looks like a row of its "
                    "own. If quotes are ordinary text here, set --quotes to none."
                )
            yield line, cells

    def quickly(self, first_rows: list[Row]) -> Source | None:
        """None unless the table looks plain."""
        job, file, header = self.job, self.file, self.header
        first, width = first_rows[0][0], max(len(header.cells), len(first_rows[0][1]))
        if any(len(cells) != width or last_filled(cells) > len(header.cells) for _, cells in first_rows):
            return None
        is_utf8 = file.encoding.name == "utf-8" and file.encoding.errors == "strict"
        in_place = is_utf8 and (header.line, first) == (1, 2)
        path = file.path if in_place else _copy(job, file.path, file.encoding, first)
        earlier = len(job.warnings)
        first_seen = self.dialect.rows(file.first_lines, strict=False)
        rows = list(self._watching_quotes(itertools.islice(first_seen, None if file.is_whole else first + _HEAD_ROWS)))
        if not file.is_whole:  # the last of these may be cut short
            rows = [*rows[:-1], *self.dialect.rows(_last_lines(path), strict=False, first_line=_TAIL_LINE)]
        region = body.find(job, header, lambda: rows, file.is_whole)
        if not region.is_plain:
            return None
        for warning in region.warnings:
            job.warn(warning)
        if job.order.preview:
            self.table.outline = outlines.of(
                job, lambda: rows, header, region, None if file.is_whole else _TAIL_LINE - 1
            )
        layout = "header = true" if in_place else spool.HEADLESS
        # The engine lets a row have one field too many if that is null. So none may be, and an empty field is ''.
        never = ("\x01" if self.dialect.delimiter != "\x01" else "\x02") * 8
        options = f"{layout}, buffer_size = {4 * spool.USUAL_ROW_BYTES}, nullstr = {literal(never)}"
        relation = spool.read_csv(path, width, self.dialect.delimiter, options)
        if signs := " OR ".join(self._signs_of_trouble(width)):
            relation = f"(FROM {relation} WHERE CASE WHEN {signs} THEN error('irregular') ELSE true END)"
        source = spool.grid_source(job, relation, header.cells, self.table)

        def fallback(fault: str) -> Source:
            job.withdraw_warnings_since(earlier)
            # If the engine's line is wrong in itself, that can be said without parsing all that precedes it.
            if not file.is_whole and (suspect := _suspect(path, fault)):
                line = suspect[0] + (0 if in_place else first - 1)
                spool.grid(job, self.dialect.rows([suspect[1]], first_line=line), header, self.table)
                job.withdraw_warnings_since(earlier)
            return self.carefully()

        source.fallback = fallback
        return source

    def _signs_of_trouble(self, width: int) -> Iterator[str]:
        """Conditions on a row, for what the first and last rows cannot rule out. They run on every row."""
        names = self.header.cells
        for position in range(len(names), width):  # after a separator that ends every row
            yield f"trim(c{position}) <> ''"
        if self.file.is_whole:
            return
        for _, cells in self.header.rows:
            if len(named := [(position, name) for position, name in enumerate(cells) if name][:2]) == 2:
                yield f"(ends_with(c{named[0][0]}, {literal(named[0][1])}) AND c{named[1][0]} = {literal(named[1][1])})"
        delimiter = self.dialect.delimiter
        start = "".join(self.file.first_lines[:_HEAD_ROWS])
        if f'{delimiter}"' not in start and '\n"' not in start:  # its writer may never quote
            yield f"contains(concat({', '.join(f'c{position}' for position in range(width))}), chr(10))"


def _suspect(path: Path, fault: str) -> tuple[int, str] | None:
    """The line that the engine objects to, if its count is right: it skips line ends within quotes."""
    found = re.search(r"Error on Line: (\d+)\nOriginal Line: (.*)", fault)
    if found is None:
        return None
    with path.open(encoding="utf-8", errors="replace") as file:
        line = next(itertools.islice(file, int(found[1]) - 1, None), "")
    whole_row = line.count('"') % 2 == 0 or not line.endswith("\n")
    return (int(found[1]), line) if whole_row and line.strip() == found[2].strip() else None


def _copy(job: Job, path: Path, encoding: Encoding, first_line: int) -> Path:
    """The data rows alone, in UTF-8."""
    job.progress("Decoding", None)
    copy = job.scratch(".csv")
    with plaintext.opened(path, encoding) as file, copy.open("w", encoding="utf-8") as target:
        for _ in range(first_line - 1):
            file.readline()
        shutil.copyfileobj(file, target, CHUNK)
    return copy


def _last_lines(path: Path) -> list[str]:
    """From a line that starts a row, which is one with an even number of quotes after it."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _TAIL_BYTES))
        lines = io.StringIO(file.read().decode(errors="replace"), newline=None).readlines()[1:]
    quotes = sum(line.count('"') for line in lines)
    for start, line in enumerate(lines):
        if quotes % 2 == 0:
            return lines[start:]
        quotes -= line.count('"')
    return lines
