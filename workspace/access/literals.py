"""Reads a filter's value as a column's type, exactly or not at all."""

import math
import re
import uuid
from datetime import UTC, date, datetime, time
from decimal import Decimal
from typing import Any, NamedTuple

from workspace.lakehouse.names import literal

_BITS = {"TINYINT": 8, "SMALLINT": 16, "INTEGER": 32, "BIGINT": 64, "HUGEINT": 126}
_NUMBER = re.compile(r"[-+]?(\d{1,60}\.?\d{0,60}|\.\d{1,60})([eE][-+]?\d{1,3})?", re.ASCII)
_LARGEST = {"FLOAT": 3.4e38, "DOUBLE": 1.79e308}
_ZONED = "TIMESTAMP WITH TIME ZONE"
_MOMENTS = ("TIMESTAMP", "TIMESTAMP_S", "TIMESTAMP_MS", "TIMESTAMP_NS", _ZONED)


class Value(NamedTuple):
    plain: Any  # orders as DuckDB orders it
    sql: str


def takes_bare_values(kind: str) -> bool:
    """Whether its values are written without quotes."""
    return kind.removeprefix("U") in _BITS or kind in (*_LARGEST, "BOOLEAN") or kind.startswith("DECIMAL")


def _number(text: str) -> Decimal:
    if not _NUMBER.fullmatch(text):
        raise ValueError
    return Decimal(text)


def _exact(text: str, kind: str, scale: int, low: int, high: int) -> Value:
    """`low` and `high` bound the number without its decimal point."""
    numerator, denominator = _number(text).as_integer_ratio()
    units, rest = divmod(numerator * 10**scale, denominator)
    if rest or not low <= units < high:
        raise ValueError
    return Value(units, f"'{Decimal(f'{units}e-{scale}'):f}'::{kind}")


def _moment(text: str, kind: str) -> Value:
    moment = datetime.fromisoformat(text)
    if kind == _ZONED:
        moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    elif moment.tzinfo:
        raise ValueError
    return Value(moment, f"'{moment}'::{_ZONED if kind == _ZONED else 'TIMESTAMP'}")


def _read(text: str, kind: str) -> Value:
    if kind == "VARCHAR":
        return Value(text, literal(text))
    if bits := _BITS.get(kind):
        return _exact(text, kind, 0, -(2 ** (bits - 1)), 2 ** (bits - 1))
    if bits := _BITS.get(kind.removeprefix("U")):
        return _exact(text, kind, 0, 0, 2**bits)
    if decimal := re.fullmatch(r"DECIMAL\((\d+), ?(\d+)\)", kind):
        bound = 10 ** int(decimal[1])
        return _exact(text, kind, int(decimal[2]), 1 - bound, bound)
    if kind in _LARGEST and math.fabs(number := float(_number(text))) < _LARGEST[kind]:
        return Value(number, f"'{number}'::{kind}")
    if kind == "BOOLEAN" and text.lower() in ("true", "false"):
        return Value(text.lower(), text.upper())
    if re.search(r"[.,]\d{6}\d*[1-9]", text):  # Python would cut it to microseconds, without a word
        raise ValueError
    if kind in _MOMENTS:
        return _moment(text, kind)
    if kind == "DATE":
        return Value(day := date.fromisoformat(text), f"'{day}'::DATE")
    if kind == "TIME" and not (clock := time.fromisoformat(text)).tzinfo:
        return Value(clock, f"'{clock}'::TIME")
    if kind == "UUID":
        return Value(found := uuid.UUID(text), f"'{found}'::UUID")
    raise ValueError


def read(text: str, kind: str) -> Value | None:
    try:
        return _read(text, kind)
    except (ValueError, OverflowError):
        return None
