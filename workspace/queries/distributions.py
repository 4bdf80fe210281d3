"""How the values of a table's columns are spread, as one caller sees them. The SQL runs as their own."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from workspace.access import Principal
from workspace.lakehouse import families
from workspace.lakehouse.names import quote
from workspace.models import Table

from .gathering import gathered

SAMPLE_ROWS = 200_000  # of a larger table, about so many are read for the bars and the distinct values
BINS = 12
_COMMON = 5
_TEXT_LENGTH = 60
_DAY = 86_400
_PLAIN = re.compile(r"VARCHAR|BOOLEAN|UUID|TIME[\w ]*|INTERVAL|ENUM\(.*\)", re.DOTALL)


class Bar(NamedTuple):
    label: str
    rows: int


class _Scale(NamedTuple):
    """The bins of a column's finite values, as numbers."""

    start: float
    width: float
    bins: int
    step: int  # between neighbouring values, if they are whole numbers or days. Otherwise 0


def _scale(column_type: str, least: float, most: float) -> _Scale | None:
    """A bin holds a whole number of steps, or evenly spread years would show gaps."""
    if not 0 < (most - least) / BINS < math.inf:
        return None
    step = 1 if families.WHOLE.fullmatch(column_type) else _DAY if column_type == "DATE" else 0
    if not step:
        return _Scale(least, (most - least) / BINS, BINS, 0)
    values = round((most - least) / step) + 1
    in_each = math.ceil(values / BINS)
    return _Scale(least, float(in_each * step), math.ceil(values / in_each), step)


@dataclass
class Distribution:
    name: str
    type: str
    nulls: int = 0
    low: str | None = None
    high: str | None = None
    scale: _Scale | None = None
    distinct: int | None = None
    common: list[Bar] = field(default_factory=list)
    bins: list[Bar] = field(default_factory=list)  # in place of `common`, where the values have an order and are many

    @property
    def as_number(self) -> str:
        """SQL. Empty for a column whose values cannot be put in bins."""
        if families.NUMBER.fullmatch(self.type):
            return f"{quote(self.name)}::DOUBLE"
        return f"epoch({quote(self.name)})" if families.MOMENT.fullmatch(self.type) else ""


class Distributions(NamedTuple):
    row_count: int
    columns: list[Distribution]

    @property
    def is_sampled(self) -> bool:
        return self.row_count > SAMPLE_ROWS


def _count(principal: Principal, table: str, columns: Sequence[Distribution]) -> int:
    """Fills in what one pass over all the rows gives, and returns their number."""
    terms = ["count(*)"]
    for column in columns:
        name, number = quote(column.name), column.as_number
        terms.append(f"count({name})")
        if number:
            finite = f"FILTER (WHERE isfinite({number}))"
            terms += [f"min({name})::VARCHAR", f"max({name})::VARCHAR"]
            terms += [f"min({number}) {finite}", f"max({number}) {finite}"]
    named = ", ".join(f"{term} AS c{at}" for at, term in enumerate(terms))
    [[row_count, *figures]] = gathered(principal, f"SELECT {named} FROM {table}")["data"]
    unread = iter(figures)
    for column in columns:
        column.nulls = row_count - next(unread)
        if column.as_number:
            column.low, column.high, least, most = (next(unread) for _ in range(4))
            if least is not None:
                column.scale = _scale(column.type, float(least), float(most))
            if least is not None and column.type in ("FLOAT", "DOUBLE"):
                column.low, column.high = f"{float(least):.7g}", f"{float(most):.7g}"
    return int(row_count)


def _common_sql(at: int, column: Distribution) -> str:
    name = quote(column.name)
    return (
        f"(SELECT {at}, NULL, left({name}::VARCHAR, {_TEXT_LENGTH}), count(*), count(*) OVER () FROM looked_at "
        f"WHERE {name} IS NOT NULL GROUP BY {name} ORDER BY 4 DESC, 3 LIMIT {_COMMON})"
    )


def _bins_sql(at: int, number: str, scale: _Scale) -> str:
    widths = f"({number} - '{scale.start!r}'::DOUBLE) / '{scale.width!r}'::DOUBLE"
    place = f"greatest(0, least(floor({widths}), {scale.bins - 1}))::INTEGER"
    return f"(SELECT {at}, {place}, NULL, count(*), NULL FROM looked_at WHERE isfinite({number}) GROUP BY 2)"


def _edge(column_type: str, number: float, scale: _Scale) -> str:
    if families.NUMBER.fullmatch(column_type):
        decimals = 0 if scale.step else max(0, 1 - math.floor(math.log10(scale.width)))
        return str(round(number, decimals)).removesuffix(".0")
    try:
        at = datetime(1970, 1, 1) + timedelta(seconds=number)
    except OverflowError:
        return "…"
    return at.date().isoformat() if scale.step else at.isoformat(" ", "seconds")


def _bins(column_type: str, scale: _Scale, counts: dict[int, int]) -> list[Bar]:
    bars = []
    for at in range(scale.bins):
        first = scale.start + at * scale.width
        low, high = (_edge(column_type, edge, scale) for edge in (first, first + scale.width - scale.step))
        bars.append(Bar(low if low == high else f"{low} to {high}", counts.get(at, 0)))
    return bars


def _spread(principal: Principal, table: str, found: Distributions) -> None:
    """Fills in the distinct values and the bars."""
    columns = [one for one in found.columns if one.as_number or _PLAIN.fullmatch(one.type)]
    if not (columns and found.row_count):
        return
    parts = [_common_sql(at, column) for at, column in enumerate(columns)]
    parts += [_bins_sql(at, column.as_number, column.scale) for at, column in enumerate(columns) if column.scale]
    rows = f"SELECT {', '.join(quote(column.name) for column in columns)} FROM {table}"
    if found.is_sampled:
        rows += f" USING SAMPLE {100 * SAMPLE_ROWS / found.row_count:f} PERCENT (bernoulli, 1)"
    counts: dict[int, dict[int, int]] = defaultdict(dict)
    sql = f"WITH looked_at AS MATERIALIZED ({rows}) {' UNION ALL '.join(parts)}"
    for at, place, text, count, distinct in gathered(principal, sql)["data"]:
        if place is None:
            columns[at].common.append(Bar(text, count))
            columns[at].distinct = distinct
        else:
            counts[at][place] = count
    for at, column in enumerate(columns):
        column.common.sort(key=lambda bar: (-bar.rows, bar.label))
        if column.scale and (column.distinct or 0) > _COMMON:
            column.bins = _bins(column.type, column.scale, counts[at])


def of(principal: Principal, table: Table, columns: Sequence[dict[str, str]]) -> Distributions:
    """`columns` are some of those that `access.shown` gives."""
    spelling = quote(table.layer.name, table.name)
    listed = [Distribution(column["name"], column["type"]) for column in columns]
    found = Distributions(_count(principal, spelling, listed), listed)
    _spread(principal, spelling, found)
    return found
