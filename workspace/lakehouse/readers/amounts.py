"""How a number is written with a unit, as in `12,50 EUR` or `CHF 7`. BEFORE and AFTER run in the engine too."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from .cells import kind
from .readings import CURRENCY_SIGNS

_LETTERS = "A-Za-zªµºÀ-ÖØ-öø-\u1fff\u2100-\u214f\u3040-\ud7a3"
_FURTHER = f"{_LETTERS}{CURRENCY_SIGNS}²³/"
_WORD = rf"[{_LETTERS}{CURRENCY_SIGNS}°][{_FURTHER}]*"
_UNIT = rf"(?:(?:{_WORD})?[{_LETTERS}/]\.|{_WORD})"  # the stop in `Rs.50` or `S/.50` is the unit's, unlike `$.50`
_SPACES = "[ \xa0\u202f]*"
# In each, the second group is the unit, and the other two stay.
BEFORE = rf"^([-−+(]?){_SPACES}({_UNIT}){_SPACES}([-−(]?\.?\d)"
AFTER = rf"(\d\)?){_SPACES}([ck]?m[23]|{_UNIT}(?: {_UNIT})?)([-)]?)$"
_SIDES = [re.compile(BEFORE, re.ASCII), re.compile(AFTER, re.ASCII)]
_SHORT_AND_SPACED = r"\W{0,3}\d[\d.,\s'’]*\s(?![AP]M|[ap]m)\S{1,4}"
_MONEY = r"\W?(?:[A-Z]{3}\s|[A-Z]{1,3}\$|Rs\.).*\d[.,]\d\d\)?"
_EVIDENT = re.compile(f"{_SHORT_AND_SPACED}|{_MONEY}")
_LONGEST = 64


class Amount(NamedTuple):
    number: str
    unit: str


def possible(cell: str) -> Amount | None:
    """For a column that is known to hold amounts. Elsewhere, `Q1` and `Room 12` would pass for some."""
    if len(cell) > _LONGEST:
        return None
    units = []
    for side in _SIDES:
        if found := side.search(cell):
            units.append(found[2])
            cell = side.sub(r"\1\3", cell)
    return Amount(cell, " ".join(units)) if units and kind(cell) == "number" else None


def evident(cell: str) -> Amount | None:
    """With a short unit after a space, or with a currency's code and cents."""
    amount = possible(cell)
    return amount if amount and _EVIDENT.fullmatch(cell) else None


def units_in(cells: Iterable[str]) -> set[str]:
    """The evident ones."""
    return {amount.unit for cell in cells if (amount := evident(cell))}


def is_bare_zero(cell: str) -> bool:
    """Exports often write no unit beside it."""
    return bool(cell) and not cell.strip("0.,")
