"""Values that fit a type and yet may not be of it: versions, lists, durations, codes."""

import itertools
import re
from typing import NamedTuple

from .job import shown
from .readings import NATIVE, POWER_OR_CODE, Reading


def _words(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W_])(?:{words})s?(?![^\W\d_])")


_DATE_NAME = _words("date|day|data|dia|at|dt|datum|fecha|when|born|dob|birth|birthday|since|until|due|deadline")
_EVENT_NAME = _words(r"\w{3,}ed|start|end|from|on|expiry")
_CODE_NAME = _words("version|versão|ver|release|section|chapter|clause|paragraph|code|código|wbs|id|firmware|build|icd")
_LEDGER_NAME = _words("account|acct|konto|conta|cuenta|diagnosis")  # but `spend per account` is an amount
_PERIOD_NAME = _words("period|periode|período|month|monat|mês|mes|yearmonth|competência")
_PART_NAME = _words("part|sku|item|model|ref|serial|lot|batch")
_DIALLING_NAME = _words(r"prefix|dial\w*|calling|phone|tel|ddi|idd|vorwahl")
_AMOUNT_NAME = _words("price|cost|amount|total|fee|salary|pay|rate|balance|preço|valor|precio|preis|usd|eur")
_DURATION_NAME = _words("length|duration|duração|elapsed|runtime|pace|lap|split|ratio|score|min|minute|sec|second")
_CLOCK_NAME = _words(r"at|start\w*|end\w*|open\w*|clos\w+|hour|hora|depart\w*|arriv\w+|from|to|until|clock|sun\w+")
_DATE_SERIAL = re.compile(r"\x1f?[345]\d{4}(\.\d+)?")
_RECENT_SERIAL = re.compile(r"\x1f?(3[6-9]|4\d)\d{3}(\.\d+)?")
_SHORTENED_ID = re.compile(r"\d[.,]\d{2,5}E\+1[1-9]")
_POWER = re.compile(r"(\d+)[eE]\d+")
_DIALLING_CODE = re.compile(r"\+[1-9]\d{0,3}")
_GROUPED_CODE = re.compile(r"\d+([ .]\d{3}){2,}")
_NUMBERING = re.compile(r"\x1f?\d{1,4}([.,]\d{1,3})?")
_CHOICES = re.compile(r"[1-9]\d?(,[1-9]\d?)?")
_TWO_PARTS = re.compile(r"\d\d?:\d\d")
_MONTH = r"(0?[1-9]|1[0-2])"
_YEAR_AND_MONTH = re.compile(rf"\x1f?(?:(?:19|20)\d\d\.{_MONTH}|{_MONTH}\.(?:19|20)\d\d)")
_DOTTED = re.compile(r"\d\d\.\d\d\.\d\d")
_KEEP = "To keep it as written, use --text."


class Facts(NamedTuple):
    name: str
    values: list[str]  # a sample
    reading: Reading
    between_commas: bool
    in_sheet: bool
    padded: str = ""  # a value of the whole column such as 3.10,
    twin: str = ""  # and another that is the same number, such as 3.1
    is_added: bool = False  # to a table, whose own values are not seen here
    is_key: bool = False  # of a merge
    is_day_first: bool = False  # as --dates says


class Doubt(NamedTuple):
    warning: str
    stays_text: bool = False
    loss: str = ""  # what a column of numbers would do to it


