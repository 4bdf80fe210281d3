"""The ways in which a text can spell a value: each a pattern, and the SQL that converts what matches it.

The patterns run in Python on a sample and in the engine on the whole file, so they keep to the syntax
that both know.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache

from workspace.lakehouse.names import literal

NATIVE = "\x1f"  # starts a value that its file stored as a number; alone, it is an empty string
# In a column of numbers, dates or booleans these mean "no value". In a column of text they are text.
_BLANKS = "na n/a n.a. n/d null none nil - -- – — \\n nan +nan -nan --- . .. ... … : * ** ***"
_SPREADSHEET_ERRORS = "#n/a #n/d #div/0! #value! #valor! #ref! #name? #nome? #num! #núm! #null! #nulo!"
MISSING = frozenset(_BLANKS.split() + _SPREADSHEET_ERRORS.split() + [f"{NATIVE}nan"])


@dataclass(frozen=True)
class Reading:
    type: str
    pattern: str
    convert: Callable[[str], str]  # from SQL for the trimmed text, to SQL for the value or else null
    read_as: str = ""
    option: str = ""  # the option that chooses between this reading and a rival,
    choice: str = ""  # and the value that chooses this one
    unless: str = ""  # a pattern of values that the type would round
    check: bool = False  # a match may still fail to convert, like 31 February
    warn: bool = False

    @property
    def family(self) -> str:
        """As --type spells it."""
        if self.type.startswith(("BIGINT", "DOUBLE", "DECIMAL")):
            return "number"
        return {"VARCHAR": "text", "BOOLEAN": "boolean", "TIME": "time"}.get(self.type, "date")

    def fits(self, value: str) -> bool:
        return bool(_compiled(self.pattern).fullmatch(value)) and not (
            self.unless and len(value) > 15 and _compiled(self.unless).fullmatch(value)
        )

    def fits_sql(self, value: str) -> str:
        sql = f"regexp_full_match({value}, {literal(self.pattern)})"
        if self.unless:
            rounded = f"regexp_full_match({value}, {literal(self.unless)})"
            sql += f" AND CASE WHEN strlen({value}) > 15 THEN NOT {rounded} ELSE true END"
        return f"{sql} AND {self.convert(value)} IS NOT NULL" if self.check else sql


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.ASCII)


def _cast(kind: str) -> Callable[[str], str]:
    return lambda value: f"TRY_CAST({value} AS {kind})"


def candidates(values: list[str], marked: bool) -> list[Reading]:
    """Every reading that a column with these values might have, the plainest first."""
    numbers = list(_numbers(_symbol(values)))
    if marked:
        numbers = [_or_native(reading) if reading.type != "BIGINT" else reading for reading in numbers]
    return [*_CODES, numbers[0], POWER_OR_CODE, *numbers[1:], *_others()]


def of_family(family: str, values: list[str], marked: bool) -> list[Reading]:
    """For a column whose type is given. That admits spellings which would be no evidence of it."""
    return [reading for reading in [*candidates(values, marked), *_ON_REQUEST] if reading.family == family]


def closest(values: list[str], marked: bool) -> Reading:
    return best_of(candidates(values, marked), values)


def best_of(every: list[Reading], values: list[str]) -> Reading:
    """The plainest of the readings that fit the most values."""
    # Most text fits none, and one pattern says so far sooner than each in turn.
    anything = _compiled("|".join(reading.pattern for reading in every))
    hopeful = [value for value in values if anything.fullmatch(value)]
    return max(every, key=lambda reading: sum(map(reading.fits, hopeful)))


# Area codes such as (11), product codes such as 12E3 and IP addresses would pass for numbers.
_CODES = [
    Reading("VARCHAR", pattern, lambda value: f"nullif({value}, '')")
    for pattern in (r"\(\d+\)", r"\d+-", r"\d+[eE]\d+", r"(?:[12]?\d?\d\.){3}[12]?\d?\d")
]
NEGATIVE_OR_CODE = _CODES[:2]
POWER_OR_CODE = Reading("VARCHAR", r"(?:0|[1-9]\d{0,14})(?:[eE]\d+)?", str)  # 12E3 among whole numbers

# Numbers

CURRENCY_SIGNS = "$€£¥₹₩₽₺"
CURRENCY = rf"R\$|US\$|[{CURRENCY_SIGNS}]"
_SYMBOL = re.compile(f"{CURRENCY}|%")
_SPACES = " \xa0\u202f"
_EXPONENT = r"(?:[eE][-+]?(?:\d\d?|[012]\d\d|30[0-7]))?"
_INFINITY = r"[-+]?(?i:inf|infinity)"


def _symbol(values: list[str]) -> str:
    return next((found[0] for value in values if (found := _SYMBOL.search(value))), "")


@cache
def _numbers(symbol: str) -> tuple[Reading, ...]:
    # A zero in front makes a code of it, and a plus before many digits a telephone number.
    whole = r"-?(?:0|[1-9]\d{0,17})|\+(?:0|[1-9]\d{0,6})"
    plain = rf"{whole}|[-+]?(?:(?:0|[1-9]\d*)\.\d+|\.\d+){_EXPONENT}|-?[1-9]\d{{0,14}}{_EXPONENT}"
    readings = [
        Reading("BIGINT", whole, _cast("BIGINT")),
        Reading("BIGINT", rf"{whole}|-?[1-9]\d{{18}}", _cast("BIGINT"), check=True),
        Reading("DOUBLE", f"{whole}|{_INFINITY}", _cast("DOUBLE"), unless=_rounded(r"\.")),
        Reading("DOUBLE", f"{plain}|{_INFINITY}", _cast("DOUBLE"), "", "decimal", "point", _rounded(r"\.")),
        *_dressed(symbol, "", "", ""),
        *_dressed(symbol, "point", ".", ","),
        *_dressed(symbol, "comma", ",", "."),
    ]
    return tuple(readings)


def _rounded(point: str) -> str:
    """More digits than a double holds. Up to 17 are let through in small numbers: doubles print so."""
    digit = rf"(?:\d[^\d{point}eE]*)"
    large = rf"[^\d\x1f]*(?:{digit}{{16}}|{digit}{{15}}{point}\d*[1-9]|{digit}{{14}}{point}\d+[1-9])"
    long = r"[^1-9eE\x1f]*[1-9](?:[^\deE]?\d){16,}[^\deE]?[1-9]"
    return rf"(?:{large}|{long})[^eE]*"


def _dressed(symbol: str, choice: str, point: str, thousands: str) -> Iterator[Reading]:
    """Numbers as they are shown to people: with thousands marks, a currency, or an accountant's minus."""
    marks = [f"[{_SPACES}'’]", *([re.escape(thousands)] if thousands else [])]
    groups = "|".join(rf"[1-9]\d{{0,2}}(?:{mark}\d{{3}}){{1,5}}" for mark in marks)
    if symbol == "₹" and thousands == ",":
        groups += r"|[1-9]\d?(?:,\d\d){1,6},\d{3}"  # lakhs and crores
    whole = rf"(?:0|[1-9]\d{{0,17}}|{groups})"
    space = f"[{_SPACES}]*"
    currency = f"(?:{space}{re.escape(symbol)}{space})?" if symbol not in ("", "%") else ""
    nil = f"{re.escape(symbol)}{space}-|-{space}{re.escape(symbol)}"  # an accountant's zero
    percent = f"{space}%" if symbol == "%" else ""
    grouped = rf"|[1-9]\d{{0,2}}(?:{re.escape(thousands)}\d{{3}}){{1,2}}" if thousands else ""
    short = rf"(?:0|[1-9]\d{{0,6}}{grouped})"

    def pattern(decimals: str = "", without_whole: str = "") -> str:
        digits = f"(?:{whole}{decimals}|{without_whole})" if without_whole else whole + decimals
        body = f"{currency}{digits}{currency}{percent}"
        # A plus before many digits, or before groups parted by spaces, is that of a telephone number.
        plus = rf"\+{body}" if symbol else rf"\+{short}{decimals}"
        return rf"{plus}|{currency}[-−]?{body}|{currency}\({body}\)|{body}-" + (f"|{nil}" if currency else "")

    def convert(kind: str) -> Callable[[str], str]:
        def sql(value: str) -> str:
            plain = f"replace({value}, '{thousands}', '')" if thousands else value
            plain = f"replace({plain}, ',', '.')" if point == "," else plain
            negative = f"regexp_matches({value}, '^[^0-9]*[-−(]|-$')"
            digits = f"regexp_extract(regexp_replace({plain}, '[{_SPACES}''’]', '', 'g'), '[0-9.]+(?:[eE].*)?')"
            signed = f"CASE WHEN {negative} THEN '-' ELSE '' END || {digits}"
            if percent:
                return f"TRY_CAST({signed} || 'e-2' AS {kind})"
            attempts = [f"TRY_CAST({plain} AS {kind})", f"TRY_CAST({signed} AS {kind})"]
            if currency:
                attempts.append(f"CASE WHEN regexp_full_match({value}, {literal(nil)}) THEN 0 END")
            return f"coalesce({', '.join(attempts)})"

        return sql

    read_as = {"": "number", "point": "number like 1,234.5", "comma": "number like 1.234,5"}[choice]
    if symbol:
        read_as = "percentage, so 12% is 0.12" if percent else f"{read_as}, without its {symbol}"
    base = Reading("", "", str, read_as, "decimal" if choice else "", choice, warn=bool(symbol))
    if not percent:
        yield replace(base, type="BIGINT", pattern=pattern(), convert=convert("BIGINT"))
    escaped = re.escape(point)
    doubles = pattern(rf"(?:{escaped}\d+)?", rf"{escaped}\d+") if point else pattern()
    if not symbol:
        doubles += f"|{_INFINITY}" + (rf"|\+?-?\d{escaped}\d+{_EXPONENT}|\+\d{{1,7}}{escaped}\d+" if point else "")
    yield replace(base, type="DOUBLE", pattern=doubles, convert=convert("DOUBLE"), unless=_rounded(escaped or r"\."))
    for scale in (2, 10, 20) if point and not percent else ():
        kind = f"DECIMAL(38,{scale})"
        exact = pattern(rf"(?:{escaped}\d{{1,{scale}}})?")
        yield replace(base, type=kind, pattern=exact, convert=convert(kind))


