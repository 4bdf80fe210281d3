"""Gives each text column the plainest type that every one of its values fits."""

import re
from dataclasses import dataclass

from workspace.lakehouse import names
from workspace.lakehouse.names import literal

from . import date_formats, doubts, remarks, units
from .doubts import Doubt
from .job import Column, Job, Source, shown
from .orders import DATE_ORDERS, DECIMAL_MARKS
from .readings import NATIVE, Reading
from .studies import SAMPLE_CELLS as SAMPLE_CELLS
from .studies import Study, examine, is_missing, stated_missing, trimmed

_CHOICES = {"dates": DATE_ORDERS[:2], "decimal": DECIMAL_MARKS}
_MARKS = {"point": ".", "comma": ","}
_TYPE_OF = {"number": "DOUBLE", "date": "DATE", "time": "TIME", "boolean": "BOOLEAN"}
_MANY_ALIKE = 10  # beside so many values such as "2,035", one 609 is no slip of the pen
_POINT_CURRENCY = re.compile(r"(?<!R)\$|[£¥₹₩]")  # whose countries mark thousands with a comma


@dataclass
class Output:
    column: Column
    sql: str
    read_as: str = ""


@dataclass
class _Evidence:
    """What some columns show of how the whole table is written."""

    settled: dict[tuple[str, str], str]  # by an option and its value, a column that can be read in no other way
    with_thousands: list[str]  # columns that have "2,035" among numbers such as 609


def infer(job: Job, source: Source, existing: dict[str, str]) -> list[Output]:
    """The table's columns. In an append, `existing` has the types so far, by key: text stays text."""
    as_written = {names.key(name) for name, kind in job.options.types.items() if kind == "text"}
    studies = _studies(job, source, existing)
    if studies:
        with job.stage("Finding the column types"):
            examine(job, source, list(studies.values()))
    finalists = {name: [] if study.empty else study.contenders() for name, study in studies.items()}
    evidence = _Evidence(
        {(rs[0].option, rs[0].choice): name for name, rs in finalists.items() if len(rs) == 1},
        [name for name, rs in finalists.items() if len(rs) > 1 and _has_thousands_among_hundreds(studies[name].values)],
    )
    outputs = []
    for column in source.columns:
        study = studies.get(column.name)
        if column.typed:
            outputs.append(Output(column, column.sql))
        elif study is None:
            outputs.append(Output(column, _text(job, source, column, names.key(column.name) in as_written)))
        elif not study.empty:
            outputs.append(_output(job, source, study, finalists[column.name], evidence))
        elif study.missing or study.wanted or not column.optional:
            outputs.append(_without_values(job, source, study))
    remarks.on_alignment(job, [studies.get(column.name) for column in source.columns])
    job.warn_of_columns([remark for study in studies.values() for remark in study.remarks])
    return outputs


def _studies(job: Job, source: Source, existing: dict[str, str]) -> dict[str, Study]:
    """By name, of the columns whose type is to be found."""
    types = {names.key(name): kind for name, kind in job.options.types.items()}
    layouts = {names.key(name): layout for name, layout in job.options.layouts.items()}
    studies = {}
    for column in source.columns:
        key = names.key(column.name)
        wanted = types.get(key, "")
        if wanted == "text":
            continue
        if column.typed or existing.get(key) == "VARCHAR":
            if wanted:
                _say_that_the_type_is_fixed(job, source, column, "--date-format" if key in layouts else "--type")
            continue
        study = Study(column, source.marked, wanted, existing.get(key, ""), job.options.dates == "year-first")
        if wanted in ("date", "time"):
            study.layout = layouts.get(key, "")
        if wanted != "number" or units.take_off(job, source, study):
            studies[column.name] = study
    return studies


def _say_that_the_type_is_fixed(job: Job, source: Source, column: Column, flag: str) -> None:
    name = shown(column.name)
    if column.typed:
        source.table.questions.append(f"Column {name} has a type of its own, which {flag} cannot set.")
    else:
        job.warn(f"Column {name} is text in the table, so {flag} was not used for it.")


def _without_values(job: Job, source: Source, study: Study) -> Output:
    asked_for = date_formats.reading(study.layout).type if study.layout else _TYPE_OF.get(study.wanted)
    kind = study.existing or asked_for
    if not kind and study.missing.lstrip(NATIVE) in ("NaN", "nan"):  # but Nan is a name
        kind = "DOUBLE"
    return Output(study.column, f"NULL::{kind}" if kind else _text(job, source, study.column, False))


