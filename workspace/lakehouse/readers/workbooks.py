"""Excel and OpenDocument workbooks. Each sheet is read as a CSV file of its values would be."""

import datetime
import itertools
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from workspace.errors import Invalid, Limit

from . import cell_formats, headers, spool
from .cells import at, bare, kind
from .encodings import CHUNK
from .headers import Row
from .job import Found, Job, Source, shown
from .orders import ReadTable
from .readings import NATIVE
from .tiers import Merge

_PASSWORD = "It is protected by a password. Save a copy without one."
_ENCRYPTED = re.compile(
    "EncryptedPackage".encode("utf-16-le")  # the name of the stream that holds a locked xlsx file
    # In xls: the record that opens the workbook, perhaps WriteProtect, and then FilePass.
    + rb"|\x09\x08(?:\x10\x00\x00\x06\x05\x00.{12}|\x08\x00\x00\x05\x05\x00.{4})(?:\x86\x00\x00\x00)?\x2f\x00",
    re.DOTALL,
)
_AMOUNT_WITH_CODE = re.compile(r"[A-Z]{3} ?\d+([.,]\d+)+|\d[\d.,]* [A-Z]{3}")
_LABEL_NAME = re.compile(r"(fiscal )?year|ano|año|jahr|(.*[ _])?(id|code|código)", re.IGNORECASE)
_CELLS_HELD = 500_000  # a sheet up to this size is converted once, and a larger one for each pass


@contextmanager
def _open(path: Path) -> Iterator[CalamineWorkbook]:
    try:
        with path.open("rb") as file:  # given a path, the library would go by its suffix
            yield CalamineWorkbook.from_filelike(file)
    except PasswordError:
        raise Invalid(_PASSWORD) from None
    except CalamineError as error:
        if "limit exceeded" in str(error):
            raise Limit("A sheet spans too many cells. Look for a stray value far from the table.") from None
        if _is_encrypted(path):
            raise Invalid(_PASSWORD) from None
        raise Invalid("This workbook is cut off or damaged, or is another kind of document.") from None


def _is_encrypted(path: Path) -> bool:
    """Either sign starts a block of 64 bytes, so it never straddles two chunks."""
    with path.open("rb") as file:
        return any(map(_ENCRYPTED.search, iter(partial(file.read, CHUNK), b"")))


def sheets(job: Job, path: Path) -> list[Found]:
    found = []
    job.progress("Opening the workbook", None)
    with _open(path) as workbook:
        for about in workbook.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            if about.visible != SheetVisibleEnum.Visible and about.name != job.options.pick:
                job.warn(f"The hidden sheet {shown(about.name)} was left out. To load it, name it in --pick.")
                continue
            sheet = workbook.get_sheet_by_name(about.name)
            if sheet.start is not None and any(str(value).strip() for row in sheet.iter_rows() for value in row):
                label = f"{job.label}, sheet {shown(about.name)}"
                minor = min(sheet.height, sheet.width) < 2
                found.append(Found(about.name, partial(_read, job, path, sheet), label, True, minor))
    return found


def _read(job: Job, path: Path, sheet: CalamineSheet) -> Source:
    special = cell_formats.special_cells(job, path, sheet.name)
    assert sheet.start is not None
    left = sheet.start[1]
    merges = [
        Merge(top + 1, bottom + 1, first - left, last - left)
        for (top, first), (bottom, last) in sheet.merged_cell_ranges or ()
        if first >= left
    ]

    def written(with_layout: Sequence[int] = ()) -> Iterator[Row]:
        """In the columns that --date-format names, the sheet's own dates are marked, as it is only for text."""
        # The library starts at the sheet's first row, but at its first used column.
        for line, values in enumerate(sheet.iter_rows(), 1):
            cells = [_cell(value) for value in values]
            for position in with_layout:
                if isinstance(values[position], datetime.date | datetime.time):
                    cells[position] = NATIVE + cells[position]
            for column, text in special.get(line, {}).items():
                if 0 <= column - left < len(cells):
                    cells[column - left] = text
            yield line, cells

    head = itertools.islice((row for row in written() if not headers.is_blank(row[1])), headers.rows_needed(job))
    header = headers.find(job, list(head), merges)
    downward = [merge for merge in merges if header.last_line < merge.first_line < merge.last_line]

    def rows() -> Iterator[Row]:
        marked = written(header.positions_of(job.options.layouts))
        return _filled_down(job, marked, downward, header.cells) if downward else marked

    held = list(rows()) if sheet.height * sheet.width <= _CELLS_HELD else None
    table = ReadTable(sheet.name, settings={"format": "Excel", **header.settings})
    source = spool.table(job, lambda: held or rows(), header, table)
    source.marked = True
    for values in itertools.islice(sheet.iter_rows(), header.last_line, None):
        for column, value in zip(source.columns, values, strict=False):
            if type(value) is str and value[-1:].isdigit() and kind(value.strip()) == "number":
                column.quoted = True
    return source


def _filled_down(job: Job, rows: Iterator[Row], merges: list[Merge], names: list[str]) -> Iterator[Row]:
    """A label that is merged over several rows holds for each. An amount would then be summed several times.

    Any number may be an amount, so only its column's name can make a label of it.
    """
    starting: dict[int, list[Merge]] = {}
    for merge in merges:
        starting.setdefault(merge.first_line, []).append(merge)
    running: list[tuple[Merge, str]] = []
    has_warned = False
    for line, cells in rows:
        running = [(merge, value) for merge, value in running if merge.last_line >= line]
        for merge, value in running if not headers.is_blank(cells) else ():
            cells[merge.first_column] = value
        for merge in starting.get(line, ()):
            value = cells[merge.first_column] if merge.first_column < len(cells) else ""
            is_number = kind(bare(value)) == "number" or _AMOUNT_WITH_CODE.fullmatch(value)
            if not is_number or _LABEL_NAME.fullmatch(at(names, merge.first_column)):
                running += [(merge, value)] if value else []
            elif not has_warned:
                has_warned = True
                job.warn(f"A number that is merged over several rows, as in row {line}, is in the first of them only.")
        yield line, cells


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 2**53 else spool.number(value)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
        sign = "-" if value.days < 0 else ""
        return f"{sign}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value).lower() if isinstance(value, bool) else str(value)
