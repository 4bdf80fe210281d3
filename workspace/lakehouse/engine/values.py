"""DuckDB values as JSON values, with nothing lost.

The Python client would turn a month into 30 days, infinity into the year 9999 and nanoseconds into
microseconds. So whatever it cannot carry exactly leaves the engine as text. That takes knowing the types
ahead: `rows` is given them, and `executed` does without, for as long as the client's own values are exact.
"""

import base64
import json
import math
import struct
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

import duckdb
from duckdb.sqltypes import DuckDBPyType

from ..names import quote

Encoder = Callable[[Any], Any]
_SAFE_INTEGER = 2**53 - 1


def _same(value: Any) -> Any:
    return value


def _integer(value: int | str) -> int | str:
    return int(value) if len(str(value)) < 18 and abs(int(value)) <= _SAFE_INTEGER else str(value)


def _double(value: float) -> float | str:
    return value if math.isfinite(value) else json.dumps(value)


def _float(value: float) -> float | str:
    """A 4-byte 0.1 arrives as 0.10000000149. This is the shortest number that means the same."""
    if not math.isfinite(value) or abs(value) > 3e38:
        return _double(value)
    shorter = (float(f"{value:.{digits}g}") for digits in range(1, 10))
    return next(one for one in shorter if struct.pack("f", one) == struct.pack("f", value))


def _moment(text: str) -> str:
    if text.endswith("infinity"):
        return text.title()
    if " (BC)" in text:  # ISO 8601 counts 1 BC as the year 0
        year, rest = text.replace(" (BC)", "").split("-", 1)
        sign = "-" if int(year) > 1 else ""
        text = f"{sign}{int(year) - 1:04}-{rest}"
    elif text.index("-") > 4:
        text = f"+{text}"
    return text.replace(" ", "T").replace("+00", "Z") if text.endswith("+00") else text.replace(" ", "T")


def _zoned_time(text: str) -> str:
    at = max(text.rfind("+"), text.rfind("-"))
    clock, _, fraction = text[:at].partition(".")
    local, offset = (sum(int(n) * 60 ** (2 - i) for i, n in enumerate(t.split(":"))) for t in (clock, text[at + 1 :]))
    utc = (local - offset if text[at] == "+" else local + offset) % 86400
    return f"{utc // 3600:02}:{utc // 60 % 60:02}:{utc % 60:02}{fraction and '.' + fraction}Z"


def _json(text: str) -> Any:
    def number(digits: str) -> float | str:
        return float(digits) if Decimal(repr(float(digits))) == Decimal(digits) else digits

    return json.loads(text, parse_int=_integer, parse_float=number, parse_constant=str)


# By type id: the type to fetch as (None: its own), and how to encode that.
_PLANS: dict[str, tuple[str | None, Encoder]] = {
    **dict.fromkeys(("boolean", "varchar", "enum", "tinyint", "smallint", "integer"), (None, _same)),
    **dict.fromkeys(("utinyint", "usmallint", "uinteger"), (None, _same)),
    **dict.fromkeys(("bigint", "ubigint", "hugeint", "uhugeint"), (None, _integer)),
    **dict.fromkeys(("union", "variant"), ("JSON", _json)),
    "bignum": ("VARCHAR", _integer),
    "blob": (None, lambda value: base64.b64encode(value).decode()),
    "date": ("VARCHAR", _moment),
    "decimal": (None, lambda value: format(value, "f")),
    "double": (None, _double),
    "float": (None, _float),
    "time with time zone": ("VARCHAR", _zoned_time),
    "uuid": (None, str),
}


def _plan(kind: DuckDBPyType) -> tuple[str, Encoder]:
    """The SQL type to fetch a value as, and how to encode what arrives."""
    if kind.id in ("list", "array", "struct", "tuple", "map"):
        fetched, encode = _nested(kind)
    elif kind.id.startswith("timestamp"):
        fetched, encode = "VARCHAR", _moment
    else:
        cast, encode = _PLANS.get(kind.id, ("VARCHAR", _same))
        fetched = cast or str(kind)
    return fetched, encode if encode is _same else lambda value: None if value is None else encode(value)


