"""Masks that a table's Managers may want. Nothing here applies one."""

import threading
import uuid
from collections import OrderedDict
from typing import NamedTuple

from workspace import access
from workspace.access import Principal, restrictions
from workspace.lakehouse import sensitive
from workspace.lakehouse.names import quote
from workspace.lakehouse.slices.cut import Column
from workspace.lakehouse.slices.masks import Mask
from workspace.models import Level, Table

from .calls import Call, audited
from .sql import execute

_TYPES = ("VARCHAR", "BIGINT", "UBIGINT", "HUGEINT")
_MOST_COLUMNS = 120
_AT_ONCE = 12  # columns in one query, so that their samples fit in a reply
_ROWS, _VALUES, _LENGTH = 5000, 40, 80
_MOST_KNOWN = 256


class Suggestion(NamedTuple):
    column: str
    looks_like: str
    mask: Mask


_lock = threading.Lock()
_known: OrderedDict[uuid.UUID, list[Suggestion]] = OrderedDict()  # by the table's version


def _samples(principal: Principal, table: Table, columns: list[Column]) -> list[list[str] | None]:
    texts = [f"left({quote(name)}::VARCHAR, {_LENGTH})" for name, _ in columns]
    lists = ", ".join(f"min_by(DISTINCT {text}, hash({text}), {_VALUES})" for text in texts)
    first_rows = f"FROM {quote(table.layer.name, table.name)} LIMIT {_ROWS}"
    with audited(principal, "masks.suggest", Call(target=table.full_name)):
        return execute(principal, f"SELECT {lists} FROM ({first_rows})", "duckdb")["data"][0]


def _find(principal: Principal, table: Table) -> list[Suggestion]:
    columns = [column for column in restrictions.columns_of(table) if column.type in _TYPES]
    columns = sorted(columns, key=lambda column: not sensitive.has_a_hint(column.name))[:_MOST_COLUMNS]
    found = []
    for start in range(0, len(columns), _AT_ONCE):
        some = columns[start : start + _AT_ONCE]
        for column, values in zip(some, _samples(principal, table, some), strict=True):
            if isinstance(values, list) and (kind := sensitive.recognise(column.name, values)):
                found.append(
                    Suggestion(column.name, kind.label, kind.mask if kind.mask.fits(column.type) else Mask.NULL)
                )
    return found


def for_table(principal: Principal, table: Table) -> list[Suggestion]:
    access.require_level(principal, table, Level.MANAGER)
    if table.version is None:
        return []
    if (found := _known.get(table.version)) is None:
        found = _find(principal, table)
        with _lock:
            _known[table.version] = found
            if len(_known) > _MOST_KNOWN:
                _known.popitem(last=False)
    return found
