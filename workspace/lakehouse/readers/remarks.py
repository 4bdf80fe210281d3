"""What a person should know of how a column was typed."""

import itertools
import re

from . import amounts, readings
from .job import Job, Source, shown
from .readings import NATIVE, Reading
from .studies import Study, stated_missing

_FULL_WIDTH = re.compile("[－-]?[０-９][０-９，．,.]*")
_SHEETS_DATE = re.compile(r"\x1f\d{4}-\d\d-\d\d")
_IF_MISSING = "If that stands for a missing value, add it to --null."


def on_conversion(job: Job, study: Study, reading: Reading) -> None:
    """Say what a conversion did that its user may not expect."""
    name = shown(study.column.name)
    keep = "To keep it as written, use --text."
    if study.missing.strip(NATIVE) and study.missing.lower() not in map(str.lower, stated_missing(job)):
        study.remark(
            "have marks that were read as null",
            f"In column {name}, values such as {shown(study.missing)} were read as null. {keep}",
        )
    if reading in readings.NEGATIVE_OR_CODE:
        study.remark(
            "are text, though they may hold negative numbers",
            f"Column {name} is text, because {shown(study.values[0])} may be a code. If it holds negative numbers, "
            "set its --type to number.",
        )
    elif reading.warn:
        study.remark(f"were read as {reading.read_as}", f"Column {name} was read as: {reading.read_as}. {keep}")
    elif study.column.quoted and not study.wanted and reading.type in ("BIGINT", "DOUBLE"):
        study.remark(
            "have numbers stored as text",
            f"Column {name} has numbers stored as text, which were read as numbers. {keep}",
        )
    if study.layout and any(map(_SHEETS_DATE.match, study.values)):
        study.remark(
            "have cells that are dates already",
            f"In column {name}, the cells that are dates already were taken as they are. If the spreadsheet made "
            "them from text, check that it did not swap day and month.",
        )
    if reading.type.startswith("TIME") and any(re.search(r"\.\d{6}0*[1-9]", value) for value in study.values):
        study.remark("have times that were cut", f"In column {name}, times were cut to the microsecond. {keep}")


def on_text(job: Job, source: Source, study: Study) -> None:
    """Say why a column is text, where most of it is not, or where it was asked not to be."""
    name, values = shown(study.column.name), study.values
    figures = list(itertools.filterfalse(amounts.is_bare_zero, values))
    if not study.wanted and figures and all(map(amounts.evident, figures)):
        text = f"Column {name} is text, because its numbers have a unit, as in {shown(figures[0])}."
        if len(amounts.units_in(figures)) == 1:
            text += " To take that off, set its --type to number."
        study.remark("are text, because of their units", text)
        return
    if not study.wanted and all(map(_FULL_WIDTH.fullmatch, values)):
        study.remark(
            "are text, because of their digits",
            f"Column {name} is text, because its digits are of full width, as in {shown(values[0])}.",
        )
        return
    best = readings.best_of(study.candidates(), values[:50])
    later = [value for value in values[50:] if not best.fits(value)]
    if later and (study.wanted or 2 * len(later) <= len(values)):  # a wider reading may take in some of those
        best = readings.best_of(study.candidates(), values[:50] + later[:25])
    odd = [value for value in values if not best.fits(value)] or values[-1:]
    odd.sort(key=str.isdecimal)  # a word is a likelier culprit than 01
    culprit = shown(odd[0].lstrip(NATIVE))
    if study.wanted:
        source.table.questions.append(_why_not_as_asked(study, culprit, is_alone=len(odd) < len(values)))
        return
    are_codes = best.family == "number" and all(value.isascii() and value.isdecimal() for value in odd)
    numbers = len(values) - len(odd)
    is_one_mark = best.family == "number" and numbers > 1 and len(set(odd)) == 1 and len(odd[0]) <= 4
    if (2 * len(odd) <= len(values) or is_one_mark) and best.family != "text" and not are_codes:
        kind = "number" if best.family == "number" else best.type.lower()
        study.remark(
            "are text, because of values that are unlike the rest",
            f"Column {name} is text, because {culprit} is not a {kind} like its other values. {_IF_MISSING}",
        )
    elif source.exact and study.padded:
        study.remark(
            "have spaces that were kept", f"Column {name} has spaces around some of its values, which were kept."
        )


def _why_not_as_asked(study: Study, culprit: str, is_alone: bool) -> str:
    """`is_alone` if other values do fit."""
    name = shown(study.column.name)
    if study.layout:
        return (
            f"Column {name} cannot be read as --date-format says, because {culprit} does not fit {study.layout}. "
            "Correct the format or, if that stands for a missing value, add it to --null."
        )
    problem = f"Column {name} cannot be read as --type asks, because {culprit}"
    if is_alone:
        return f"{problem} is not a {study.wanted} like its other values. {_IF_MISSING}"
    if study.wanted in ("date", "time"):
        return f"{problem} is not a {study.wanted} in a layout that is known. If it is one, set --date-format."
    return f"{problem} is not a {study.wanted}. {_IF_MISSING}"


def on_alignment(job: Job, studies: list[Study | None]) -> None:
    """Printed reports may have a heading in one column and its values in the next."""
    for pair in itertools.pairwise(studies):
        for named, filled in (pair, pair[::-1]):
            if not (named and filled and filled.column.optional and not filled.empty):
                continue
            if named.empty and not (named.column.optional or named.missing):
                job.warn(
                    f"Column {shown(named.column.name)} is empty, and beside it {shown(filled.column.name)} has "
                    "values but no name. The headings may be out of line with their values."
                )
                return