@cache
def _or_native(reading: Reading) -> Reading:
    def convert(value: str) -> str:
        native = f"TRY_CAST(substr({value}, 2) AS {reading.type})"
        return f"CASE WHEN starts_with({value}, chr(31)) THEN {native} ELSE {reading.convert(value)} END"

    scale = reading.type.partition(",")[2].rstrip(")")
    native = rf"-?\d{{1,18}}\.\d{{1,{scale}}}" if scale else "[^n].*"  # but not nan
    return replace(reading, pattern=rf"\x1f{native}|{reading.pattern}", convert=convert)


# Booleans, dates and times

_DAY, _MONTH, _YEAR = r"(?:0?[1-9]|[12]\d|3[01])", r"(?:0?[1-9]|1[0-2])", r"\d{4}"
_CLOCK = r"(?:[01]?\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d{1,9})?)?"
_HALF_DAY = rf"\d\d?:\d\d(?::\d\d)?[{_SPACES}]?[AaPp]\.?[Mm]\.?"
_TIME = rf"(?:T{_CLOCK}|(?:,? | at )(?:{_CLOCK}|{_HALF_DAY}))?"
_WEEKDAY = r"(?i:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? +)"
# Those that mail may name, in hours west of Greenwich.
_ZONES = {"GMT": 0, "UTC": 0, "UT": 0, "EST": 5, "EDT": 4, "CST": 6, "CDT": 5, "MST": 7, "MDT": 6, "PST": 8, "PDT": 7}
_TIME_FORMATS = [
    " %H:%M:%S",
    " %H:%M",
    "",
    " %H:%M:%S.%n",
    " %I:%M:%S %p",
    " %I:%M %p",
    "T%H:%M:%S",
    "T%H:%M",
]
_ISO = rf"{_YEAR}-{_MONTH}-{_DAY}"
MONTHS = [  # English, Portuguese and Spanish
    "jan january janeiro ene enero",
    "feb february fev fevereiro febrero",
    "mar march março marzo",
    "apr april abr abril",
    "may mai maio mayo",
    "jun june junho junio",
    "jul july julho julio",
    "aug august ago agosto",
    "sep sept september set setembro septiembre",
    "oct october out outubro octubre",
    "nov november novembro noviembre",
    "dec december dez dezembro dic diciembre",
]


