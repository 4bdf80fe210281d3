"""CSV and its relatives.

The engine reads a regular file where it lies. If it finds fault, Python's parser reads the file
instead: it copes with more, and knows the line of whatever is really wrong.
"""

import csv
import io
import itertools
import re
import shutil
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from workspace.errors import Invalid, Limit

from . import headers, plaintext, spool
from .encodings import CHUNK, Encoding
from .headers import Row
from .job import Job, Source, shown
from .orders import DELIMITERS, ReadTable

_NO_DELIMITER = "\x1e"  # for a file of one column
_DIALECTS: dict[str, dict[str, Any]] = {
    "double": {},
    "single": {"quotechar": "'"},
    "backslash": {"escapechar": "\\"},
    "none": {"quoting": csv.QUOTE_NONE},
}
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_FENCE = re.compile(r"```\w*\s*")
_DECIMAL_COMMA = re.compile(r"\s*(R\$\s*)?-?[\d.]+(,\d+)?\s*")


def read(job: Job, path: Path, name: str) -> Source:
    csv.field_size_limit(spool.MAX_ROW_BYTES)
    options = job.options
    encoding = plaintext.encoding_of(job, path)
    with plaintext.opened(path, encoding) as file:
        text = file.read(CHUNK)
        text += file.readline(spool.MAX_ROW_BYTES)
    declared = _SEP_LINE.match(text)
    fenced = bool(_FENCE.fullmatch(text.partition("\n")[0]))
    lines = list(_lines(io.StringIO(text), bool(declared), fenced))
    delimiter = options.delimiter or (declared[1] if declared else _delimiter(job, lines))
    quotes = options.quotes or _quotes(lines, delimiter)
    # The engine allows one space before an opening quote, and takes the quote for text after two.
    padded = delimiter != " " and bool(re.search(re.escape(delimiter) + ' +"', text))
    dialect = {"delimiter": delimiter, "skipinitialspace": padded, **_DIALECTS[quotes]}
    head = _head(lines, dialect, headers.HEAD_ROWS + (options.header_row or 0))
    header = headers.find(job, head)
    spelled = {mark: word for word, mark in DELIMITERS.items()} | {_NO_DELIMITER: ""}
    settings = {
        "format": "CSV",
        "encoding": encoding.name,
        "delimiter": spelled.get(delimiter, delimiter),
        "quotes": quotes,
        "header_row": header.line,
    }
    table = ReadTable(name, settings=settings)

    def carefully() -> Source:
        with plaintext.opened(path, encoding) as file:
            return spool.grid(job, _rows(_lines(file, bool(declared), fenced), dialect), header, table)

    irregular = quotes != "double" or fenced or f'{delimiter}  "' in text or not delimiter.isascii()
    if irregular or options.skip_footer or options.keep_ragged:
        return carefully()
    first = next((line for line, _ in head if line > header.line), None)  # the first line of data
    if first is None:
        return carefully()
    in_place = encoding.name == "utf-8" and encoding.errors == "strict" and (header.line, first) == (1, 2)
    body = path if in_place else _copy(job, path, encoding, first)
    headers.check_last_row(job, _last_row(body, delimiter))
    layout = f"{'header = true' if in_place else spool.HEADLESS}, buffer_size = {4 * spool.USUAL_ROW_BYTES}"
    relation = spool.read_csv(body, len(header.cells), delimiter, layout)
    source = spool.grid_source(job, relation, header.cells, table)

    def fallback(fault: str) -> Source:
        # If the engine's line is wrong in itself, that can be said without parsing all that precedes it.
        if suspect := _suspect(body, fault):
            line = suspect[0] + (0 if in_place else first - 1)
            spool.grid(job, _rows([suspect[1]], dialect, first_line=line), header, table)
        return carefully()

    source.fallback = fallback
    return source