def _spaced(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()


def _is_named(name: str, pattern: re.Pattern[str]) -> bool:
    return bool(pattern.search(_spaced(name)))


def _is_called(name: str, pattern: re.Pattern[str]) -> bool:
    """The last word says what a column holds: `api_release` is a release, and `release_kg` is not."""
    words = [word for word in re.findall(r"[^\W\d_]+", _spaced(name)) if word not in ("no", "nr", "num", "number")]
    return bool(words and pattern.fullmatch(words[-1]))


def could_be_codes(name: str, values: list[str]) -> bool:
    """Of whole numbers and values such as 12E3. A power of ten is written with one digit, as in 5e3."""
    powers = [found for value in values if (found := _POWER.fullmatch(value))]
    is_code = _is_called(name, _CODE_NAME) or _is_called(name, _PART_NAME)
    return is_code or any(len(power[1]) > 1 for power in powers)


def _is_amount(name: str) -> bool:
    """`unit_cost` is one, and `cost_code` is not."""
    return _is_named(name, _AMOUNT_NAME) and not _is_called(name, _CODE_NAME)


def could_be_numbering(name: str, values: list[str], reading: Reading, is_key: bool) -> bool:
    """Whether it is worth a look for zeros that matter, as in 3.10. In a price they do not."""
    return reading.type == "DOUBLE" and (is_key or not _is_amount(name)) and all(map(_NUMBERING.fullmatch, values))


def find(facts: Facts) -> Doubt | None:
    if facts.reading is POWER_OR_CODE:
        example = next(value for value in facts.values if not value.isdecimal())
        return _text(facts, f"{shown(example)} looks like a code, not a power of ten", "number")
    if facts.reading.family == "number":
        return _of_periods(facts) or _of_numbering(facts) or _of_numbers(facts)
    if facts.reading.family == "time":
        return _of_times(facts)
    return _of_dates(facts) if facts.reading.family == "date" else None


def _text(facts: Facts, reason: str, kind: str) -> Doubt:
    warning = f"Column {shown(facts.name)} is text, because {reason}. If it holds {kind}s, set its --type to {kind}."
    return Doubt(warning, stays_text=True, loss=reason if kind == "number" else "")


def _numbers_but(facts: Facts, suspicion: str) -> Doubt:
    return Doubt(f"Column {shown(facts.name)} was read as numbers, but {suspicion}")


def _of_periods(facts: Facts) -> Doubt | None:
    """2026.10 and 10.2020 are months. A rate near 1.2 may look like one, but not like several."""
    found = [match for value in facts.values if (match := _YEAR_AND_MONTH.fullmatch(value))]
    if len(found) < len(facts.values) or _is_amount(facts.name) or facts.is_added:
        return None
    months = {match[1] or match[2] for match in found}
    if _is_called(facts.name, _PERIOD_NAME) or (len(months) > 2 and any(len(month) == 2 for month in months)):
        return _text(facts, f"{shown(facts.values[0].lstrip(NATIVE))} looks like a year and a month", "number")
    return None


def _of_numbering(facts: Facts) -> Doubt | None:
    if not facts.padded:
        return None
    written = [value.lstrip(NATIVE) for value in facts.values]
    counts_on = any(
        later.endswith("10") and earlier == later[:-2] + "9" for earlier, later in itertools.pairwise(written)
    )
    has_one_length = len({len(re.split("[.,]", value)[-1]) for value in written}) == 1
    is_code = facts.is_key or _is_called(facts.name, _CODE_NAME)
    if facts.twin:
        loss = f"{shown(facts.twin)} and {shown(facts.padded)} would be one number"
        if counts_on or is_code or (facts.between_commas and "," in facts.padded):
            return _text(facts, loss, "number")
        return _numbers_but(facts, f"{shown(facts.twin)} and {shown(facts.padded)} are then the same. {_KEEP}")
    if is_code and (facts.is_added or not has_one_length):
        return _text(facts, f"{shown(facts.padded)} would lose its last zero", "number")
    if counts_on or _is_named(facts.name, _CODE_NAME) or _is_called(facts.name, _LEDGER_NAME):
        return _numbers_but(facts, f"{shown(facts.padded)} may be a version or a code. {_KEEP}")
    return None


def _of_numbers(facts: Facts) -> Doubt | None:
    values = facts.values
    is_dated = _is_named(facts.name, _DATE_NAME) and all(map(_DATE_SERIAL.fullmatch, values))
    if is_dated or (_is_named(facts.name, _EVENT_NAME) and all(map(_RECENT_SERIAL.fullmatch, values))):
        return _numbers_but(facts, "may hold a spreadsheet's date serial numbers. If so, set its --type to date.")
    if all(map(_DIALLING_CODE.fullmatch, values)):
        is_code = _is_called(facts.name, _CODE_NAME) or _is_named(facts.name, _DIALLING_NAME)
        if is_code and not facts.is_added:
            return _text(facts, f"{shown(values[0])} would lose its plus", "number")
        return _numbers_but(facts, f"every value has a plus, and {shown(values[0])} may be a dialling code. {_KEEP}")
    if shortened := next(filter(_SHORTENED_ID.fullmatch, values), None):
        return _numbers_but(
            facts, f"{shown(shortened)} may be a long code that a spreadsheet cut short when it saved the file."
        )
    if all(map(POWER_OR_CODE.fits, values)) and (power := next(filter(_POWER.fullmatch, values), None)):
        return _numbers_but(facts, f"{shown(power)} may be a code. {_KEEP}")
    if len(set(map(len, values))) == 1 and all(map(_GROUPED_CODE.fullmatch, values)):
        return _numbers_but(facts, f"{shown(values[0])} may be a code. {_KEEP}")
    pairs = [value.split(",") for value in values if "," in value]
    could_be_lists = facts.between_commas and all(map(_CHOICES.fullmatch, values)) and not _is_amount(facts.name)
    if could_be_lists and pairs and all(first != second for first, second in pairs):
        return _numbers_but(facts, f"{shown(','.join(pairs[0]))} may be a list. {_KEEP}")
    return None


def _of_times(facts: Facts) -> Doubt | None:
    if not all(map(_TWO_PARTS.fullmatch, facts.values)) or _is_named(facts.name, _CLOCK_NAME):
        return None
    example = min(facts.values, key=len)
    if _is_called(facts.name, _DURATION_NAME):
        return _text(facts, f"{shown(example)} looks like a duration, not a time of day", "time")
    if len(example) == len("3:45") or _is_named(facts.name, _DURATION_NAME):
        return Doubt(
            f"Column {shown(facts.name)} was read as times of day, but {shown(example)} may be minutes and seconds. "
            + _KEEP
        )
    return None


def _may_be_year_first(dotted: list[str]) -> bool:
    """Dates tend to be in order. Days vary more than years do, unless they are the first or the last of a month."""
    firsts, lasts = {value[:2] for value in dotted}, {value[-2:] for value in dotted}
    if not (all("01" <= last <= "31" for last in lasts) and firsts.isdisjoint({"01", "30", "31"})):
        return False
    parts = [value.split(".") for value in dotted]
    by_first, by_last = _are_in_order(parts), _are_in_order([date[::-1] for date in parts])
    return len(firsts) < len(lasts) if by_first == by_last else by_first


def _are_in_order(dates: list[list[str]]) -> bool:
    return sorted(dates) in (dates, dates[::-1])


def _of_dates(facts: Facts) -> Doubt | None:
    values = facts.values
    if all(map(_DOTTED.fullmatch, values)):
        could_be_code = _is_named(facts.name, _CODE_NAME) or all(value[:2] <= "12" for value in values)
        if could_be_code and not _is_named(facts.name, _DATE_NAME):
            return _text(facts, f"{shown(values[0])} may be a code as well as a date", "date")
        if not facts.is_day_first and _may_be_year_first(values):
            return Doubt(
                f"Column {shown(facts.name)} is text, because {shown(values[0])} may have its year first. If so, set "
                "--dates to year-first. If its day is first, set its --type to date.",
                stays_text=True,
            )
        return None
    # A spreadsheet makes dates of the texts that fit its own order, and leaves the others as they are.
    stored = [value for value in values if re.match(r"\d{4}-", value)]
    typed = [value for value in values if value not in stored]
    if not (facts.in_sheet and facts.reading.choice and stored and typed):
        return None
    fit_no_other = all(max(map(int, re.findall(r"\d+", value)[:2])) > 12 for value in typed)
    swappable = [value for value in stored if value[5:7] != value[8:10]]
    if fit_no_other and swappable and all(value[8:10] <= "12" for value in stored):
        return Doubt(
            f"Column {shown(facts.name)} mixes dates with texts such as {shown(typed[0])}. The spreadsheet may have "
            f"swapped day and month in the dates, such as {shown(swappable[0])}. Check them against the original."
        )
    return None
