"""Finds the readings that fit every value of a column.

A sample proposes a reading, and one pass over the whole file looks for a value that refutes it. Such a
value joins the sample, which proposes the next reading. Most files take one pass.
"""

import re
from dataclasses import dataclass, field

from workspace.lakehouse.names import literal

from . import date_formats, doubts, readings, wide
from .job import Column, Job, Remark, Source
from .readings import MISSING, NATIVE, Reading

SAMPLE_CELLS = 20_000
_SHORT_DATE = re.compile(r"\d\d([-/.])\d\d?\1\d\d?(?![\d.])")


@dataclass
class Study:
    """What is known of one column so far."""

    column: Column
    marked: bool
    wanted: str = ""  # the type that --type gives it
    existing: str = ""  # its type in the table that it is added to
    is_year_first: bool = False  # as --dates says
    layout: str = ""  # that --date-format gives it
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
        if self.layout:
            return date_formats.candidates(self.layout, self.marked)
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


def examine(job: Job, source: Source, studies: list[Study]) -> None:
    """Afterwards, each study's contenders fit the whole file."""
    sample_rows = min(500, max(20, SAMPLE_CELLS // len(studies)))
    for batch in wide.batches(studies):
        _sample(job, source, batch, sample_rows)
        while _refute(job, source, batch):
            pass
        _find_twins(job, source, [study for study in batch if study.has_shorter])


def trimmed(column: Column) -> str:
    return f"trim({column.sql})"


def stated_missing(job: Job) -> list[str]:
    """Those of --null, also as they come from a file that stores them as numbers or dates."""
    stated = [text.strip() for text in job.options.null]
    return stated + [f"{NATIVE}{text}{end}" for text in stated if text for end in ("", ".0")]


def _spellings_of_missing(job: Job) -> set[str]:
    return {*MISSING, NATIVE, *map(str.lower, stated_missing(job))}


def is_missing(job: Job, value: str) -> str:
    return f"lower({value}) IN ({', '.join(map(literal, sorted(_spellings_of_missing(job))))})"


def _sample(job: Job, source: Source, studies: list[Study], count: int) -> None:
    selected = ", ".join(f"[{trimmed(study.column)}, {study.column.sql}]" for study in studies)
    rows = job.rows(f"SELECT {selected} FROM {source.relation} LIMIT {count}")
    missing = _spellings_of_missing(job)
    for index, study in enumerate(studies):
        cells = [row[index] for row in rows]
        study.values = [value for value, _ in cells if value and value.lower() not in missing]
        stars = [value for value, _ in cells if value and not value.strip("*") and value not in job.options.null]
        if len(set(stars)) > 1 and len(stars) >= len(study.values) and not (study.wanted or study.existing):
            study.values += stars  # they are ratings, not marks of a missing value
        study.padded = any(value != written for value, written in cells)


def _refute(job: Job, source: Source, studies: list[Study]) -> bool:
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
    aliases = {study.column.name: (f"v{index}", study.column) for index, (study, _) in enumerate(tests)}
    aggregates = []
    for study, reading in tests:
        value = aliases[study.column.name][0]
        fits = reading.fits_sql(value) if reading else "false"
        # A misfit sorts after a spelling of "no value", so one aggregate reports whichever matters more.
        aggregates.append(
            f"max(CASE WHEN {fits} THEN NULL WHEN {value} = '' THEN NULL "
            f"WHEN {is_missing(job, value)} THEN '0' || {value} ELSE '1' || {value} END)"
        )
    numberings = [
        study
        for study, reading in tests
        if reading
        and not study.wanted
        and doubts.could_be_numbering(study.column.name, study.values, reading, job.is_key(study.column))
    ]
    zeros = [_last_zeros(aliases[study.column.name][0]) for study in numberings]
    paddings = [f"bool_or(strlen({alias}) < {alias}_length)" for alias, _ in aliases.values()]
    values = ", ".join(
        f"{trimmed(column)} AS {alias}, strlen({column.sql}) AS {alias}_length" for alias, column in aliases.values()
    )
    lists = ", ".join(f"[{', '.join(terms)}]" for terms in (aggregates, zeros, paddings))
    [(worst_values, last_zeros, are_padded)] = job.rows(f"SELECT {lists} FROM (SELECT {values} FROM {source.relation})")
    is_padded = dict(zip(aliases, are_padded, strict=True))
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
    """An aggregate for `Study.last_zero` and `has_shorter`."""
    mark = f"greatest(instr({value}, '.'), instr({value}, ','))"
    decimals = f"CASE WHEN {mark} > 1 THEN strlen({value}) - {mark} END"
    has_zero = f"ends_with({value}, '0') AND {decimals} > 1"
    longest = f"max(CASE WHEN {has_zero} THEN {decimals} END)"
    return f"row(min(CASE WHEN {has_zero} THEN {value} END), {longest} > min({decimals}))"


def _find_twins(job: Job, source: Source, studies: list[Study]) -> None:
    """Two texts of a column that are one number."""
    if not studies:
        return
    values = ", ".join(f"ltrim({trimmed(study.column)}, chr(31))" for study in studies)
    cells = f"SELECT unnest([{values}]) AS v, unnest(range({len(studies)})) AS place FROM {source.relation}"
    pairs = (
        f"SELECT place, [min(v), max(v)] AS pair FROM ({cells}) "
        r"WHERE regexp_full_match(v, '\d{1,4}[.,]\d{0,2}[1-9]0*') GROUP BY place, rtrim(v, '0') HAVING min(v) <> max(v)"
    )
    for place, pair in job.rows(f"SELECT place, min(pair) FROM ({pairs}) GROUP BY place"):
        studies[place].twin, studies[place].last_zero = pair
