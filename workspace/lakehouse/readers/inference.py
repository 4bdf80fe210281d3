"""Gives each text column the plainest type that every one of its values fits.

A sample proposes a reading, and one pass over the whole file looks for a value that refutes it. Such a
value joins the sample, which proposes the next reading. Most files take one pass.
"""

import re
from dataclasses import dataclass, field

from workspace.lakehouse import names
from workspace.lakehouse.names import literal

from . import readings, wide
from .job import Column, Job, Source, shown
from .orders import DATE_ORDERS, DECIMAL_MARKS
from .readings import MISSING, NATIVE, Reading

SAMPLE_CELLS = 20_000
_CHOICES = {"dates": DATE_ORDERS, "decimal": DECIMAL_MARKS}
_WITH_UNIT = re.compile(r"-?\d[\d.,]* ?([^\W\d]{1,4}|[$€£%°]C?)")
_DATE_SERIAL = re.compile(r"\x1f?[345]\d{4}(\.\d+)?")
_SHORTENED_ID = re.compile(r"\d[.,]\d{2,5}E\+1[1-9]")
_GROUPED_CODE = re.compile(r"\d+([ .]\d{3}){2,}")
_DATE_NAME = re.compile(r"(^|[\W_])(date|day|data|dia|at|dt)($|[\W_])", re.IGNORECASE)


@dataclass
class Output:
    column: Column
    sql: str
    read_as: str = ""


@dataclass
class _Study:
    """What is known of one column so far."""

    column: Column
    marked: bool
    values: list[str] = field(default_factory=list)
    missing: str = ""  # one of the spellings of "no value" that occur in it
    refuted: list[Reading] = field(default_factory=list)
    proven: list[Reading] = field(default_factory=list)
    empty: bool = False
    padded: bool = False

    def contenders(self) -> list[Reading]:
        """The plainest reading that is left, followed by its rival if it has one."""
        left = (
            reading
            for reading in readings.candidates(self.values, self.marked)
            if reading not in self.refuted and all(map(reading.fits, self.values))
        )
        first = next(left, None)
        if not (first and first.option):
            return [first] if first else []
        rival = next((r for r in left if r.option == first.option and r.choice != first.choice), None)
        return [first, rival] if rival else [first]


