"""A unit beside every number of a column, as in `12,50 EUR` or `CHF 7`. It is taken off only where --type asks."""

import re
from dataclasses import replace

from workspace.lakehouse.names import literal

from .job import Job, Source, shown
from .readings import CURRENCY, CURRENCY_SIGNS
from .studies import Study, is_missing, trimmed

_UNIT = rf"[\pL{CURRENCY_SIGNS}°][\pL{CURRENCY_SIGNS}²³/]*\.?"
_SPACES = r"[ \x{a0}\x{202f}]*"
_BEFORE = rf"^([-−+(]?){_SPACES}({_UNIT}){_SPACES}([-−(]?\d)"
_AFTER = rf"(\d\)?){_SPACES}({_UNIT})([-)]?)$"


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
            f"Column {shown(column.name)} cannot be read as --type asks, because {shown(example)} and "
            f"{shown(found[1][2])} differ in their unit."
        )
        return False
    bare = f"regexp_replace(regexp_replace({value}, {before}, '\\1\\3'), {after}, '\\1\\3')"
    study.column = replace(column, sql=bare)
    study.remark("were read without their unit", f"Column {shown(column.name)} was read without its {shown(unit)}.")
    return True