def _suspect(path: Path, fault: str) -> tuple[int, str] | None:
    """The line that the engine objects to, if its count is right: it skips line ends within quotes."""
    found = re.search(r"Error on Line: (\d+)\nOriginal Line: (.*)", fault)
    if found is None:
        return None
    with path.open(encoding="utf-8", errors="replace") as file:
        line = next(itertools.islice(file, int(found[1]) - 1, None), "")
    whole_row = line.count('"') % 2 == 0 or not line.endswith("\n")
    return (int(found[1]), line) if whole_row and line.strip() == found[2].strip() else None


def _lines(file: Iterable[str], declared: bool, fenced: bool) -> Iterator[str]:
    """The lines, with those that are not part of the table emptied, so that the rest keep their numbers."""
    for number, line in enumerate(file):
        yield "\n" if (declared and not number) or (fenced and _FENCE.fullmatch(line)) else line


def _rows(lines: Iterable[str], dialect: dict[str, Any], strict: bool = True, first_line: int = 1) -> Iterator[Row]:
    reader = csv.reader(lines, strict=strict, **dialect)
    start = first_line
    try:
        for cells in reader:
            yield start, cells
            start = reader.line_num + first_line
    except csv.Error as error:
        if "field limit" in str(error):
            limit = spool.too_large(f"The row on line {start:,}")
            raise Limit(f"{limit} If it should not be, look there for a quote that is never closed.") from None
        if "expected after" in str(error):
            problem = "has a quote in the middle of a quoted value"
        else:
            problem = "opens a quote that is never closed, so the file may be cut off"
        raise Invalid(
            f"Line {start:,} {problem}. Correct it, or set --quotes to none if quotes are ordinary text here."
        ) from None


def _head(lines: list[str], dialect: dict[str, Any], count: int = headers.HEAD_ROWS) -> list[Row]:
    rows = _rows(lines, dialect, strict=False)
    return list(itertools.islice((row for row in rows if not headers.is_blank(row[1])), count))


def _delimiter(job: Job, lines: list[str]) -> str:
    """The one that splits the most rows most evenly. Commas lose a tie: they are in numbers too."""
    scores = {_NO_DELIMITER: 0.0}
    doubtful = ""
    for delimiter in DELIMITERS.values():
        rows = [cells for _, cells in _head(lines, {"delimiter": delimiter, "skipinitialspace": True})]
        if not rows:  # nothing but this delimiter
            return delimiter
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        if not widths:
            continue
        if len(rows[0]) == 1:  # a title, or the header of a single column
            if delimiter == "," and all(_DECIMAL_COMMA.fullmatch(",".join(cells)) for cells in rows[1:]):
                continue
            split = next(index for index, cells in enumerate(rows) if len(cells) > 1)
            if widths.total() <= max(1, (len(rows) - split) / 2):
                doubtful = delimiter.join(rows[split])
                continue
        scores[delimiter] = (widths.total() + max(widths.values())) / len(rows)
    if doubtful and len(scores) == 1:
        job.warn(f"It was read as one column, so {shown(doubtful)} is one value. If not, set --delimiter.")
    return max(scores, key=scores.__getitem__)


def _quotes(lines: list[str], delimiter: str) -> str:
    def parses(quotes: str) -> bool:
        try:
            for _ in itertools.islice(_rows(lines, {"delimiter": delimiter, **_DIALECTS[quotes]}), 1000):
                pass
        except (Invalid, Limit):
            return False
        return True

    escaped = any('\\"' in line for line in lines[:1000])
    return "backslash" if escaped and not parses("double") and parses("backslash") else "double"


def _copy(job: Job, path: Path, encoding: Encoding, first_line: int) -> Path:
    """The data rows alone, in UTF-8."""
    job.progress("Decoding", None)
    copy = job.scratch(".csv")
    with plaintext.opened(path, encoding) as file, copy.open("w", encoding="utf-8") as target:
        for _ in range(first_line - 1):
            file.readline()
        shutil.copyfileobj(file, target, CHUNK)
    return copy


def _last_row(path: Path, delimiter: str) -> list[str]:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 16384))
        lines = file.read().decode(errors="replace").replace('"', "").splitlines()
    rows = (line.split(delimiter) for line in reversed(lines))
    return next((cells for cells in rows if not headers.is_blank(cells)), [])
