"""Tells a row that sums others from a row of data. A label makes it a suspect, and only the arithmetic convicts."""

import math
import re
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from .cells import Entry, at, bare, filled, is_year, kind
from .job import Job, shown
from .readings import NATIVE

_WORDS = "total|totals|totais|totales?|totaal|sum|soma|suma|summe|gesamt|gesamtsumme|razem|toplam|итого|всего|合計|合计"
_WORD = re.compile(rf"\b(?:sub-?)?(?:{_WORDS})\b", re.IGNORECASE)
_EXACT = re.compile(rf"(?:grand |sub[- ]?)?(?:{_WORDS})(?: geral| general| général)? ?:?", re.IGNORECASE)
_STORED = re.compile(r"-?\d+(\.\d+)?(e[-+]\d+)?")
_SUMMARY = re.compile("(?:all|overall|average|mean|median|média|todos):?", re.IGNORECASE)
_LABEL_COLUMNS = 5
_LEVELS = 50  # of earlier totals, from any of which a later one may count
_CONVINCING_DIGITS = 3
_MOST_MISSES = 200  # with this many suspects that are no sums, the rest are not worth the time
_NUMBER_STARTS = frozenset(f"0123456789.-−+(R$€£ \xa0{NATIVE}")

# `exact` is "Total", `loose` is "North total" but also "Total Recall", and `none` is numbers alone.
Label = Literal["exact", "loose", "none"]


def check_last_row(job: Job, cells: list[str]) -> None:
    first = next(iter(filled(cells)), "")
    if _EXACT.fullmatch(first):
        job.warn(
            f"The last row starts with {shown(first)} and was loaded as data, so sums would count it. "
            f"To leave it out, set --skip-footer to {(job.options.skip_footer or 0) + 1}."
        )


def word_in(cells: list[str]) -> str:
    """A cell such as `Total` among the first few."""
    first = cells[:_LABEL_COLUMNS]
    if not _WORD.search("\t".join(first)):
        return ""
    return next(filter(_EXACT.fullmatch, filled(first)), "")


def summary_word(cells: list[str], others: list[list[str]]) -> str:
    """Such as `Average`, before nothing but numbers. No arithmetic is tried for these."""
    label, *rest = filled(cells) or [""]
    is_summary = _SUMMARY.fullmatch(label) and rest and all(kind(value) == "number" for value in rest)
    return label if is_summary and not any(label in row for row in others) else ""


def label_of(cells: list[str], left: int) -> Label | None:
    """None unless the row has the shape of a total. `left` is the place of the table's first column."""
    first = at(cells, left)
    if first and not _WORD.search(first):
        return None
    values = filled(cells)
    others = [value for value in values if kind(value) not in ("number", "missing")]
    if not any(kind(value) == "number" for value in values):
        return None
    if not others:
        return "none"
    if others != values[:1] or not _WORD.search(values[0]):
        return None
    return "exact" if _EXACT.fullmatch(values[0]) else "loose"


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


def _values(cell: str) -> tuple[float, ...]:
    """With a decimal point, and with a decimal comma. It runs for every cell, so plain numbers take a short way."""
    whole, _, decimals = cell.partition(".")
    if whole.isdecimal() and (decimals.isdecimal() or whole == cell):
        return float(cell), float(whole + decimals)
    return tuple(amount.value if (amount := _amount(cell, point)) else 0 for point in ".,")


@dataclass
class _Sums:
    """Of the rows so far, by column and decimal mark: which mark the file uses is not known yet."""

    rows: int
    values: dict[tuple[int, str], float]

    def add(self, cells: list[str]) -> None:
        self.rows += 1
        for position, cell in enumerate(cells):
            if cell and cell[0] in _NUMBER_STARTS:
                for point, value in zip(".,", _values(cell), strict=True):
                    self.values[position, point] = self.values.get((position, point), 0) + value

    def digits_matched(self, cells: list[str], since: "_Sums", label: Label) -> int:
        """The evidence that the row sums those after `since`: 0 if it does not."""
        rows, digits, hits, misses = self.rows - since.rows, 0, 0, 0
        if rows < (2 if label == "none" else 1):
            return 0
        for position, cell in enumerate(cells):
            if kind(bare(cell)) != "number":
                continue
            if any(self._is_sum(cell, (position, point), since, label) for point in ".,"):
                hits += 1
                digits += len(re.sub(r"\D", "", cell).strip("0"))
            elif not hits or is_year(bare(cell)):  # it says what the row is about, so the row is a record
                return 0
            else:  # such as an average or a share
                misses += 1
        return digits if misses <= (hits if label == "none" else 2 * hits) else 0

    def _is_sum(self, cell: str, key: tuple[int, str], since: "_Sums", label: Label) -> bool:
        amount = _amount(cell, key[1])
        if amount is None or key not in self.values:
            return False
        error = abs(self.values[key] - since.values.get(key, 0) - amount.value)
        allowed = 1e-11 * abs(self.values[key])
        if label != "none":  # each of the figures may have been rounded
            rounding = (amount.unit or 1) * math.sqrt(self.rows - since.rows)
            allowed += min(rounding, abs(amount.value) / 500)
        return error <= allowed


def verify(entries: Iterable[Entry], suspects: dict[int, Label]) -> dict[int, int]:
    """By line, the suspects that are sums of rows above them, each with the count of digits that show it."""
    start, sums = _Sums(0, {}), _Sums(0, {})
    levels: deque[_Sums] = deque(maxlen=_LEVELS)
    found, last, misses = {}, max(suspects), 0
    for entry in entries:
        label = suspects.get(entry.line)
        digits = max(sums.digits_matched(entry.cells, since, label) for since in (start, *levels)) if label else 0
        if digits:
            found[entry.line] = digits
        if digits or label == "exact":
            levels.append(_Sums(sums.rows, dict(sums.values)))
        else:
            sums.add(entry.cells)
        misses += bool(label and not digits)
        if entry.line >= last or misses > _MOST_MISSES:
            break
    return found


def is_convincing(digits: int) -> bool:
    """1, 2 and 3 are a sum by chance."""
    return digits >= _CONVINCING_DIGITS


def sums_the_rest(cells: list[str], others: list[list[str]]) -> bool:
    """For a row whose label, such as `World`, does not say so."""
    sums = _Sums(0, {})
    for row in others:
        sums.add(row)
    return len(others) > 1 and is_convincing(sums.digits_matched(cells, _Sums(0, {}), "none"))
