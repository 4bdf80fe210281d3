"""Finds subtotals by arithmetic alone, whatever they are called: `Q1`, `All`, a region's name, or nothing.

A figure is one if it sums all the others since the table began, or since an earlier such figure. Chance seldom
gives several in a chain.
"""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

from . import sums
from .cells import Entry, column_kinds

_LEVELS = 50  # of earlier subtotals, from any of which a later one may count
_DIGITS_WITHOUT_COVER = 6  # that must agree when the groups are only a part of the table
_DIGITS_OF_A_BALANCE = 5
_ROWS_FOR_KINDS = 10
_COLUMNS_AT_EACH_END = 4  # of those with numbers. The first may hold years or ids, and the last shares
_LARGEST = 1e30


class Figure(NamedTuple):
    line: int
    value: float
    text: str


class _Tally(NamedTuple):
    total: float = 0
    size: float = 0  # the sum without signs
    parts: int = 0

    def plus(self, other: "_Tally") -> "_Tally":
        return _Tally(self.total + other.total, self.size + other.size, self.parts + other.parts)

    def since(self, earlier: "_Tally") -> "_Tally":
        return _Tally(self.total - earlier.total, self.size - earlier.size, self.parts - earlier.parts)


class _Link(NamedTuple):
    """A subtotal in the chain, with the figures up to it."""

    figure: Figure
    group: _Tally  # what it sums
    plain: _Tally  # all that are no subtotals
    every: _Tally


def columns(rows: Iterable[Entry]) -> list[list[Figure]]:
    """A few columns of numbers, each read with a decimal point and with a decimal comma. Zeros tell nothing."""
    rows = iter(rows)
    first = list(itertools.islice(rows, _ROWS_FOR_KINDS))
    places = [place for place, kind in enumerate(column_kinds([row.cells for row in first])) if kind == "number"]
    if not places:
        return []
    readings: dict[int, tuple[list[Figure], list[Figure]]]
    readings = {place: ([], []) for place in places[:_COLUMNS_AT_EACH_END] + places[-_COLUMNS_AT_EACH_END:]}
    for row in itertools.chain(first, rows):
        for place, pair in readings.items():
            cell = row.cells[place] if place < len(row.cells) else ""
            for figures, value in zip(pair, sums.readings_of(cell), strict=True):
                if value:
                    figures.append(Figure(row.line, value, cell))
    found = []
    for with_point, with_comma in readings.values():
        found += [with_point] if with_point == with_comma else [with_point, with_comma]
    return found


def feet(columns: list[list[Figure]], is_all: bool) -> list[int]:
    """The lines of those that stand under their groups. Unless `is_all`, these are only the table's first rows."""
    return next(filter(None, (_subtotals(figures, is_all) for figures in columns)), [])


def heads(columns: list[list[Figure]], passed_over: set[int], is_all: bool) -> list[int]:
    """The lines of those that stand over their groups, as in a pivot table."""
    for column in columns:
        figures = [figure for figure in column if figure.line not in passed_over]
        if figures and not is_all:  # the last group is cut short, and the largest of the later figures may head one
            later = range(len(figures) // 2, len(figures))
            figures = figures[: max(later, key=lambda place: figures[place].value)]
        if found := _subtotals(figures[::-1], is_all):
            return found[::-1]
    return []


def _subtotals(figures: list[Figure], is_all: bool) -> list[int]:
    values = [figure.value for figure in figures]
    if not any(map(math.isclose, itertools.accumulate(values), values[1:])):  # no first link: a quick way out
        return []
    chain = _chain(figures)
    if len(chain) < 2:
        return []
    lines = [link.figure.line for link in chain]
    step = math.gcd(*(_in_units(figure) for figure in figures)) or 1
    linked = set(lines)
    ordinary = {figure.value for figure in figures if figure.line not in linked}
    telling = [link for link in chain if _is_telling(link, step) and link.figure.value not in ordinary]
    if 3 * len(telling) < len(chain):
        return []
    reach = chain[-1].every.parts
    is_covered = reach == len(figures) if is_all else 2 * reach > len(figures)
    by_value = {link.figure.value: _digits(link.figure, step) for link in (chain if is_covered else telling)}
    digits = list(by_value.values())
    if is_covered:
        is_convincing = sum(digits) >= sums.CONVINCING_DIGITS and max(digits) > 1
    else:
        is_convincing = sum(digits) >= _DIGITS_WITHOUT_COVER and len(digits) > 1
    return lines if is_convincing else []


def _in_units(figure: Figure) -> int:
    return round(min(abs(figure.value), _LARGEST) * 10**4)


def _digits(figure: Figure, step: int) -> int:
    """That tell. Where every figure is a multiple of 19.99, the `step`, 59.97 has only one."""
    return min(sums.digits_in(figure.text), len(str(_in_units(figure) // step)))


def _is_telling(link: _Link, step: int) -> bool:
    """Not of one row, as a figure may just come twice. Nor of gains and losses, whose sum passes many values."""
    is_balance = 2 * abs(link.figure.value) < link.group.size
    return link.group.parts > 1 and (not is_balance or _digits(link.figure, step) >= _DIGITS_OF_A_BALANCE)


def _chain(figures: list[Figure]) -> list[_Link]:
    plain = every = _Tally()
    chain = [_Link(Figure(0, 0, ""), plain, plain, every)]  # the table's start
    for figure in figures:
        own = _Tally(figure.value, abs(figure.value), 1)
        group = None
        for place in (0, *range(max(1, len(chain) - _LEVELS), len(chain))):
            start = chain[place]
            if _is_sum(figure, start.plain, plain):
                group = plain.since(start.plain)
                break
            if _is_sum(figure, start.every, every):  # so the links after `start` were chance
                group = every.since(start.every)
                plain = start.plain.plus(group)
                del chain[place + 1 :]
                break
        every = every.plus(own)
        if group:
            chain.append(_Link(figure, group, plain, every))
        else:
            plain = plain.plus(own)
    return chain[1:]


def _is_sum(figure: Figure, earlier: _Tally, now: _Tally) -> bool:
    return earlier.parts < now.parts and math.isclose(now.total - earlier.total, figure.value, rel_tol=1e-9)