@cache
def _others() -> tuple[Reading, ...]:
    zone = r"(?:Z|[-+]\d\d(?::?\d\d)?| UTC)"
    readings = [
        Reading(
            "BOOLEAN",
            "(?i:true|false|verdadeiro|falso)",
            lambda value: f"CASE lower({value}[1]) WHEN 't' THEN true WHEN 'v' THEN true WHEN 'f' THEN false END",
        ),
        Reading("DATE", _ISO, _cast("DATE"), check=True),
        Reading("TIMESTAMP", rf"{_ISO}(?:[ T]{_CLOCK})?", _cast("TIMESTAMP"), check=True),
        Reading(
            "TIMESTAMP WITH TIME ZONE",
            rf"{_ISO}[ T]{_CLOCK} ?{zone}",
            lambda value: f"TRY_CAST(regexp_replace({value}, ' ([-+Z])', '\\1') AS TIMESTAMPTZ)",
            check=True,
        ),
        Reading("TIME", _CLOCK, _cast("TIME")),
        Reading("TIME", f"{_CLOCK}|{_HALF_DAY}", _time_of_day, check=True),
        # Excel's way of keeping the zeros of a code.
        Reading("VARCHAR", r'="[^"]*"', lambda value: f"nullif({value}[3:-2], '')", 'text, without its ="…"'),
    ]
    for mark in "/.-":
        m = re.escape(mark)
        readings += _dates(f"{_YEAR}{m}{_MONTH}{m}{_DAY}", f"%Y{mark}%m{mark}%d")
        same = "|".join(f"0?{n}{m}0?{n}" for n in range(1, 13))  # reads alike in either order
        readings += _dates(f"(?:{same}){m}{_YEAR}", f"%d{mark}%m{mark}%Y")
        for year, code in [(_YEAR, "%Y"), *([(r"\d\d", "%y")] if mark == "/" else [])]:
            readings += _dates(f"{_DAY}{m}{_MONTH}{m}{year}", f"%d{mark}%m{mark}{code}", "day-first")
            readings += _dates(f"{_MONTH}{m}{_DAY}{m}{year}", f"%m{mark}%d{mark}{code}", "month-first")
    dotted = _dates(r"(?:0[1-9]|[12]\d|3[01])\.(?:0[1-9]|1[0-2])\.\d\d", "%d.%m.%y")
    readings += [replace(reading, read_as=reading.read_as.replace("date", "date, day-first")) for reading in dotted]
    month = "(?i:" + "|".join(" ".join(MONTHS).split()) + r")\.?"
    day = f"{_DAY}(?:st|nd|rd|th)?"
    for year, code in ((_YEAR, "%Y"), (r"\d\d", "%y")):
        pattern = rf"{_WEEKDAY}?{day}(?:[-/ ]| de ){month}(?:[-/ ]|, | de ){year}"
        # 31JAN2026 is as SAS and Stata write. A day of two digits tells it from a code.
        date, moment = _dates(rf"{pattern}|\d\d{month}{year}", f"%d %m {code}", named=True)
        readings += [date, replace(moment, pattern=rf"{moment.pattern}|\d\d{month}{year}:{_CLOCK}")]
    readings += _dates(rf"{_WEEKDAY}?{month} {day},? {_YEAR}", "%m %d %Y", named=True)
    mail = rf"{_WEEKDAY}?{_DAY} {month} {_YEAR} {_CLOCK} (?:[-+]\d{{4}}(?: \([A-Z]+\))?|{'|'.join(_ZONES)})"
    readings.append(Reading("TIMESTAMP WITH TIME ZONE", mail, _mail_date, check=True))
    return tuple(readings)


