"""What the workbook library does not report of an xlsx sheet, and would otherwise be lost in silence.

That is error values, formulas that were never calculated, and the leading zeros that a format such as
`00000-000` shows in front of a code that is stored as a number.
"""

import operator
import re
import zipfile
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from .encodings import CHUNK
from .job import Job

_CODE_FORMAT = re.compile(r"0{2,}(?:(?:\\.|\"[^\"0]*\"|[-/ ])0+)*")
_SUSPECT = re.compile(rb"""t=["']e["']|f>(?:<(?:\w+:)?v ?/>|<v></v>|</(?:\w+:)?c>)""")
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)(-?\d+(?:\.\d+)?)\]")
_COMPARISONS = {
    "<=": operator.le,
    ">=": operator.ge,
    "<>": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
}


class _Section(NamedTuple):
    """A part of a format such as `[<=99999]00000;00000-0000`."""

    comparison: str
    limit: float
    template: str


def special_cells(job: Job, path: Path, sheet: str) -> dict[int, dict[int, str]]:
    """The text of such cells, by row number and column index."""
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as archive:
        try:
            part = _part(archive, sheet)
            formats = _code_formats(archive)
            return _scan(job, archive, part, formats) if formats or _suspect(archive, part) else {}
        except (KeyError, ElementTree.ParseError):  # another kind of workbook
            return {}


def _part(archive: zipfile.ZipFile, sheet: str) -> str:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for entry in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        if entry.get("name") == sheet:
            target = targets[next((value for key, value in entry.items() if key.endswith("}id")), None)]
            return target[1:] if target.startswith("/") else f"xl/{target}"
    raise KeyError(sheet)


def _code_formats(archive: zipfile.ZipFile) -> dict[str, list[_Section]]:
    """By style number, the formats that pad with zeros."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {
        entry.get("numFmtId"): _sections(entry.get("formatCode", ""))
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = enumerate(style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(number): codes[code] for number, code in used if codes.get(code)}


def _sections(code: str) -> list[_Section]:
    """Those that can apply to a whole number, up to the first with no condition. None unless they all pad."""
    sections = []
    for part in code.split(";"):
        condition = _CONDITION.search(part)
        template = re.sub(r"\[[^]]*\]|_.", "", part)  # colours, locales and space for a sign
        if not _CODE_FORMAT.fullmatch(template):
            return []
        comparison, limit = (condition[1], float(condition[2])) if condition else (">=", 0)
        sections.append(_Section(comparison, limit, re.sub(r'[\\"]', "", template)))
        if not condition:
            break
    return sections


def _suspect(archive: zipfile.ZipFile, part: str) -> bool:
    """A quick look at the bytes, which spares most sheets from being parsed a second time."""
    tail = b""
    with archive.open(part) as file:
        while chunk := file.read(CHUNK):
            if _SUSPECT.search(tail + chunk):
                return True
            tail = chunk[-32:]
    return False


def _scan(
    job: Job, archive: zipfile.ZipFile, part: str, formats: dict[str, list[_Section]]
) -> dict[int, dict[int, str]]:
    cells: dict[int, dict[int, str]] = {}
    uncalculated = ""
    line = 0
    with archive.open(part) as file:
        for _, row in ElementTree.iterparse(file):
            if row.tag.rpartition("}")[2] != "row":
                continue
            line, column = int(row.get("r", line + 1)), -1
            for cell in row:
                column = _column(cell.get("r", "")) if cell.get("r") else column + 1
                value, kind = cell.findtext("{*}v", ""), cell.get("t", "n")
                if kind == "e":
                    cells.setdefault(line, {})[column] = value
                elif kind == "n" and value.isdecimal() and cell.get("s") in formats:
                    cells.setdefault(line, {})[column] = _padded(value, formats[cell.get("s", "")])
                elif kind == "n" and not value and cell.find("{*}f") is not None:
                    uncalculated = uncalculated or cell.get("r", f"row {line}")
            row.clear()
    if uncalculated:
        job.warn(
            f"Formulas such as the one in {uncalculated} have no saved result, and were read as null. "
            "Open the workbook in a spreadsheet program and save it again."
        )
    return cells


def _column(reference: str) -> int:
    letters = reference.rstrip("0123456789").upper()
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _padded(digits: str, sections: list[_Section]) -> str:
    fitting = (one.template for one in sections if _COMPARISONS[one.comparison](float(digits), one.limit))
    template = next(fitting, "0")
    places = template.count("0")
    rest = iter(digits.zfill(places)[-places:])
    return digits[:-places] + "".join(next(rest) if mark == "0" else mark for mark in template)
