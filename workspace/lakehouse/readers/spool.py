"""Hands rows that Python has parsed to the engine, through a CSV file of one plain dialect."""

import csv
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from workspace.errors import Invalid, Limit
from workspace.lakehouse.names import literal
from workspace.words import counted

from . import body, headers, outlines
from .headers import Header, Row
from .job import Column, Job, Source, file_literal
from .orders import ReadTable
from .readings import NATIVE
from .region import Rows, above_footer

MAX_COLUMNS = 5000
MAX_ROW_BYTES = 64 * 2**20
USUAL_ROW_BYTES = 2 * 2**20
HEADLESS = "header = false, new_line = '\\n'"  # unless told, the engine takes a quoted line end for the file's


@dataclass
class Spool:
    path: Path
    longest: int = 0
    width: int = 0
    uneven: bool = False

    def relation(self, width: int) -> str:
        longest = max(USUAL_ROW_BYTES, 4 * self.longest)
        options = f"{HEADLESS}, max_line_size = {longest}, buffer_size = {4 * longest}"
        if self.uneven or self.width < width:
            options += ", null_padding = true, parallel = false"
        return read_csv(self.path, width, ",", options)


def check_width(width: int) -> None:
    if width > MAX_COLUMNS:
        raise Limit(f"It has more than {MAX_COLUMNS:,} columns, which is the most that a table can have.")


def read_csv(path: Path, width: int, delimiter: str, options: str) -> str:
    """A UTF-8 file as the text columns c0, c1 and so on. The engine is left nothing to guess."""
    check_width(width)
    columns = ", ".join(f"c{index}: 'VARCHAR'" for index in range(width))
    return (
        f"read_csv({file_literal(path)}, columns = {{{columns}}}, delim = {literal(delimiter)}, "
        "quote = '\"', escape = '\"', auto_detect = false, strict_mode = true, compression = 'none', "
        f"hive_partitioning = false, {options})"
    )


def too_large(row: str) -> Limit:
    return Limit(f"{row} is larger than {MAX_ROW_BYTES // 2**20} MB.")


def _size(row: list[str]) -> int:
    return sum(len(cell.encode(errors="backslashreplace")) for cell in row)


def write(job: Job, rows: Iterable[list[str]]) -> Spool:
    spool, suspect = Spool(job.scratch(".csv")), MAX_ROW_BYTES // 4
    # Half of a surrogate pair, which JSON can spell and UTF-8 cannot, is kept as its escape.
    with spool.path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_ALL, lineterminator="\n")
        for count, row in enumerate(rows, 1):
            length = writer.writerow(row)
            if length > spool.longest:
                spool.longest = length
            # `length` is in characters, of up to four bytes each.
            if length > suspect and _size(row) > MAX_ROW_BYTES:
                raise too_large(f"Row {count:,}")
            if len(row) != spool.width:
                spool.uneven = count > 1
                spool.width = max(spool.width, len(row))
            if count % 20_000 == 0:
                job.progress(f"Reading row {count:,}", None)
    return spool


def number(value: float) -> str:
    """A number that the file stores as one. The mark says that no locale applies: 1.234 is not 1234."""
    return NATIVE + repr(value)


def table(job: Job, rows: Rows, header: Header, read: ReadTable) -> Source:
    """The table under the header, without the totals, notes and other tables that go with it."""
    region = body.find(job, header, rows)
    for warning in region.warnings:
        job.warn(warning)
    if job.order.preview:
        read.outline = outlines.of(job, rows, header, region)
    return _spooled(job, region.rows(), header, read)


def grid(job: Job, rows: Iterable[Row], header: Header, table: ReadTable) -> Source:
    """The rows below the header, each checked against the header's width."""
    below = above_footer(rows, header, job.options)
    return _spooled(job, ((entry.line, entry.cells) for entry in below), header, table)


def _spooled(job: Job, rows: Iterable[Row], header: Header, table: ReadTable) -> Source:
    spool = write(job, _even(job, rows, header))
    cells = header.cells + [""] * (spool.width - len(header.cells))
    return grid_source(job, spool.relation(len(cells)), cells, table)


def grid_source(job: Job, relation: str, cells: list[str], table: ReadTable) -> Source:
    columns = [
        Column(name, f"c{index}", optional=not cells[index])
        for index, name in enumerate(headers.column_names(job, cells))
    ]
    return Source(relation, columns, table)


def _even(job: Job, rows: Iterable[Row], header: Header) -> Iterator[list[str]]:
    width = len(header.cells)
    needed = headers.last_filled(header.cells) or width  # a separator may trail the header alone
    ragged: list[int] = []
    problem = ""
    lengths: Counter[int] = Counter()
    overlong: dict[int, int] = {}  # by length, the first line that runs past the names and yet fits
    for line, cells in rows:
        lengths[len(cells)] += 1
        if len(cells) > needed and (len(cells) > width) != bool(cells[-1].strip()):
            overlong.setdefault(len(cells), line)
        if len(cells) != width:
            used = headers.last_filled(cells)
            if len(cells) < needed or used > width:
                ragged.append(line)
                problem = problem or (
                    f"Line {line:,} has {counted(len(cells), 'field')} where the "
                    f"{'header' if header.line else 'first row'} has {width}"
                )
                if len(ragged) > 5 and not job.options.keep_ragged:
                    break
            cells = (cells + [""] * width)[: max(width, used)]
        yield cells
    if len(ragged) > 1:
        more = " and more" if len(ragged) > 5 else ""  # the reading stops there, so they are not counted
        problem += f" (also ragged: line {', '.join(map(str, ragged[1:5]))}{more})"
    if ragged and not job.options.keep_ragged:
        if width == 1:
            problem += ". If another character parts its fields, set --delimiter"
        raise Invalid(
            f"{problem}. The file may be cut off, or a value may lack its quotes. Correct it, or set "
            "--keep-ragged to load such rows as they are, --skip-footer if they are notes at the end, or "
            "--header-row if the header is further down."
        )
    if ragged:
        job.warn(f"{problem}. Short rows were filled with nulls, and long ones were given more columns.")
    usual = min(lengths, key=lambda length: (-lengths[length], length), default=0)
    for length, line in overlong.items():
        if length > usual and line not in ragged:
            job.warn(
                f"Line {line:,} has {length} fields where most have {usual} (rows like it: {lengths[length]:,}). "
                "If a value there lacks its quotes, those after it are in the wrong columns."
            )
