"""How a text file parts and quotes its fields, and its rows as Python's parser reads them."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from workspace.errors import Invalid, Limit

from . import headers, readings, spool
from .cells import Row, column_kinds, is_blank, is_prose, is_ruled, kind
from .job import Job, shown
from .orders import DELIMITERS

NO_DELIMITER = "\x1e"  # for a file of one column
_QUOTING: dict[str, dict[str, Any]] = {
    "double": {},
    "single": {"quotechar": "'"},
    "backslash": {"escapechar": "\\"},
    "none": {"quoting": csv.QUOTE_NONE},
}
_DECIMAL_COMMA = re.compile(r"\s*(R\$\s*)?-?[\d.]+(,\d+)?\s*")
_LINES_TRIED = 1000


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    quotes: str = "double"
    padded: bool = False  # spaces after a delimiter are not part of a field
    loose: bool = False  # nor are those after a closing quote

    @property
    def is_aligned(self) -> bool:
        """Whether any run of spaces parts two fields."""
        return self.delimiter == " " and self.padded

    def rows(self, lines: Iterable[str], strict: bool = True, first_line: int = 1) -> Iterator[Row]:
        if self.is_aligned:
            lines = (line.strip() + "\n" for line in lines)
        if self.loose:
            spaces = re.compile(rf'(?<!")("(?:"")*) +(?={re.escape(self.delimiter)}|$)')
            lines = (spaces.sub(r"\1", line) for line in lines)
        quoting = _QUOTING[self.quotes]
        reader = csv.reader(lines, strict=strict, delimiter=self.delimiter, skipinitialspace=self.padded, **quoting)
        start = first_line
        try:
            for cells in reader:
                yield start, cells
                start = reader.line_num + first_line
        except csv.Error as error:
            raise _refusal(error, start) from None

    def head(self, lines: list[str], count: int = headers.HEAD_ROWS) -> list[Row]:
        rows = self.rows(lines, strict=False)
        return list(itertools.islice((row for row in rows if not is_blank(row[1])), count))

    def parses(self, lines: list[str]) -> bool:
        try:
            for _ in itertools.islice(self.rows(lines), _LINES_TRIED):
                pass
        except (Invalid, Limit):
            return False
        return True

    def loosened_for(self, lines: list[str]) -> "Dialect":
        """The engine lets spaces follow a closing quote, and Python's parser does not."""
        loose = replace(self, loose=True)
        return loose if not self.parses(lines) and loose.parses(lines) else self

    def swallows_rows(self, cells: list[str]) -> bool:
        """Whether a row runs over several lines, each of which is a whole row if quotes are ordinary text."""
        text = self.delimiter.join(cells)
        if "\n" not in text or len(cells) < 2 or self.delimiter == " ":
            return False
        return all(line.count(self.delimiter) == len(cells) - 1 for line in text.split("\n") if line)


def _refusal(error: csv.Error, line: int) -> Invalid | Limit:
    if "field limit" in str(error):
        limit = spool.too_large(f"The row on line {line:,}")
        return Limit(f"{limit} If it should not be, look there for a quote that is never closed.")
    if "expected after" in str(error):
        problem = "has a quote in the middle of a quoted value"
    else:
        problem = "opens a quote that is never closed, so the file may be cut off"
    return Invalid(f"Line {line:,} {problem}. Correct it, or set --quotes to none if quotes are ordinary text here.")


def detect(job: Job, lines: list[str], declared: str) -> Dialect:
    """`declared` is the delimiter that the file names itself, if it does."""
    delimiter = job.options.delimiter or declared or _delimiter(job, lines)
    dialect = Dialect(delimiter, job.options.quotes or _quotes(job, lines, delimiter))
    if delimiter == " ":
        aligned = replace(dialect, padded=True)
        by_runs, by_each = len(_widths(aligned, lines)), len(_widths(dialect, lines))
        if job.options.delimiter:
            return aligned if by_runs < by_each and not job.options.keep_ragged else dialect
        return aligned if by_runs <= by_each else dialect
    # The engine allows one space before an opening quote, and takes the quote for text after two.
    opening = re.compile(re.escape(delimiter) + (" +'" if dialect.quotes == "single" else ' +"'))
    return replace(dialect, padded=any(map(opening.search, lines)))


def _widths(dialect: Dialect, lines: list[str]) -> set[int]:
    return {len(cells) for _, cells in dialect.head(lines)}


