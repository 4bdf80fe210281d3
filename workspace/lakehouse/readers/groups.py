"""Finds subtotals by arithmetic alone, whatever they are called: `Q1`, `All`, a region's name, or nothing.

A figure is one if it sums all the others since the table began, or since an earlier such figure. Chance seldom
gives several in a chain. The chain may skip a few figures: a balance brought forward, or a group that does not add up.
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
_GROUPS_IN_A_GAP = 5  # a group may follow a gap of so many times its own length
_ODDS_AGAINST_A_GAP = 20  # to one, that chance gives a sum which begins anywhere in it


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
    follows_a_gap: bool = False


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
    runs = _runs(values)
    sums_from_the_start = any(map(math.isclose, itertools.accumulate(values), values[1:]))
    if not (sums_from_the_start or any(place - size <= _GROUPS_IN_A_GAP * size for place, size in runs.items())):
        return []  # a quick way out: no chain could have a first link
    step = math.gcd(*(_in_units(figure.value) for figure in figures)) or 1
    chain = _chain(figures, runs, step)
    return [link.figure.line for link in chain] if _is_convincing(chain, figures, step, is_all) else []


def _runs(values: list[float]) -> dict[int, int]:
    """By its place, of how many figures right before it a figure is the sum, to the cent. Two at least."""
    starts: dict[float, int] = {}  # by the sum of all before it, a place
    runs, total = {}, 0.0
    for place, value in enumerate(values):
        start = starts.get(round(total - value, 2), place)
        if place - start > 1:
            runs[place] = place - start
        starts[round(total, 2)] = place
        total += value
    return runs


def _is_convincing(chain: list[_Link], figures: list[Figure], step: int, is_all: bool) -> bool:
    """A chain that covers the whole table needs fewer digits to agree than one that ends early or has gaps."""
    linked = {link.figure.line for link in chain}
    ordinary = {figure.value for figure in figures if figure.line not in linked}
    telling = [link for link in chain if _is_telling(link, step) and link.figure.value not in ordinary]
    if len(chain) < 2 or 3 * len(telling) < len(chain):
        return False
    reach = chain[-1].every.parts
    reaches_the_end = reach == len(figures) if is_all else 2 * reach > len(figures)
    if reaches_the_end and not any(link.follows_a_gap for link in chain):
        digits = _digits_by_value(chain, step)
        return sum(digits) >= sums.CONVINCING_DIGITS and max(digits) > 1
    digits = _digits_by_value(telling, step)
    return sum(digits) >= _DIGITS_WITHOUT_COVER and len(digits) > 1


def _digits_by_value(links: list[_Link], step: int) -> list[int]:
    """A value that comes again tells no more."""
    return list({link.figure.value: _digits(link.figure, step) for link in links}.values())


def _in_units(value: float) -> int:
    return round(min(abs(value), _LARGEST) * 10**4)


def _digits(figure: Figure, step: int) -> int:
    """That tell. Where every figure is a multiple of 19.99, the `step`, 59.97 has only one."""
    return min(sums.digits_in(figure.text), len(str(_in_units(figure.value) // step)))


def _is_telling(link: _Link, step: int) -> bool:
    """Not of one row, as a figure may just come twice. Nor of gains and losses, whose sum passes many values."""
    is_balance = 2 * abs(link.figure.value) < link.group.size
    return link.group.parts > 1 and (not is_balance or _digits(link.figure, step) >= _DIGITS_OF_A_BALANCE)


def _chain(figures: list[Figure], runs: dict[int, int], step: int) -> list[_Link]:
    plain = every = _Tally()
    chain = [_Link(Figure(0, 0, ""), plain, plain, every)]  # the table's start
    before: list[_Tally] = []  # `every`, at each place
    for place, figure in enumerate(figures):
        own = _Tally(figure.value, abs(figure.value), 1)
        group, gap = None, 0
        for level in (0, *range(max(1, len(chain) - _LEVELS), len(chain))):
            start = chain[level]
            if _is_sum(figure, start.plain, plain):
                group = plain.since(start.plain)
                break
            if _is_sum(figure, start.every, every):  # so the links after `start` were chance
                group = every.since(start.every)
                plain = start.plain.plus(group)
                del chain[level + 1 :]
                break
        if not group and place in runs:
            first = place - runs[place]
            run, gap = every.since(before[first]), first - chain[-1].every.parts
            if _is_sum(figure, before[first], every) and _may_follow(run, gap, step):
                group = run
        before.append(every)
        every = every.plus(own)
        if group:
            chain.append(_Link(figure, group, plain, every, follows_a_gap=gap > 0))
        else:
            plain = plain.plus(own)
    return chain[1:]


def _may_follow(run: _Tally, gap: int, step: int) -> bool:
    """The smaller the figures are, the likelier it is that some run of them has a given sum."""
    usual = _in_units(run.total / run.parts) / step
    return 0 < gap <= min(_GROUPS_IN_A_GAP * run.parts, usual / _ODDS_AGAINST_A_GAP)


def _is_sum(figure: Figure, earlier: _Tally, now: _Tally) -> bool:
    return earlier.parts < now.parts and math.isclose(now.total - earlier.total, figure.value, rel_tol=1e-9)