@cache
def year_first() -> tuple[Reading, ...]:
    """26/01/31, which is read so only on request."""
    layouts = {rf"\d\d{re.escape(mark)}{_MONTH}{re.escape(mark)}{_DAY}": f"%y{mark}%m{mark}%d" for mark in "/.-"}
    return tuple(reading for pattern, layout in layouts.items() for reading in _dates(pattern, layout, "year-first"))


def _dates(pattern: str, layout: str, choice: str = "", named: bool = False) -> Iterator[Reading]:
    """A layout with and without a time of day. ISO dates may be mixed in: sheets hold both."""
    short = "%y" in layout
    read_as = ", ".join(filter(None, ["date", choice, "years from 1969 to 2068" if short else ""]))
    for kind, time, formats in (("DATE", "", [""]), ("TIMESTAMP", _TIME, _TIME_FORMATS)):
        layouts = ", ".join(literal(layout + suffix) for suffix in formats)

        def convert(value: str, kind: str = kind, layouts: str = layouts) -> str:
            text = _month_as_number(value) if named else value
            attempts = [f"try_strptime({text}, [{layouts}])::{kind}"]
            # A cast would take PM for the name of a time zone, and drop it.
            is_iso = f"{value}[5] = '-' AND {value}[2] <> '-' AND NOT contains(lower({value}), 'm')"
            attempts.append(f"CASE WHEN {is_iso} THEN TRY_CAST({value} AS {kind}) END")
            if kind == "TIMESTAMP":  # last, since few files need them
                iso_layouts = ", ".join(literal(f"%Y-%m-%d{suffix}") for suffix in _TIME_FORMATS)
                attempts.append(f"try_strptime({_plain_time(text)}, [{layouts}])::{kind}")
                attempts.append(
                    f"CASE WHEN {value}[5] = '-' THEN try_strptime({_plain_time(value)}, [{iso_layouts}])::{kind} END"
                )
            return f"coalesce({', '.join(attempts)})"

        either = f"(?:{pattern}|{_ISO}){time}"
        yield Reading(kind, either, convert, read_as, "dates" if choice else "", choice, check=True, warn=short)