def _nested(kind: DuckDBPyType) -> tuple[str, Encoder]:
    fields = [(name, *_plan(child)) for name, child in kind.children if isinstance(child, DuckDBPyType)]
    types, encoders = [fetched for _, fetched, _ in fields], [encode for _, _, encode in fields]
    if kind.id in ("list", "array"):
        return f"{types[0]}[]", lambda items: [encoders[0](item) for item in items]
    if kind.id == "map":
        nested_keys = types[0].endswith(("]", ")")) and not types[0].startswith(("DECIMAL", "ENUM"))
        key = _same if nested_keys else encoders[0]
        return f"MAP({'VARCHAR' if nested_keys else types[0]}, {types[1]})", lambda entries: {
            _key(key(name)): encoders[1](value) for name, value in entries.items()
        }
    if not fields:
        return str(kind), lambda _: {}
    if kind.id == "tuple":
        return f"TUPLE({', '.join(types)})", lambda items: [e(v) for e, v in zip(encoders, items, strict=True)]
    members = ", ".join(f"{quote(name)} {fetched}" for name, fetched, _ in fields)
    return f"STRUCT({members})", lambda value: {name: encode(value[name]) for name, _, encode in fields}


def _key(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


class Inexact(Exception):
    """The client cannot be trusted with one of this result's values. Run the query again, through `rows`."""


class Result(NamedTuple):
    columns: list[str]
    types: list[str]
    rows: Iterator[list[Any]]


def _client_moment(value: date | str | None) -> str | None:
    """The client gives text where Python's years run out, and its last and first moments for the infinities."""
    if value is None:
        return None
    if isinstance(value, str):
        return _moment(value)
    if not isinstance(value, datetime):
        if value in (date.min, date.max):
            raise Inexact
        return value.isoformat()
    plain = value.replace(tzinfo=None)
    if plain in (datetime.min, datetime.max):
        raise Inexact
    text = plain.isoformat().rstrip("0") if plain.microsecond else plain.isoformat()
    return f"{text}Z" if value.tzinfo else text


def _as_fetched(kind: DuckDBPyType) -> Encoder:
    if kind.id in ("date", "timestamp", "timestamp with time zone"):
        return _client_moment
    fetched, encode = _plan(kind)
    if fetched != str(kind):
        raise Inexact
    return encode


def _fetch(connection: duckdb.DuckDBPyConnection, encoders: list[Encoder]) -> Generator[list[Any], None, None]:
    while batch := connection.fetchmany(512):
        for row in batch:
            yield [encode(value) for encode, value in zip(encoders, row, strict=True)]


@contextmanager
def executed(connection: duckdb.DuckDBPyConnection, sql: str | duckdb.Statement) -> Iterator[Result]:
    """The statement, bound only once. Entering, or reading its rows, may raise `Inexact`."""
    try:
        described = connection.execute(sql).description
        encoders = [_as_fetched(column[1]) for column in described]
        names, types = [column[0] for column in described], [str(column[1]) for column in described]
        yield Result(names, types, _fetch(connection, encoders))
    finally:
        connection.abort()


def rows(
    connection: duckdb.DuckDBPyConnection, sql: str, bound: duckdb.DuckDBPyRelation
) -> Generator[list[Any], None, None]:
    """Streams the rows of `sql`, which `bound` is the relation of. Close the iterator to free the connection."""
    types = bound.types
    plans = [_plan(kind) for kind in types]
    if any(fetched != str(kind) for (fetched, _), kind in zip(plans, types, strict=True)):
        casts = ", ".join(f"#{i}::{fetched}" for i, (fetched, _) in enumerate(plans, 1))
        sql = f"SELECT {casts} FROM (\n{bound.sql_query()}\n)"
    elif bound.type != "QUERY_RELATION":  # PIVOT and EXPLAIN have run already, while they were bound
        sql = bound.sql_query()
    encoders = [encode for _, encode in plans]
    try:
        connection.execute(sql)
        yield from _fetch(connection, encoders)
    finally:
        connection.abort()
