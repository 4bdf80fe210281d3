"""How the values of a table's columns are spread, as one caller sees them. The SQL runs as their own."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from workspace.access import Principal
from workspace.lakehouse.names import quote
from workspace.models import Table

from .metering import metered
from .sql import execute

SAMPLE_ROWS = 200_000  # of a larger table, about so many are read for the bars and the distinct values
BINS = 12
_COMMON = 5
_TEXT_LENGTH = 60
_NUMBER = re.compile(r"U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?|FLOAT|DOUBLE|DECIMAL\([\d, ]+\)")
_MOMENT = re.compile(r"DATE|TIMESTAMP[\w ]*")
_PLAIN = re.compile(r"VARCHAR|BOOLEAN|UUID|TIME[\w ]*|INTERVAL|ENUM\(.*\)", re.DOTALL)


class Bar(NamedTuple):
    label: str
    rows: int


@dataclass
class Distribution:
    name: str
    type: str
    nulls: int = 0
    low: str | None = None
    high: str | None = None
    span: tuple[float, float] | None = None  # of its finite values, as numbers
    distinct: int | None = None
    common: list[Bar] = field(default_factory=list)
    bins: list[Bar] = field(default_factory=list)  # in place of `common`, where the values have an order and are many

    @property
    def as_number(self) -> str:
        """SQL. Empty for a column whose values cannot be put in bins."""
        if _NUMBER.fullmatch(self.type):
            return f"{quote(self.name)}::DOUBLE"
        return f"epoch({quote(self.name)})" if _MOMENT.fullmatch(self.type) else ""


class Distributions(NamedTuple):
    row_count: int
    columns: list[Distribution]

    @property
    def is_sampled(self) -> bool:
        return self.row_count > SAMPLE_ROWS


def _rows(principal: Principal, sql: str) -> list[list[Any]]:
    def fetch(page_token: str | None) -> dict[str, Any]:
        return metered(principal, lambda: execute(principal, sql, "duckdb", page_token))

    page = fetch(None)
    rows = list(page["data"])
    while page.get("next_page_token"):
        page = fetch(page["next_page_token"])
        rows += page["data"]
    return rows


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
    [[row_count, *figures]] = _rows(principal, f"SELECT {named} FROM {table}")
    unread = iter(figures)
    for column in columns:
        column.nulls = row_count - next(unread)
        if column.as_number:
            column.low, column.high, least, most = (next(unread) for _ in range(4))
            if column.type in ("FLOAT", "DOUBLE") and column.low and column.high:
                column.low, column.high = f"{float(column.low):.7g}", f"{float(column.high):.7g}"
            if least is not None and 0 < float(most) - float(least) < float("inf"):
                column.span = float(least), float(most)
    return int(row_count)


def _common_sql(at: int, column: Distribution) -> str:
    name = quote(column.name)
    return (
        f"(SELECT {at}, NULL, left({name}::VARCHAR, {_TEXT_LENGTH}), count(*), count(*) OVER () FROM looked_at "
        f"WHERE {name} IS NOT NULL GROUP BY {name} ORDER BY 4 DESC, 3 LIMIT {_COMMON})"
    )


def _bins_sql(at: int, number: str, least: float, most: float) -> str:
    share = f"({number} - '{least!r}'::DOUBLE) / '{most - least!r}'::DOUBLE"
    place = f"greatest(0, least(floor({share} * {BINS}), {BINS - 1}))::INTEGER"
    return f"(SELECT {at}, {place}, NULL, count(*), NULL FROM looked_at WHERE isfinite({number}) GROUP BY 2)"


def _edge(column: Distribution, number: float) -> str:
    if _NUMBER.fullmatch(column.type):
        return f"{number:,.0f}" if 1000 <= abs(number) < 1e15 else f"{number:.4g}"
    try:
        at = datetime(1970, 1, 1) + timedelta(seconds=number)
    except OverflowError:
        return "…"
    return at.date().isoformat() if column.type == "DATE" else at.isoformat(" ", "minutes")


def _bins(column: Distribution, least: float, most: float, counts: dict[int, int]) -> list[Bar]:
    edges = [_edge(column, least + (most - least) / BINS * at) for at in range(BINS + 1)]
    return [Bar(f"{edges[at]} to {edges[at + 1]}", counts.get(at, 0)) for at in range(BINS)]


def _spread(principal: Principal, table: str, found: Distributions) -> None:
    """Fills in the distinct values and the bars."""
    columns = [one for one in found.columns if one.as_number or _PLAIN.fullmatch(one.type)]
    if not (columns and found.row_count):
        return
    parts = [_common_sql(at, column) for at, column in enumerate(columns)]
    parts += [_bins_sql(at, column.as_number, *column.span) for at, column in enumerate(columns) if column.span]
    rows = f"SELECT {', '.join(quote(column.name) for column in columns)} FROM {table}"
    if found.is_sampled:
        rows += f" USING SAMPLE {100 * SAMPLE_ROWS / found.row_count:f} PERCENT (bernoulli, 1)"
    counts: dict[int, dict[int, int]] = defaultdict(dict)
    sql = f"WITH looked_at AS MATERIALIZED ({rows}) {' UNION ALL '.join(parts)}"
    for at, place, text, count, distinct in _rows(principal, sql):
        if place is None:
            columns[at].common.append(Bar(text, count))
            columns[at].distinct = distinct
        else:
            counts[at][place] = count
    for at, column in enumerate(columns):
        column.common.sort(key=lambda bar: (-bar.rows, bar.label))
        if column.span and (column.distinct or 0) > _COMMON:
            column.bins = _bins(column, *column.span, counts[at])


def of(principal: Principal, table: Table, columns: Sequence[dict[str, str]]) -> Distributions:
    """`columns` are some of those that `access.shown` gives."""
    spelling = quote(table.layer.name, table.name)
    listed = [Distribution(column["name"], column["type"]) for column in columns]
    found = Distributions(_count(principal, spelling, listed), listed)
    _spread(principal, spelling, found)
    return found