def infer(job: Job, source: Source, existing: dict[str, str]) -> list[Output]:
    """The table's columns. In an append, `existing` has the types so far, by key: text stays text."""
    as_text = {key for key, kind in existing.items() if kind == "VARCHAR"}
    verbatim = {names.key(name) for name in job.options.text}
    studies = {
        column.name: _Study(column, source.marked)
        for column in source.columns
        if not column.typed and names.key(column.name) not in verbatim | as_text
    }
    if studies:
        with job.stage("Finding the column types"):
            sample_rows = min(500, max(20, SAMPLE_CELLS // len(studies)))
            for batch in wide.batches(list(studies.values())):
                _sample(job, source, batch, sample_rows)
                while _refute(job, source, batch):
                    pass
    finalists = {name: [] if study.empty else study.contenders() for name, study in studies.items()}
    settled = {(rs[0].option, rs[0].choice): name for name, rs in finalists.items() if len(rs) == 1}
    outputs = []
    for column in source.columns:
        study = studies.get(column.name)
        if column.typed:
            outputs.append(Output(column, column.sql))
        elif study is None:
            outputs.append(Output(column, _text(job, source, column, names.key(column.name) in verbatim)))
        elif study.empty and column.optional and not study.missing:
            continue
        elif study.empty and names.key(column.name) in existing:
            outputs.append(Output(column, f"NULL::{existing[names.key(column.name)]}"))
        elif reading := _choose(job, source, study, finalists[column.name], settled):
            _remark(job, study, reading)
            sql = reading.convert(_trimmed(column))
            if study.missing or job.options.null:
                sql = f"CASE WHEN NOT {_is_missing(job, _trimmed(column))} THEN {sql} END"
            outputs.append(Output(column, sql, reading.read_as))
        else:
            if not finalists[column.name]:
                _explain_text(job, source, study)
            outputs.append(Output(column, _text(job, source, column, False)))
    return outputs


def _trimmed(column: Column) -> str:
    return f"trim({column.sql})"


def _spellings_of_missing(job: Job) -> set[str]:
    return {*MISSING, NATIVE, *(text.strip().lower() for text in job.options.null)}


def _is_missing(job: Job, value: str) -> str:
    return f"lower({value}) IN ({', '.join(map(literal, sorted(_spellings_of_missing(job))))})"


def _text(job: Job, source: Source, column: Column, verbatim: bool) -> str:
    sql = column.sql
    if not (verbatim or source.exact):
        sql = f"nullif(trim({sql}), '')"
    if not source.exact:
        sql = f"replace(replace({sql}, chr(13) || chr(10), chr(10)), chr(13), chr(10))"
    if not verbatim:
        sql = f"nfc_normalize({sql})"
        if job.options.null:
            spellings = ", ".join(map(literal, job.options.null))
            sql = f"CASE WHEN {_trimmed(column)} NOT IN ({spellings}) THEN {sql} END"
    return f"ltrim({sql}, chr(31))" if source.marked else sql


def _sample(job: Job, source: Source, studies: list[_Study], count: int) -> None:
    selected = ", ".join(f"[{_trimmed(study.column)}, {study.column.sql}]" for study in studies)
    rows = job.rows(f"SELECT {selected} FROM {source.relation} LIMIT {count}")
    missing = _spellings_of_missing(job)
    for index, study in enumerate(studies):
        cells = [row[index] for row in rows]
        study.values = [value for value, _ in cells if value and value.lower() not in missing]
        study.padded = any(value != written for value, written in cells)


def _refute(job: Job, source: Source, studies: list[_Study]) -> bool:
    """Test every unproven contender on the whole file. False if there was none."""
    tests = [
        (study, reading)
        for study in studies
        if not study.empty
        # A column that has shown no value yet is asked for any.
        for reading in (study.contenders() if study.values else [None])
        if reading not in study.proven
    ]
    if not tests:
        return False
    trimmed = {study.column.name: (f"v{index}", study.column) for index, (study, _) in enumerate(tests)}
    aggregates = []
    for study, reading in tests:
        value = trimmed[study.column.name][0]
        fits = reading.fits_sql(value) if reading else "false"
        # A misfit sorts after a spelling of "no value", so one aggregate reports whichever matters more.
        aggregates.append(
            f"max(CASE WHEN {fits} THEN NULL WHEN {value} = '' THEN NULL "
            f"WHEN {_is_missing(job, value)} THEN '0' || {value} ELSE '1' || {value} END)"
        )
    values = ", ".join(f"{_trimmed(column)} AS {alias}" for alias, column in trimmed.values())
    [found] = job.rows(f"SELECT {', '.join(aggregates)} FROM (SELECT {values} FROM {source.relation})")
    for (study, reading), worst in zip(tests, found, strict=True):
        if worst and worst[0] == "1":
            study.values.append(worst[1:])
            study.refuted += [reading] if reading else []
            continue
        study.missing = worst[1:] if worst else ""
        study.proven += [reading] if reading else []
        study.empty = reading is None
    return True


def _choose(
    job: Job, source: Source, study: _Study, finalists: list[Reading], settled: dict[tuple[str, str], str]
) -> Reading | None:
    if len(finalists) < 2:
        return finalists[0] if finalists else None
    option = finalists[0].option
    by_choice = {reading.choice: reading for reading in finalists}
    if chosen := getattr(job.options, option):
        return by_choice[chosen]
    telling = r"^\d\d?[-/.]" if option == "dates" else r"^[^\x1f].*[.,]|^[.,]"
    example = next((value for value in study.values if re.search(telling, value)), study.values[0])
    doubt = f"Column {shown(study.column.name)} is ambiguous: {shown(example)} could " + (
        "have its day or its month first" if option == "dates" else "have a decimal mark or a thousands mark"
    )
    reasons = {c: f"like column {shown(settled[option, c])}" for c in by_choice if (option, c) in settled}
    commas = source.table.settings.get("delimiter") == "comma"
    if not reasons and option == "decimal" and commas and "," not in example:
        reasons = {"point": "as is usual between commas"}
    if len(reasons) == 1:
        [(choice, reason)] = reasons.items()
        other = next(other for other in by_choice if other != choice)
        how = choice if option == "dates" else f"with a decimal {choice}"
        job.warn(f"{doubt}. It was read {how}, {reason}. If that is wrong, set --{option} to {other}.")
        return by_choice[choice]
    source.table.questions.append(f"{doubt}. Set --{option} to {' or '.join(_CHOICES[option])}.")
    return None


def _remark(job: Job, study: _Study, reading: Reading) -> None:
    """Say what a conversion did that its user may not expect."""
    name = shown(study.column.name)
    keep = "To keep it as written, use --text."
    if study.missing.strip(NATIVE) and study.missing.lower() not in map(str.lower, job.options.null):
        job.warn(f"In column {name}, values such as {shown(study.missing)} were read as null. {keep}")
    if reading.warn:
        job.warn(f"Column {name} was read as: {reading.read_as}. {keep}")
    elif study.column.quoted and reading.type in ("BIGINT", "DOUBLE"):
        job.warn(f"Column {name} has numbers stored as text, which were read as numbers. {keep}")
    if reading.type.startswith("TIME") and any(re.search(r"\.\d{6}0*[1-9]", value) for value in study.values):
        job.warn(f"In column {name}, times were cut to the microsecond. {keep}")
    if reading.type in ("BIGINT", "DOUBLE") and (suspicion := _suspicion(study)):
        job.warn(f"Column {name} was read as numbers, but {suspicion}")


def _suspicion(study: _Study) -> str:
    """Why numbers may not be what their column is meant to hold."""
    values = study.values
    if _DATE_NAME.search(study.column.name) and all(map(_DATE_SERIAL.fullmatch, values)):
        return "may hold a spreadsheet's date serial numbers. If so, give it a date format and save it again."
    if shortened := next(filter(_SHORTENED_ID.fullmatch, values), None):
        return f"{shown(shortened)} may be a long code that a spreadsheet cut short when it saved the file."
    if len(set(map(len, values))) == 1 and all(map(_GROUPED_CODE.fullmatch, values)):
        return f"{shown(values[0])} may be a code. To keep it as written, use --text."
    return ""


def _explain_text(job: Job, source: Source, study: _Study) -> None:
    """Say why a column is text, where most of it is not."""
    name, values = shown(study.column.name), study.values
    if not values:
        return
    if all(_WITH_UNIT.fullmatch(value) and " " in value for value in values):
        job.warn(f"Column {name} is text, because its numbers have a unit, as in {shown(values[0])}.")
        return
    some = values[:50]
    best = readings.closest(some, study.marked)
    odd = [value for value in values if not best.fits(value)] or values[-1:]
    codes = best.type == "VARCHAR" or all(value.isascii() and value.isdecimal() for value in odd)
    if 2 * len(odd) <= len(values) and not codes:
        kind = "a number" if best.type[:3] in ("BIG", "DOU", "DEC") else f"a {best.type.lower()}"
        job.warn(
            f"Column {name} is text, because {shown(odd[0].lstrip(NATIVE))} is not {kind} like its other "
            "values. If that stands for a missing value, add it to --null."
        )
    elif source.exact and study.padded:
        job.warn(f"Column {name} has spaces around some of its values, which were kept.")