def _replaced(value: str, *changes: tuple[str, str]) -> str:
    for pattern, replacement in changes:
        value = f"regexp_replace({value}, {literal(pattern)}, {literal(replacement)}, 'g')"
    return value


def _plain_time(value: str) -> str:
    """`, 1:05p.m.` as ` 1:05 pm`."""
    return _replaced(value, (", | at ", " "), (rf"(?i)[{_SPACES}]?([ap])\.?m\.?$", r" \1m"))


def _time_of_day(value: str) -> str:
    parsed = f"try_strptime({_plain_time(value)}, ['%I:%M %p', '%I:%M:%S %p'])::TIME"
    return f"CASE WHEN contains(lower({value}), 'm') THEN {parsed} ELSE TRY_CAST({value} AS TIME) END"


def _month_as_number(value: str) -> str:
    """`31/fev/2026`, `31FEB2026` and `Sat, 31st Feb 2026` as `31 2 2026`."""
    text = _replaced(f"lower({value})", (rf"^{_WEEKDAY}|(\d)(?:st|nd|rd|th)\b", r"\1"))
    starts = {name[:3]: number for number, month in enumerate(MONTHS, 1) for name in month.split()}
    cases = " ".join(f"WHEN '{start}' THEN ' {number} '" for start, number in starts.items())
    month = f"CASE regexp_extract({text}, '[a-z]{{3}}') {cases} END"
    numbered = f"regexp_replace({text}, '[a-zç]{{3,}}\\.?', {month})"
    parted = _replaced(numbered, (r"^(\d+ \d+ \d+):", r"\1 "), (r"(?:[-/, ]|\bde\b)+", " "))
    return f"trim({parted})"


def _mail_date(value: str) -> str:
    """`Sat, 31 Jan 2026 10:00:00 -0300`"""
    hours = " ".join(f"WHEN '{name}' THEN '-{west:02}00'" for name, west in _ZONES.items())
    offset = rf"regexp_extract({value}, ':\S+ (\S+)', 1)"
    local = _month_as_number(rf"regexp_extract({value}, '^.*:\S+')")
    zoned = f"{local} || ' ' || CASE {offset} {hours} ELSE {offset} END"
    return f"try_strptime({zoned}, ['%d %m %Y %H:%M:%S %z', '%d %m %Y %H:%M %z'])::TIMESTAMPTZ"


def _from_serial(kind: str) -> Callable[[str], str]:
    def sql(value: str) -> str:
        seconds = f"round(TRY_CAST(ltrim({value}, chr(31)) AS DOUBLE) * 86400)"
        moment = f"(TIMESTAMP '1899-12-30' + to_seconds({seconds}))::{kind}"
        return f"CASE WHEN contains({value}, '-') THEN TRY_CAST({value} AS {kind}) ELSE {moment} END"

    return sql


_SERIAL = "date, from a spreadsheet's serial number"
_ON_REQUEST = [
    Reading("BIGINT", r"[-+]?\d{1,18}", _cast("BIGINT")),
    _or_native(Reading("DOUBLE", rf"[-+]?\d+(?:\.\d+)?{_EXPONENT}", _cast("DOUBLE"), unless=_rounded(r"\."))),
    Reading("DATE", r"\d{8}", lambda value: f"try_strptime({value}, '%Y%m%d')::DATE", check=True),
    Reading("DATE", rf"\d{{5}}|{_ISO}", _from_serial("DATE"), _SERIAL, check=True),
    Reading("TIMESTAMP", rf"\x1f?\d{{5}}(?:\.\d+)?|{_ISO}", _from_serial("TIMESTAMP"), _SERIAL, check=True),
    Reading(
        "BOOLEAN",
        "(?i:true|false|yes|no|sim|não|[tfyn01])",
        lambda value: f"CASE WHEN {value} <> '' THEN lower({value}[1]) IN ('t', 'y', 's', '1') END",
    ),
]