def _delimiter(job: Job, lines: list[str]) -> str:
    """The one that splits the most rows most evenly. Commas lose a tie: they are in numbers too."""
    scores = {NO_DELIMITER: 0.0}
    doubtful = ""
    for delimiter in "\t;|,":
        rows = [cells for _, cells in Dialect(delimiter, padded=True).head(lines) if not is_ruled(cells)]
        if not rows:  # nothing but this delimiter
            return delimiter
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        if not widths:
            continue
        if len(rows[0]) == 1:  # a title, or the header of a single column
            if delimiter == "," and all(_DECIMAL_COMMA.fullmatch(",".join(cells)) for cells in rows[1:]):
                continue
            split = next(index for index, cells in enumerate(rows) if len(cells) > 1)
            if widths.total() <= max(1, (len(rows) - split) / 2) and not _is_table(rows[split:]):
                doubtful = delimiter.join(rows[split])
                continue
        scores[delimiter] = (widths.total() + max(widths.values())) / len(rows)
        if _is_table(rows) and not any(is_prose(cells) for _, cells in Dialect(delimiter).head(lines)):
            scores[delimiter] += 1 if delimiter != "," else 0
    if len(scores) > 1:
        return max(scores, key=scores.__getitem__)
    if any(_is_parted_by_spaces(lines, padded) for padded in (True, False)):
        job.warn("Its columns were taken to be parted by spaces. If it has only one, set --delimiter to tab.")
        return DELIMITERS["space"]
    if doubtful:
        job.warn(f"It was read as one column, so {shown(doubtful)} is one value. If not, set --delimiter.")
    elif _has_fixed_widths(lines):
        job.warn(
            "It was read as one column, though it looks like several of fixed widths. If no value holds a space, "
            "set --delimiter to space. Otherwise save it as CSV."
        )
    return NO_DELIMITER


def _is_table(rows: list[list[str]]) -> bool:
    """Whether some row of names stands over two rows of its own width that have a number."""
    for names, *below in zip(rows, rows[1:], rows[2:], strict=False):
        is_even = len(names) > 1 and all(len(cells) == len(names) for cells in below)
        if is_even and all(kind(name) == "text" for name in names) and "number" in column_kinds(below):
            return True
    return False


def _is_parted_by_spaces(lines: list[str], padded: bool) -> bool:
    """Names, addresses and dates have spaces too, so it takes even rows that are largely numbers."""
    rows = [cells for _, cells in Dialect(" ", padded=padded).head(lines)]
    if len(rows) < 2 or len(rows[0]) < 2 or any(len(cells) != len(rows[0]) for cells in rows):
        return False
    kinds = column_kinds(rows[1:])
    whole = [" ".join(cells) for cells in rows[1:21]]
    if all(map(readings.closest(whole, marked=False).fits, whole)) and len(kinds) <= 3 + ("text" in kinds):
        return False
    is_code = any(re.match(r"[+(]|0\d", cell) for cells in rows[1:] for cell in cells[:1])  # like a telephone number
    return kinds.count("number") + kinds.count("date") >= max(2, len(kinds) / 3) and not is_code


def _has_fixed_widths(lines: list[str]) -> bool:
    """Whether wide gaps part some early lines, under any title, in the same two places or more."""
    rows = [line.strip("\n") for line in lines[:30][-20:] if line.strip()]
    if len(rows) < 3 or not all("  " in row.strip() for row in rows):
        return False
    blank = "".join(" " if all(row[at] == " " for row in rows) else "x" for at in range(min(map(len, rows))))
    return len(blank.split()) > 2


def _quotes(job: Job, lines: list[str], delimiter: str) -> str:
    double, tried = Dialect(delimiter), lines[:_LINES_TRIED]
    is_escaped = any('\\"' in line for line in tried)
    if is_escaped and not double.parses(lines) and Dialect(delimiter, "backslash").parses(lines):
        return "backslash"
    if _has_single_quotes(tried, delimiter) and Dialect(delimiter, "single", padded=True).parses(lines):
        job.warn("Single quotes around its values were taken off. To keep them, set --quotes to double.")
        return "single"
    if delimiter == "\t" and _has_stray_quotes(lines):
        job.warn("Its quotes do not pair up, so they were read as ordinary text. If not, set --quotes to double.")
        return "none"
    return "double"


def _has_single_quotes(lines: list[str], delimiter: str) -> bool:
    """Around every name of the first row, and around most texts below."""
    rows = [[cell.strip() for cell in cells] for _, cells in Dialect(delimiter, "none").head(lines)]
    if len(rows) < 2 or not all(len(name) > 1 and name[0] == name[-1] == "'" for name in rows[0] if name):
        return False
    texts = [cell for cells in rows[1:] for cell in cells if kind(cell) == "text"]
    return 2 * sum(text[0] == "'" or text[-1] == "'" for text in texts) >= len(texts)


def _has_stray_quotes(lines: list[str]) -> bool:
    """Most programs that write tabs never quote. Then every line is a whole row, and pairing the quotes spoils that."""
    double = Dialect("\t")
    if not any('"' in line for line in lines):
        return False
    plain = [cells for _, cells in Dialect("\t", "none").head(lines, len(lines))]
    rows = list(itertools.dropwhile(lambda cells: len(cells) == 1, plain))
    if len({len(cells) for cells in rows}) != 1 or any(name.startswith('"') for name in rows[0]):
        return False
    return not double.parses(lines) or any(double.swallows_rows(cells) for _, cells in double.head(lines, len(lines)))
