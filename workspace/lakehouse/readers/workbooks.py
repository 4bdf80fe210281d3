"""Excel and OpenDocument workbooks. Each sheet is read as a CSV file of its values would be."""

import datetime
import itertools
from collections.abc import Iterator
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
from .headers import Row
from .job import Found, Job, Source, shown
from .orders import ReadTable


@contextmanager
def _open(path: Path) -> Iterator[CalamineWorkbook]:
    try:
        with path.open("rb") as file:  # given a path, the library would go by its suffix
            yield CalamineWorkbook.from_filelike(file)
    except PasswordError:
        raise Invalid("It is protected by a password. Save a copy without one.") from None
    except CalamineError as error:
        if "limit exceeded" in str(error):
            raise Limit("A sheet spans too many cells. Look for a stray value far from the table.") from None
        raise Invalid("This workbook is cut off or damaged, or is another kind of document.") from None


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
            if sheet.start is not None:
                label = f"{job.label}, sheet {shown(about.name)}"
                minor = min(sheet.height, sheet.width) < 2
                found.append(Found(about.name, partial(_read, job, path, sheet), label, True, minor))
    return found


def _read(job: Job, path: Path, sheet: CalamineSheet) -> Source:
    special = cell_formats.special_cells(job, path, sheet.name)
    quoted: set[int] = set()
    assert sheet.start is not None
    left = sheet.start[1]

    def rows(below: int = -1) -> Iterator[Row]:
        # The library starts at the sheet's first row, but at its first used column.
        for line, values in enumerate(sheet.iter_rows(), 1):
            cells = [_cell(value) for value in values]
            for column, text in special.get(line, {}).items():
                if 0 <= column - left < len(cells):
                    cells[column - left] = text
            if 0 <= below < line:
                quoted.update(i for i, value in enumerate(values) if type(value) is str and value[-1:].isdigit())
            if not headers.is_blank(cells):
                yield line, cells

    header = headers.find(job, list(itertools.islice(rows(), headers.HEAD_ROWS + (job.options.header_row or 0))))
    table = ReadTable(sheet.name, settings={"format": "Excel", "header_row": header.line})
    source = spool.grid(job, rows(header.line), header, table)
    source.marked = True
    for index in quoted:
        source.columns[index].quoted = True
    return source


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 2**53 else spool.number(value)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value).lower() if isinstance(value, bool) else str(value)
