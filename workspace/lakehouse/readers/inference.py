"""Gives each text column the plainest type that every one of its values fits.

A sample proposes a reading, and one pass over the whole file looks for a value that refutes it. Such a
value joins the sample, which proposes the next reading. Most files take one pass.
"""

import itertools
import re
from dataclasses import dataclass, field

from workspace.lakehouse import names
from workspace.lakehouse.names import literal

from . import doubts, readings, wide
from .doubts import Doubt
from .job import Column, Job, Remark, Source, shown
from .orders import DATE_ORDERS, DECIMAL_MARKS
from .readings import MISSING, NATIVE, Reading

SAMPLE_CELLS = 20_000
_CHOICES = {"dates": DATE_ORDERS[:2], "decimal": DECIMAL_MARKS}
_MARKS = {"point": ".", "comma": ","}
_TYPE_OF = {"number": "DOUBLE", "date": "DATE", "time": "TIME", "boolean": "BOOLEAN"}
_SHORT_DATE = re.compile(r"\d\d([-/.])\d\d?\1\d\d?(?![\d.])")
_WITH_UNIT = re.compile(r"-?\d[\d.,]* ?([^\W\d]{1,4}|[$€£%°]C?)")
_POINT_CURRENCY = re.compile(r"(?<!R)\$|[£¥]")  # whose countries mark thousands with a comma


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
    wanted: str = ""  # the type that --type gives it
    existing: str = ""  # its type in the table that it is added to
    is_year_first: bool = False  # as --dates says
    values: list[str] = field(default_factory=list)
    missing: str = ""  # one of the spellings of "no value" that occur in it
    refuted: list[Reading] = field(default_factory=list)
    proven: list[Reading] = field(default_factory=list)
    empty: bool = False
    padded: bool = False  # in the sample
    needs_trim: bool = True  # until a pass over the whole file has shown otherwise
    last_zero: str = ""  # a value such as 3.10, where that may be a version
    has_shorter: bool = False  # and some value has fewer decimals than one of those
    twin: str = ""  # the same number as `last_zero`, written otherwise
    remarks: list[Remark] = field(default_factory=list)

    def remark(self, in_short: str, text: str) -> None:
        self.remarks.append(Remark(self.column.name, in_short, text))

    def candidates(self) -> list[Reading]:
        if self.is_year_first and self.wanted in ("", "date") and any(map(_SHORT_DATE.match, self.values)):
            return list(readings.year_first())
        if self.wanted:
            return readings.of_family(self.wanted, self.values, self.marked)
        every = readings.candidates(self.values, self.marked)
        could_be_codes = doubts.could_be_codes(self.column.name, self.values)
        return [reading for reading in every if could_be_codes or reading is not readings.POWER_OR_CODE]

    def contenders(self) -> list[Reading]:
        """The plainest reading that is left, followed by its rival if it has one."""
        left = (
            reading
            for reading in self.candidates()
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
    wanted = {names.key(name): kind for name, kind in job.options.types.items()}
    studies = {}
    for column in source.columns:
        key = names.key(column.name)
        if column.typed and wanted.get(key, "text") != "text":
            source.table.questions.append(
                f"Column {shown(column.name)} has a type of its own, which --type cannot set."
            )
        elif not column.typed and wanted.get(key) != "text" and key not in as_text:
            studies[column.name] = _Study(
                column, source.marked, wanted.get(key, ""), existing.get(key, ""), job.options.dates == "year-first"
            )
    if studies:
        with job.stage("Finding the column types"):
            sample_rows = min(500, max(20, SAMPLE_CELLS // len(studies)))
            for batch in wide.batches(list(studies.values())):
                _sample(job, source, batch, sample_rows)
                while _refute(job, source, batch):
                    pass
                _find_twins(job, source, [study for study in batch if study.has_shorter])
    finalists = {name: [] if study.empty else study.contenders() for name, study in studies.items()}
    settled = {(rs[0].option, rs[0].choice): name for name, rs in finalists.items() if len(rs) == 1}
    outputs = []
    for column in source.columns:
        study = studies.get(column.name)
        if column.typed:
            outputs.append(Output(column, column.sql))
        elif study is None:
            outputs.append(Output(column, _text(job, source, column, wanted.get(names.key(column.name)) == "text")))
        elif not study.empty:
            outputs.append(_output(job, source, study, finalists[column.name], settled))
        elif study.missing or study.wanted or not column.optional:
            outputs.append(_without_values(job, source, study))
    _doubt_the_alignment(job, [studies.get(column.name) for column in source.columns])
    job.warn_of_columns([remark for study in studies.values() for remark in study.remarks])
    return outputs


def _doubt_the_alignment(job: Job, studies: list[_Study | None]) -> None:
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


def _without_values(job: Job, source: Source, study: _Study) -> Output:
    kind = study.existing or _TYPE_OF.get(study.wanted)
    if not kind and study.missing.lstrip(NATIVE) in ("NaN", "nan"):  # but Nan is a name
        kind = "DOUBLE"
    return Output(study.column, f"NULL::{kind}" if kind else _text(job, source, study.column, False))


def _output(
    job: Job, source: Source, study: _Study, finalists: list[Reading], settled: dict[tuple[str, str], str]
) -> Output:
    column, as_text = study.column, Output(study.column, _text(job, source, study.column, False))
    if not finalists:
        _explain_text(job, source, study)
        return as_text
    reading = _choose(job, source, study, finalists, settled)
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
    _remark(job, study, reading)
    if doubt and not doubt.stays_text:
        job.warn(doubt.warning)
    value = _trimmed(column) if study.needs_trim else f"({column.sql})"  # trimming takes a tenth of a load's time
    sql = reading.convert(value)
    if study.missing or job.options.null:
        sql = f"CASE WHEN NOT {_is_missing(job, value)} THEN {sql} END"
    return Output(column, sql, reading.read_as)


def _doubt(job: Job, source: Source, study: _Study, reading: Reading) -> Doubt | None:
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
        is_key=names.key(study.column.name) in map(names.key, job.order.keys),
    )
    return doubts.find(facts)


def _trimmed(column: Column) -> str:
    return f"trim({column.sql})"


def _spellings_of_missing(job: Job) -> set[str]:
    return {*MISSING, NATIVE, *(text.strip().lower() for text in job.options.null)}


def _is_missing(job: Job, value: str) -> str:
    return f"lower({value}) IN ({', '.join(map(literal, sorted(_spellings_of_missing(job))))})"


def _text(job: Job, source: Source, column: Column, verbatim: bool) -> str:
    sql = column.sql
    if not source.exact:
        sql = f"nullif({sql if verbatim else _trimmed(column)}, '')"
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
        stars = [value for value, _ in cells if value and not value.strip("*") and value not in job.options.null]
        if len(set(stars)) > 1 and len(stars) >= len(study.values) and not (study.wanted or study.existing):
            study.values += stars  # they are ratings, not marks of a missing value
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
    numberings = [
        study
        for study, reading in tests
        if reading and not study.wanted and doubts.could_be_numbering(study.column.name, study.values, reading)
    ]
    zeros = [_last_zeros(trimmed[study.column.name][0]) for study in numberings]
    paddings = [f"bool_or(strlen({alias}) < {alias}_length)" for alias, _ in trimmed.values()]
    values = ", ".join(
        f"{_trimmed(column)} AS {alias}, strlen({column.sql}) AS {alias}_length" for alias, column in trimmed.values()
    )
    lists = ", ".join(f"[{', '.join(terms)}]" for terms in (aggregates, zeros, paddings))
    [(worst_values, last_zeros, are_padded)] = job.rows(f"SELECT {lists} FROM (SELECT {values} FROM {source.relation})")
    is_padded = dict(zip(trimmed, are_padded, strict=True))
    for study, (last_zero, has_shorter) in zip(numberings, last_zeros, strict=True):
        study.last_zero, study.has_shorter = last_zero or "", bool(has_shorter)
    for (study, reading), worst in zip(tests, worst_values, strict=True):
        study.needs_trim = bool(is_padded[study.column.name])
        if worst and worst[0] == "1":
            study.values.append(worst[1:])
            study.refuted += [reading] if reading else []
            continue
        study.missing = worst[1:] if worst else ""
        study.proven += [reading] if reading else []
        study.empty = reading is None
    return True


def _last_zeros(value: str) -> str:
    """An aggregate for `_Study.last_zero` and `has_shorter`."""
    mark = f"greatest(instr({value}, '.'), instr({value}, ','))"
    decimals = f"CASE WHEN {mark} > 1 THEN strlen({value}) - {mark} END"
    has_zero = f"ends_with({value}, '0') AND {decimals} > 1"
    longest = f"max(CASE WHEN {has_zero} THEN {decimals} END)"
    return f"row(min(CASE WHEN {has_zero} THEN {value} END), {longest} > min({decimals}))"


def _find_twins(job: Job, source: Source, studies: list[_Study]) -> None:
    """Two texts of a column that are one number."""
    if not studies:
        return
    values = ", ".join(f"ltrim({_trimmed(study.column)}, chr(31))" for study in studies)
    cells = f"SELECT unnest([{values}]) AS v, unnest(range({len(studies)})) AS place FROM {source.relation}"
    pairs = (
        f"SELECT place, [min(v), max(v)] AS pair FROM ({cells}) "
        r"WHERE regexp_full_match(v, '\d{1,4}[.,]\d{0,2}[1-9]0*') GROUP BY place, rtrim(v, '0') HAVING min(v) <> max(v)"
    )
    for place, pair in job.rows(f"SELECT place, min(pair) FROM ({pairs}) GROUP BY place"):
        studies[place].twin, studies[place].last_zero = pair


def _choose(
    job: Job, source: Source, study: _Study, finalists: list[Reading], settled: dict[tuple[str, str], str]
) -> Reading | None:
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
    reasons = {c: f"like column {shown(settled[option, c])}" for c in by_choice if (option, c) in settled}
    if not reasons and option == "decimal":
        reasons = _likely_mark(study, example, source.table.settings.get("delimiter", ""))
    if len(reasons) == 1:
        [(choice, reason)] = reasons.items()
        other = next(other for other in by_choice if other != choice)
        how = choice if option == "dates" else f"with a decimal {choice}"
        if option == "decimal" and _MARKS[choice] not in example:
            how = "with a thousands mark"
        text = f"{doubt}. It was read {how}, {reason}. If that is wrong, set --{option} to {other}."
        study.remark(f"are ambiguous, and were read {how}", text)
        return by_choice[choice]
    source.table.questions.append(f"{doubt}. Set --{option} to {' or '.join(_CHOICES[option])}.")
    return None


def _likely_mark(study: _Study, example: str, delimiter: str) -> dict[str, str]:
    """The decimal mark that the column's own values point to, if any, with the reason."""
    if "," not in example and delimiter == "comma":
        return {"point": "as is usual between commas"}
    if "," in example and _POINT_CURRENCY.search(example) and delimiter != "semicolon":
        return {"point": "as is usual with its currency"}
    # Elsewhere, 1.250 among whole numbers is as likely to be a weight in kilograms.
    whole = [value for value in study.values if not re.search("[.,]", value)]
    hundreds = [value for value in whole if re.search(r"\d{3}", value)]
    if delimiter == "comma" and len(hundreds) > 1 and not any(re.search(r"\d{4}", value) for value in whole):
        return {"point": "since its other values are whole numbers under a thousand"}
    return {}


def _remark(job: Job, study: _Study, reading: Reading) -> None:
    """Say what a conversion did that its user may not expect."""
    name = shown(study.column.name)
    keep = "To keep it as written, use --text."
    if study.missing.strip(NATIVE) and study.missing.lower() not in map(str.lower, job.options.null):
        study.remark(
            "have marks that were read as null",
            f"In column {name}, values such as {shown(study.missing)} were read as null. {keep}",
        )
    if reading.warn:
        study.remark(f"were read as {reading.read_as}", f"Column {name} was read as: {reading.read_as}. {keep}")
    elif study.column.quoted and not study.wanted and reading.type in ("BIGINT", "DOUBLE"):
        study.remark(
            "have numbers stored as text",
            f"Column {name} has numbers stored as text, which were read as numbers. {keep}",
        )
    if reading.type.startswith("TIME") and any(re.search(r"\.\d{6}0*[1-9]", value) for value in study.values):
        study.remark("have times that were cut", f"In column {name}, times were cut to the microsecond. {keep}")


def _explain_text(job: Job, source: Source, study: _Study) -> None:
    """Say why a column is text, where most of it is not, or where it was asked not to be."""
    name, values = shown(study.column.name), study.values
    if not study.wanted and all(_WITH_UNIT.fullmatch(value) and " " in value for value in values):
        study.remark(
            "are text, because of their units",
            f"Column {name} is text, because its numbers have a unit, as in {shown(values[0])}.",
        )
        return
    best = readings.best_of(study.candidates(), values[:50])
    later = [value for value in values[50:] if not best.fits(value)]
    if later and (study.wanted or 2 * len(later) <= len(values)):  # a wider reading may take in some of those
        best = readings.best_of(study.candidates(), values[:50] + later[:25])
    odd = [value for value in values if not best.fits(value)] or values[-1:]
    odd.sort(key=str.isdecimal)  # a word is a likelier culprit than 01
    culprit, advice = shown(odd[0].lstrip(NATIVE)), "If that stands for a missing value, add it to --null."
    if study.wanted:
        source.table.questions.append(
            f"Column {name} cannot be read as --type asks, because {culprit} is not a {study.wanted}"
            f"{' like its other values' if len(odd) < len(values) else ''}. {advice}"
        )
        return
    are_codes = best.family == "number" and all(value.isascii() and value.isdecimal() for value in odd)
    numbers = len(values) - len(odd)
    is_one_mark = best.family == "number" and numbers > 1 and len(set(odd)) == 1 and len(odd[0]) <= 4
    if (2 * len(odd) <= len(values) or is_one_mark) and best.family != "text" and not are_codes:
        kind = "number" if best.family == "number" else best.type.lower()
        study.remark(
            "are text, because of values that are unlike the rest",
            f"Column {name} is text, because {culprit} is not a {kind} like its other values. {advice}",
        )
    elif source.exact and study.padded:
        study.remark(
            "have spaces that were kept", f"Column {name} has spaces around some of its values, which were kept."
        )
