"""Excel. A value that Excel would round or shift is written as text, and text is never read as a formula."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from workspace.errors import Limit
from workspace.lakehouse import families

from ..pages import dumps
from ..values import Result

MOST_ROWS = 1_048_575  # below the header
MOST_COLUMNS = 16_384
MOST_CHARACTERS = 32_767
_MOST_DIGITS = 15
_FIRST_DAY = datetime(1900, 3, 1)  # before it, Excel's calendar has a day that never was
_INSTEAD = "Export CSV or Parquet instead."
_TO_THE_MILLISECOND = re.compile(r"\d{4}-\d\d-\d\d(?P<time>T\d\d:\d\d:\d\d(?P<fraction>\.\d{1,3})?(?P<zone>Z)?)?")


def require_fits(rows: int, columns: int) -> None:
    if rows > MOST_ROWS:
        raise Limit(f"An Excel sheet holds {MOST_ROWS:,} rows below its header, and this result has more. {_INSTEAD}")
    if columns > MOST_COLUMNS:
        raise Limit(f"An Excel sheet holds {MOST_COLUMNS:,} columns, and this result has {columns:,}. {_INSTEAD}")


class _Double(float):
    """XlsxWriter formats a number to 16 digits, and a double can need 17."""

    def __format__(self, specification: str) -> str:
        return repr(float(self)).upper()


def _is_short(number: str) -> bool:
    whole, _, fraction = number.lstrip("-").partition(".")
    return len((whole + fraction.rstrip("0")).lstrip("0")) <= _MOST_DIGITS


def _moment_format(moment: re.Match[str]) -> str:
    pattern = "yyyy-mm-dd"
    if moment["time"]:
        pattern += " hh:mm:ss"
    if moment["fraction"]:
        pattern += ".000"
    if moment["zone"]:
        pattern += ' "UTC"'
    return pattern


class _Writer:
    def __init__(self, target: Path, columns: list[str], types: list[str]) -> None:
        import xlsxwriter  # few workers ever need it

        options = {"constant_memory": True, "tmpdir": str(target.parent), "use_zip64": True}
        self.book = xlsxwriter.Workbook(str(target), options)
        self.sheet = self.book.add_worksheet("Result")
        self._columns = columns
        self._is_exact_number = [bool(families.EXACT.fullmatch(kind)) for kind in types]
        self._is_moment = [bool(families.MOMENT.fullmatch(kind)) for kind in types]
        self._styles: dict[str, object] = {}

    def header(self) -> None:
        bold = self.book.add_format({"bold": True})
        self.sheet.freeze_panes(1, 0)
        for column, name in enumerate(self._columns):
            narrowest = 26 if self._is_moment[column] else 12  # a date that does not fit shows as ####
            self.sheet.set_column(column, column, min(max(len(name) + 2, narrowest), 50))
            self._text(0, column, name, bold)

    def cell(self, row: int, column: int, value: object) -> None:
        if value is None:
            return
        if isinstance(value, bool):
            self.sheet.write_boolean(row, column, value)
        elif isinstance(value, float):
            self.sheet.write_number(row, column, _Double(value))
        elif self._is_exact_number[column] and _is_short(str(value)):
            self.sheet.write_number(row, column, float(str(value)))
        elif self._is_moment[column]:
            self._moment(row, column, str(value))
        else:
            self._text(row, column, value if isinstance(value, str) else dumps(value))

    def _moment(self, row: int, column: int, text: str) -> None:
        found, moment = _TO_THE_MILLISECOND.fullmatch(text), datetime.min
        with suppress(ValueError):
            moment = datetime.fromisoformat(text.removesuffix("Z"))
        if not found or moment < _FIRST_DAY:
            self._text(row, column, text)
            return
        pattern = _moment_format(found)
        if pattern not in self._styles:
            self._styles[pattern] = self.book.add_format({"num_format": pattern})
        self.sheet.write_datetime(row, column, moment, self._styles[pattern])

    def _text(self, row: int, column: int, text: str, style: object = None) -> None:
        if len(text.encode("utf-16-le")) > 2 * MOST_CHARACTERS:
            # Not by its name: a PIVOT takes that from the data, and no budget counts this refusal.
            place = f"row {row:,} of column {column + 1:,}" if row else "a column's name"
            raise Limit(f"An Excel cell holds {MOST_CHARACTERS:,} characters, and {place} has more. {_INSTEAD}")
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter 3.2 would copy this into the file as XML
            self.sheet.write_rich_string(row, column, text[0], text[1], text[2:])
        else:
            self.sheet.write_string(row, column, text, style)


def write(result: Result, target: Path) -> int:
    """Returns the number of rows."""
    require_fits(0, len(result.columns))
    writer = _Writer(target, result.columns, result.types)
    writer.header()
    count = 0
    for count, row in enumerate(result.rows, 1):
        require_fits(count, len(row))
        for column, value in enumerate(row):
            writer.cell(count, column, value)
    writer.book.close()
    return count
