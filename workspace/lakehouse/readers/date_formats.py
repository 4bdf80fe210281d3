"""The layout of a column's dates, as --date-format states it: in the codes of strptime."""

import re
from collections import Counter
from functools import cache

from workspace.errors import Invalid
from workspace.lakehouse.names import literal

from .readings import MONTHS, Reading

UNIX_TIME = "%s"
_OF_DATES, _OF_TIMES, _OTHERS = "YymbBdjaA", "HIMSfp", "z%"
_LONGEST = 100
_DAY, _CLOCK = r"\d{4}-\d\d-\d\d", r"\d\d:\d\d:\d\d(\.\d+)?"
_STORED = {"DATE": _DAY, "TIME": _CLOCK, "TIMESTAMP": f"{_DAY}( {_CLOCK})?"}  # a sheet's own, taken as they are
_MORE_MONTHS = [  # German, French, Italian and Dutch
    "januar jän jänner janv janvier gen gennaio januari",
    "februar févr février febbraio februari",
    "mär märz mrz mars mrt maart",
    "avr avril aprile",
    "mag maggio mei",
    "juni juin giu giugno",
    "juli juil juillet lug luglio",
    "août augustus",
    "septembre settembre",
    "okt oktober octobre ott ottobre",
    "novembre",
    "dezember déc décembre dicembre",
]


def _codes(layout: str) -> set[str]:
    return set(re.findall("%(.?)", layout, re.DOTALL))


def check(layout: str) -> None:
    """What the layout leaves out would be made up: the year 1900, or a morning."""
    if layout == UNIX_TIME:
        return
    codes, known = _codes(layout), _OF_DATES + _OF_TIMES + _OTHERS
    if not codes - {"%"} or not codes <= set(known) or len(layout) > _LONGEST or not layout.isprintable():
        listed = " ".join(f"%{code}" for code in known)
        raise Invalid(f"--date-format takes a layout such as %d-%m-%y, of the codes {listed}, or else %s alone.")
    if not codes.isdisjoint(_OF_DATES + "z") and codes.isdisjoint("Yy"):
        raise Invalid("--date-format needs a year (%Y or %y), unless it is only a time of day.")
    if any(count > 1 for code, count in Counter(re.findall("%(.)", layout)).items() if code != "%"):
        raise Invalid("--date-format has a code twice. %m is the month, and %M is minutes.")
    if "M" in codes and codes.isdisjoint("HI") and not codes.isdisjoint(_OF_DATES):
        raise Invalid("--date-format has minutes but no hour. %m is the month, and %M is minutes.")
    if "d" in codes and codes.isdisjoint("mbB"):
        raise Invalid("--date-format has a day but no month. That is %m, %b or %B, and %M is minutes.")
    if ("I" in codes) != ("p" in codes):
        raise Invalid("--date-format needs %I and %p together, as in %I:%M %p. On a clock of 24 hours, write %H.")


def candidates(layout: str, has_stored_values: bool) -> list[Reading]:
    """A sheet's own dates may have a time of day where its text has none."""
    plain = reading(layout)
    return [plain, reading(layout, with_time=True)] if has_stored_values and plain.type == "DATE" else [plain]


@cache  # a study knows a reading by its identity
def reading(layout: str, with_time: bool = False) -> Reading:
    if layout == UNIX_TIME:
        return Reading("TIMESTAMP WITH TIME ZONE", r"\x1f?-?\d{1,10}(?:\.\d+)?", _from_unix_time, "Unix time")
    codes = _codes(layout)
    if "z" in codes:
        kind = "TIMESTAMP WITH TIME ZONE"
    elif codes.isdisjoint(_OF_DATES):
        kind = "TIME"
    else:
        kind = "DATE" if codes.isdisjoint(_OF_TIMES) and not with_time else "TIMESTAMP"
    short_months = _with_code(layout, "%B", "%b")
    # Nanoseconds come second, since they end in the year 2262.
    attempts = dict.fromkeys([short_months, _with_code(short_months, "%f", "%n")])

    def convert(value: str) -> str:
        text = f"ltrim({value}, chr(31))"
        if not codes.isdisjoint("bB"):
            text = _in_english(text, takes_stop="%b." not in short_months)
        if layout.endswith("%z"):
            text = f"regexp_replace({text}, 'Z$', '+00')"
        exact = kind if "z" in codes else "TIMESTAMP"
        moment = f"coalesce({', '.join(f'try_strptime({text}, {literal(one)})::{exact}' for one in attempts)})"
        cases = f"WHEN year({moment}) >= 1000 THEN {moment}::{kind}"  # the engine's %Y takes 26 too
        if kind in _STORED:
            is_stored = rf"regexp_full_match({value}, '\x1f{_STORED[kind]}')"
            cases = f"WHEN {is_stored} THEN TRY_CAST({value}[2:] AS {kind}) {cases}"
        return f"CASE {cases} END"

    is_short = "y" in codes
    read_as = f"{layout}, years from 1969 to 2068" if is_short else layout
    return Reading(kind, r"\D*\d.*", convert, read_as, check=True, warn=is_short)


def _with_code(layout: str, old: str, new: str) -> str:
    return re.sub("%.", lambda code: new if code[0] == old else code[0], layout)


def _in_english(text: str, takes_stop: bool) -> str:
    """`März` as `mar`, and `janv.` as `jan`."""
    stop = r"\.?" if takes_stop else ""
    for month, others in zip(MONTHS, _MORE_MONTHS, strict=True):
        names = [*month.split(), *others.split()]
        pattern = rf"(?i)(^|\PL)(?:{'|'.join(names)}){stop}(\PL|$)"
        text = f"regexp_replace({text}, {literal(pattern)}, '\\1{names[0]}\\2')"
    return text


def _from_unix_time(value: str) -> str:
    return f"to_timestamp(TRY_CAST(ltrim({value}, chr(31)) AS DOUBLE))"