def _output(job: Job, source: Source, study: Study, finalists: list[Reading], evidence: _Evidence) -> Output:
    column, as_text = study.column, Output(study.column, _text(job, source, study.column, False))
    if not finalists:
        remarks.on_text(job, source, study)
        return as_text
    reading = _choose(job, source, study, finalists, evidence)
    if reading is None:
        return as_text
    doubt = _doubt(job, source, study, reading)
    if doubt and doubt.stays_text and not study.existing:
        job.warn(doubt.warning)
        return as_text
    if doubt and doubt.loss:  # the table's column cannot become text
        source.table.questions.append(
            f"Column {shown(column.name)} is {study.existing} in the table, but {doubt.loss}. If it holds numbers, "
            "set its --type to number. If not, load the table again with --text."
        )
        return as_text
    remarks.on_conversion(job, study, reading)
    if doubt and not doubt.stays_text:
        job.warn(doubt.warning)
    value = trimmed(column) if study.needs_trim else f"({column.sql})"  # trimming takes a tenth of a load's time
    sql = reading.convert(value)
    if study.missing or job.options.null:
        sql = f"CASE WHEN NOT {is_missing(job, value)} THEN {sql} END"
    return Output(column, sql, reading.read_as)


def _doubt(job: Job, source: Source, study: Study, reading: Reading) -> Doubt | None:
    if study.wanted or reading.choice == "year-first":
        return None
    settings = source.table.settings
    has_decimal_comma = job.options.decimal == "comma" and reading.choice == "comma"  # so a comma is no list's
    facts = doubts.Facts(
        name=study.column.name,
        values=study.values,
        reading=reading,
        between_commas=settings.get("delimiter") == "comma" and not has_decimal_comma,
        in_sheet=settings.get("format") == "Excel",
        padded=study.last_zero,
        twin=study.twin,
        is_added=bool(study.existing),
        is_key=job.is_key(study.column),
        is_day_first=job.options.dates == "day-first",
    )
    return doubts.find(facts)


def _text(job: Job, source: Source, column: Column, verbatim: bool) -> str:
    sql = column.sql
    if not source.exact:
        sql = f"nullif({sql if verbatim else trimmed(column)}, '')"
        sql = f"replace(replace({sql}, chr(13) || chr(10), chr(10)), chr(13), chr(10))"
    if not verbatim:
        sql = f"nfc_normalize({sql})"
        if job.options.null:
            spellings = ", ".join(map(literal, stated_missing(job)))
            sql = f"CASE WHEN {trimmed(column)} NOT IN ({spellings}) THEN {sql} END"
    return f"ltrim({sql}, chr(31))" if source.marked else sql


def _choose(job: Job, source: Source, study: Study, finalists: list[Reading], evidence: _Evidence) -> Reading | None:
    if len(finalists) < 2:
        return finalists[0] if finalists else None
    option = finalists[0].option
    by_choice = {reading.choice: reading for reading in finalists}
    if (chosen := getattr(job.options, option)) in by_choice:
        return by_choice[chosen]
    telling = r"^\d\d?[-/.]" if option == "dates" else r"^[^\x1f].*[.,]|^[.,]"
    example = next((value for value in study.values if re.search(telling, value)), study.values[0])
    doubt = f"Column {shown(study.column.name)} is ambiguous: {shown(example)} could " + (
        "have its day or its month first" if option == "dates" else "have a decimal mark or a thousands mark"
    )
    settled = evidence.settled
    reasons = {c: f"like column {shown(settled[option, c])}" for c in by_choice if (option, c) in settled}
    if not reasons and option == "decimal":
        reasons = _likely_mark(study, example, source.table.settings.get("delimiter", ""), evidence)
    if len(reasons) == 1:
        [(choice, reason)] = reasons.items()
        other = next(other for other in by_choice if other != choice)
        how = choice if option == "dates" else f"with a decimal {choice}"
        if option == "decimal" and _MARKS[choice] not in example:
            how = "with a thousands mark"
        text = f"{doubt}. It was read {how}, {reason}. If that is wrong, set --{option} to {other}."
        study.remark(f"are ambiguous, and were read {how}", text)
        return by_choice[choice]
    advice = f"Set --{option} to {' or '.join(_CHOICES[option])}."
    if chosen:
        advice = f"As --{option} is {chosen}, keep this one as written with --text."
    source.table.questions.append(f"{doubt}. {advice}")
    return None


def _likely_mark(study: Study, example: str, delimiter: str, evidence: _Evidence) -> dict[str, str]:
    """The decimal mark that the values point to, if any, with the reason."""
    if "," not in example and delimiter == "comma":
        return {"point": "as is usual between commas"}
    if "," in example and _POINT_CURRENCY.search(example) and delimiter != "semicolon":
        return {"point": "as is usual with its currency"}
    if delimiter != "comma" or not evidence.with_thousands:  # elsewhere, 1.250 is as likely a weight in kilograms
        return {}
    if study.column.name in evidence.with_thousands:
        return {"point": "since its other values are whole numbers under a thousand"}
    return {"point": f"like column {shown(evidence.with_thousands[0])}"}


def _has_thousands_among_hundreds(values: list[str]) -> bool:
    whole = [value for value in values if not re.search("[.,]", value)]
    hundreds = [value for value in whole if re.search(r"\d{3}", value)]
    with_comma = [value for value in values if "," in value]
    if not (with_comma and hundreds) or any(re.search(r"\d{4}", value) for value in whole):
        return False
    return len(hundreds) > 1 or len(with_comma) >= _MANY_ALIKE
