"""The arithmetic that shows a row to be the sum of others."""

import itertools
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from .cells import at, bare, is_year, kind
from .readings import CURRENCY_SIGNS, NATIVE

_STORED = re.compile(r"-?\d+(\.\d+)?(e[-+]\d+)?")
_NUMBER_STARTS = frozenset(f"0123456789.-−+(RU{CURRENCY_SIGNS} \xa0{NATIVE}")
_DECIMALS = re.compile(r"[.,](\d{1,2}|\d{4,})\D*$|(?<!\d)0?[.,].*")
CONVINCING_DIGITS = 3  # 1, 2 and 3 are a sum by chance
_DIGITS_OF_ONE_FIGURE = range(5, 18)  # that are convincing when any column and any number of rows may give them
_WELL_OVER = 1.2
_STEP_OF_IDS = 0.1  # the most by which an id exceeds the highest before it, as a share of that


class Match(NamedTuple):
    """The evidence that a row is a sum."""

    rows: int  # that it sums
    columns: int  # in which it does
    digits: int  # that agree, without the zeros around them
    has_next_id: bool  # a number that continues those of its column, as an invoice's does


def are_convincing(*matches: Match) -> bool:
    return sum(match.digits for match in matches) >= CONVINCING_DIGITS


class _Amount(NamedTuple):
    value: float
    unit: float  # that of its last decimal, or 0


def _amount(cell: str, point: str) -> _Amount | None:
    text = bare(cell)
    if kind(text) != "number":
        return None
    if cell.startswith(NATIVE) and _STORED.fullmatch(text):
        return _Amount(float(text), 0)
    whole, _, decimals = re.sub(rf"[^\d{point}]", "", text).partition(point)
    if point in decimals:
        return None
    sign = -1 if re.search("[-−(]", text) else 1
    return _Amount(sign * float(f"0{whole}.{decimals}"), 10.0 ** -len(decimals) if decimals else 0)


def readings_of(cell: str) -> tuple[float, ...]:
    """With a decimal point, and with a decimal comma. It runs for every cell, so plain numbers take a short way."""
    if cell.startswith(NATIVE) and _STORED.fullmatch(cell, 1):
        return (float(cell[1:]),) * 2
    whole, _, decimals = cell.partition(".")
    if whole.isdecimal() and (decimals.isdecimal() or whole == cell):
        return float(cell), float(whole + decimals)
    return tuple(amount.value if (amount := _amount(cell, point)) else 0 for point in ".,")


def digits_in(cell: str) -> int:
    return len(re.sub(r"\D", "", cell).strip("0"))


@dataclass
class Sums:
    """Of the rows so far, by column and decimal mark: which mark the file uses is not known yet."""

    rows: int = 0
    values: dict[tuple[int, str], float] = field(default_factory=dict)
    highest: dict[int, float] = field(default_factory=dict)  # of each column's whole numbers

    def add(self, cells: list[str]) -> None:
        self.rows += 1
        for position, cell in enumerate(cells):
            if cell and cell[0] in _NUMBER_STARTS:
                for point, value in zip(".,", readings_of(cell), strict=True):
                    self.values[position, point] = self.values.get((position, point), 0) + value
                if (whole := bare(cell)).isdecimal():
                    self.highest[position] = max(self.highest.get(position, 0), float(whole))

    def match(self, cells: list[str], since: "Sums", is_labelled: bool) -> Match | None:
        """Whether the row sums those after `since`. One with a label may be rounded, and hold more that is no sum."""
        rows, digits, hits, misses = self.rows - since.rows, 0, 0, 0
        if rows < (1 if is_labelled else 2):
            return None
        is_loose, has_next_id = is_labelled and rows > 1, False
        for position, cell in enumerate(cells):
            if kind(bare(cell)) != "number":
                continue
            if any(self._is_sum(cell, (position, point), since, is_loose) for point in ".,"):
                hits += 1
                digits += digits_in(cell)
            elif is_year(bare(cell)) or not (hits or is_loose):  # it says what the row is about, as in a record
                return None
            else:  # such as an average or a share
                misses += 1
                has_next_id |= self._is_next_id(bare(cell), position)
        is_sum = digits and misses <= (2 * hits if is_labelled else hits)
        return Match(rows, hits, digits, has_next_id) if is_sum else None

    def _is_next_id(self, text: str, position: int) -> bool:
        """An average, a share or a closing stock is never above the highest, and a distinct count mostly far above."""
        if not text.isdecimal() or position not in self.highest:
            return False
        return 0 < float(text) - self.highest[position] <= max(1, _STEP_OF_IDS * self.highest[position])

    def _is_sum(self, cell: str, key: tuple[int, str], since: "Sums", may_be_rounded: bool) -> bool:
        amount = _amount(cell, key[1])
        if amount is None or key not in self.values:
            return False
        error = abs(self.values[key] - since.values.get(key, 0) - amount.value)
        allowed = 1e-11 * abs(self.values[key])
        if may_be_rounded:
            rounding = (amount.unit or 1) * math.sqrt(self.rows - since.rows)
            allowed += min(rounding, abs(amount.value) / 500)
        return error <= allowed


