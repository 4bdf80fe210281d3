"""A unit beside every number of a column. It is taken off only where --type asks."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from workspace.lakehouse.names import literal

from . import amounts
from .amounts import Amount
from .cells import Entry, at, filled, is_year, kind
from .headers import Header
from .job import Job, Source, shown
from .orders import Options
from .readings import CURRENCY, NATIVE
from .studies import Study, is_missing, trimmed

_ROWS_SEEN = 300  # for a column that nobody has called one of numbers
_VALUES_SEEN = 10


def take_off(job: Job, source: Source, study: Study) -> bool:
    """False if the values differ in their unit: `1.5K` beside `300`, or `20 DR` beside `100 CR`, would be misread."""
    column, value = study.column, trimmed(study.column)
    before, after = literal(amounts.BEFORE), literal(amounts.AFTER)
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


def of_columns(entries: Callable[[], Iterator[Entry]], header: Header, options: Options) -> dict[int, str]:
    """By position, the unit that a column's first values mostly have."""
    stated = header.positions_of(name for name, wanted in options.types.items() if wanted == "number")
    others = set(range(len(header.cells))).difference(stated)
    found = {}
    for position, values in _first_values(itertools.islice(entries(), _ROWS_SEEN), others, options).items():
        found[position] = [amounts.evident(value) for value in values]
    for position, values in _first_values(entries(), stated, options).items():
        found[position] = [amounts.possible(value) for value in values if re.search(r"\d", value)]
    return {position: unit for position, first in found.items() if (unit := _usual_unit(first))}


def _first_values(entries: Iterator[Entry], positions: Iterable[int], options: Options) -> dict[int, list[str]]:
    """Without those that need no unit: zeros, and marks of a missing value."""
    values: dict[int, list[str]] = {position: [] for position in positions}
    lacking = list(values)
    while lacking and (entry := next(entries, None)):
        for position in lacking:
            value = at(entry.cells, position)
            if not amounts.is_bare_zero(value) and kind(value) not in ("", "missing") and value not in options.null:
                values[position].append(value)
        lacking = [position for position in lacking if len(values[position]) < _VALUES_SEEN]
    return values


def _usual_unit(found: list[Amount | None]) -> str:
    """That of most of them, since the others may be a heading or a note."""
    counts = Counter(amount.unit for amount in found if amount)
    return next((unit for unit, count in counts.items() if count > max(1, len(found) / 2)), "")


def looked_past(entries: Iterator[Entry], units: dict[int, str], header: Header) -> Iterator[Entry]:
    """The rows as they would be with plain numbers in these columns, so that a total among them is seen as one.

    Another unit goes once it comes again, or rows in a second currency would look like another table. The first time
    it must be evident, since `FY2026` and `2026 YTD` are headings.
    """
    headings = {text for _, cells in (*header.titles, *header.rows) for text in filled(cells)}
    seen = {position: {unit} for position, unit in units.items()}
    for entry in entries:
        cells = list(entry.cells)
        for position, known in seen.items():
            value = at(cells, position)
            if value in headings or not (amount := amounts.possible(value)):
                continue
            if amount.unit in known or (amounts.evident(value) and not is_year(amount.number)):
                cells[position] = amount.number
            known.add(amount.unit)
        yield entry._replace(cells=cells)
