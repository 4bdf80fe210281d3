"""A unit beside every number of a column, as in `12,50 EUR` or `CHF 7`. It is taken off only where --type asks."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

from workspace.lakehouse import names
from workspace.lakehouse.names import literal

from .cells import Entry, at, kind
from .job import Job, Source, shown
from .orders import Options
from .readings import CURRENCY, CURRENCY_SIGNS, NATIVE
from .studies import Study, is_missing, trimmed

_UNIT = rf"[\pL{CURRENCY_SIGNS}°][\pL{CURRENCY_SIGNS}²³/]*\.?"
_SPACES = r"[ \x{a0}\x{202f}]*"
_BEFORE = rf"^([-−+(]?){_SPACES}({_UNIT}){_SPACES}([-−(]?\d)"
_AFTER = rf"(\d\)?){_SPACES}({_UNIT})([-)]?)$"
_ANY_UNIT = re.compile(r"\s*[^\W\d_][^\d\s()-]*\s*")  # roughly the same, in Python's syntax
_SPACED_UNIT = re.compile(r"\d\s([^\W\d_]{1,4})$")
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


def looked_past(entries: Iterator[Entry], headings: list[str], options: Options) -> Iterator[Entry]:
    """The rows without their units, so that a total among them is seen as one."""
    first = list(itertools.islice(entries, _ROWS_SEEN))
    stated = {names.key(name) for name, wanted in options.types.items() if wanted == "number"}
    positions = [
        position
        for position, heading in enumerate(headings)
        if names.key(" ".join(heading.split()) or f"column_{position + 1}") in stated or _has_one_unit(first, position)
    ]
    for entry in itertools.chain(first, entries):
        yield entry._replace(cells=_without_units(entry.cells, positions)) if positions else entry


def _has_one_unit(rows: list[Entry], position: int) -> bool:
    values = [value for row in rows if kind(value := at(row.cells, position)) not in ("", "missing")]
    found = [_SPACED_UNIT.search(value) for value in values]
    return len(values) > 1 and all(found) and len({unit[1] for unit in found if unit}) == 1


def _without_units(cells: list[str], positions: list[int]) -> list[str]:
    cells = list(cells)
    for position in positions:
        value = at(cells, position)
        if kind(value) == "text" and kind(number := _ANY_UNIT.sub("", value, count=1)) == "number":
            cells[position] = number
    return cells
