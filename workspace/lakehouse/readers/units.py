"""A unit beside every number of a column, as in `12,50 EUR` or `CHF 7`. It is taken off only where --type asks."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from workspace.lakehouse.names import literal

from .cells import Entry, at, kind
from .headers import Header
from .job import Job, Source, shown
from .orders import Options
from .readings import CURRENCY, CURRENCY_SIGNS, NATIVE
from .studies import Study, is_missing, trimmed

_UNIT = rf"[\pL{CURRENCY_SIGNS}°][\pL{CURRENCY_SIGNS}²³/]*\.?"
_SPACES = r"[ \x{a0}\x{202f}]*"
_BEFORE = rf"^([-−+(]?){_SPACES}({_UNIT}){_SPACES}([-−(]?\d)"
_AFTER = rf"(\d\)?){_SPACES}({_UNIT})([-)]?)$"
_ANY_UNIT = re.compile(r"[^\W\d_][^\d\s()-]*")  # roughly the same, in Python's syntax
_SPACED_UNIT = re.compile(r"(?<=\d\s)[^\W\d_]{1,4}$")  # for a column that nobody has called one of numbers
_ROWS_SEEN = 10


def take_off(job: Job, source: Source, study: Study) -> bool:
    """False if the values differ in their unit: `1.5K` beside `300`, or `20 DR` beside `100 CR`, would be misread."""
    column, value = study.column, trimmed(study.column)
    before, after = literal(_BEFORE), literal(_AFTER)
    units = f"regexp_extract({value}, {before}, 2), regexp_extract({value}, {after}, 2)"
    has_amount = f"regexp_matches({value}, '[1-9]') AND NOT {is_missing(job, value)}"  # a zero may lack its unit
    found = job.rows(
        f"SELECT {units}, min({value}) FROM {source.relation} WHERE {has_amount} "
        "GROUP BY ALL ORDER BY count(*) DESC, 1, 2 LIMIT 2"
    )
    if not found:
        return True
    first, last, example = found[0]
    unit = " ".join(filter(None, [first, last]))
    if not unit or re.fullmatch(CURRENCY, unit):  # the readings know these
        return True
    if len(found) > 1:
        source.table.questions.append(
            f"Column {shown(column.name)} cannot be read as --type asks, because {shown(example.lstrip(NATIVE))} and "
            f"{shown(found[1][2].lstrip(NATIVE))} differ in their unit."
        )
        return False
    bare = f"regexp_replace(regexp_replace({value}, {before}, '\\1\\3'), {after}, '\\1\\3')"
    study.column = replace(column, sql=f"CASE WHEN {is_missing(job, value)} THEN {value} ELSE {bare} END")
    study.remark("were read without their unit", f"Column {shown(column.name)} was read without its {shown(unit)}.")
    return True


def looked_past(entries: Iterator[Entry], header: Header, options: Options) -> Iterator[Entry]:
    """The rows without their columns' units, so that a total among them is seen as one."""
    first = list(itertools.islice(entries, _ROWS_SEEN))
    stated = header.positions_of(name for name, wanted in options.types.items() if wanted == "number")
    units = {}
    for position in range(len(header.cells)):
        values = [at(entry.cells, position) for entry in first]
        if unit := _usual_unit(values, _ANY_UNIT if position in stated else _SPACED_UNIT):
            units[position] = unit
    for entry in itertools.chain(first, entries):
        yield entry._replace(cells=_without(units, entry.cells)) if units else entry


def _usual_unit(values: list[str], pattern: re.Pattern[str]) -> str:
    """That of most of them. Others may be a heading or a note."""
    present = [value for value in values if kind(value) not in ("", "missing")]
    found = Counter(unit[0] for value in present if (unit := pattern.search(value)) and _number_in(value, unit[0]))
    return next((unit for unit, count in found.items() if count > max(1, len(present) / 2)), "")


def _number_in(value: str, unit: str) -> str:
    number = value.replace(unit, "", 1).strip()
    return number if unit in value and kind(number) == "number" else ""


def _without(units: dict[int, str], cells: list[str]) -> list[str]:
    cells = list(cells)
    for position, unit in units.items():
        if number := _number_in(at(cells, position), unit):
            cells[position] = number
    return cells