def sums_the_rest(cells: list[str], others: Iterable[list[str]]) -> bool:
    """For a row whose label, such as `World`, does not say so."""
    sums = Sums()
    for row in others:
        sums.add(row)
    match = sums.match(cells, Sums(), is_labelled=False)
    return match is not None and are_convincing(match)


def sums_the_next(cells: list[str], below: list[list[str]]) -> bool:
    """Whether one of its figures is the sum of the next few, as a country's is over its regions and their towns."""
    for position, cell in enumerate(cells):
        if kind(bare(cell)) != "number" or digits_in(cell) not in _DIGITS_OF_ONE_FIGURE:
            continue
        for point in ".,":
            whole, *parts = (_amount(row[position], point) for row in (cells, *below) if position < len(row))
            if whole is None:
                continue
            values = (part.value for part in parts if part and part.value)
            positive = list(itertools.takewhile(lambda value: value > 0, values))
            if positive and _are_multiples(whole.value, positive):
                continue
            running = itertools.accumulate(positive)
            if any(math.isclose(total, whole.value, rel_tol=1e-11) for total in itertools.islice(running, 1, None)):
                return True
    return False


def _are_multiples(whole: float, parts: list[float]) -> bool:
    """As the amounts of orders are of one price, so that many are the sum of others."""
    least = min(parts)
    return least > 1 and all(abs(math.remainder(value, least)) < 1e-6 for value in (whole, *parts[:2]))


def _size(cell: str) -> float:
    """Roughly, without its sign and its decimals."""
    return float("0" + re.sub(r"\D", "", _DECIMALS.sub("", cell))) if kind(cell) == "number" else 0


def outweighs(cells: list[str], some: list[list[str]]) -> bool:
    """Whether a row is large enough to be the sum of a table of which these are some rows."""
    for position in range(len(cells)):
        if size := _size(at(cells, position)):
            total, count = 0.0, 0
            for row in some:
                other = _size(at(row, position))
                total, count = total + other, count + bool(other)
                if total > size:
                    break
            else:
                if 2 * count > len(some):
                    return True
    return False


def is_exceeded(cells: list[str], rows: list[list[str]]) -> bool:
    """Whether the rows add up to well over each of a total's figures, though one at least is too large for a mean."""
    sizes = {position: size for position in range(len(cells)) if (size := _size(at(cells, position)))}
    columns = {position: [_size(at(row, position)) for row in rows] for position in sizes}
    if any(re.search("[-−(]", at(row, position)) for row in rows for position in sizes):
        return False
    is_short = all(sum(columns[position]) > _WELL_OVER * size for position, size in sizes.items() if size > 1)
    return is_short and any(size > max(1, *columns[position]) for position, size in sizes.items() if rows)
