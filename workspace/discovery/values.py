"""Real values of text columns. They are read as the caller, through both SQL walls."""

import threading
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from uuid import UUID

from django.conf import settings

from workspace import access, queries
from workspace.access import Principal
from workspace.errors import Limit
from workspace.lakehouse.names import literal

from .builtin.tokens import value_key
from .ddl import identifier, table_name
from .schema import Schema

LONGEST_VALUE = 80
_COLUMNS_PER_QUERY, _CACHED_TABLES = 40, 500
# `value_key`, in SQL.
_KEY = "trim(replace(replace(replace(lower(strip_accents(v)), '_', ' '), '-', ' '), 'lled', 'led'))"

_lock = threading.Lock()
_profiles: dict[tuple[UUID | None, int], dict[str, list[str]]] = {}  # a version's rows never change


def _distinct(principal: Principal, table: Schema, limit: str, where: str) -> Iterator[tuple[str, str]]:
    """(column, value) from each text column. `where` tests the value, as `v`."""
    columns = [column.name for column in table.columns if column.is_text]
    for start in range(0, len(columns), _COLUMNS_PER_QUERY):
        branches = " UNION ALL ".join(
            f"(SELECT DISTINCT {at} AS c, {identifier(name)} AS v FROM {table_name(table)} {limit})"
            for at, name in enumerate(columns[start : start + _COLUMNS_PER_QUERY], start)
        )
        sql = f"SELECT c, left(v, 1000) FROM ({branches}) AS found WHERE {where}"
        page: dict[str, Any] = {"next_page_token": None}
        while "next_page_token" in page:
            page = queries.execute(principal, sql, "duckdb", page["next_page_token"])
            if "notice" in page:
                raise Limit(f"The values of {table.full_name} could not be read in full.")
            yield from ((columns[at], value) for at, value in page["data"])


def _version(principal: Principal, table: Schema) -> UUID | None:
    return access.get_table(principal, table.full_name).version


def matching(principal: Principal, table: Schema, phrases: set[str]) -> list[tuple[str, str, str]]:
    """(phrase, column, value) for each stored value that is one of the phrases, however it is spelt."""
    if not phrases or not _version(principal, table):
        return []
    found = _distinct(principal, table, "", f"{_KEY} IN ({', '.join(map(literal, sorted(phrases)))})")
    return [(value_key(value), column, value) for column, value in found if value_key(value) in phrases]


def low_cardinality(principal: Principal, table: Schema) -> dict[str, list[str]]:
    """All values of each text column that has at most NEKT_LLM_VALUES, all of them short."""
    key = version, most = _version(principal, table), settings.NEKT_LLM_VALUES
    if not (version and most):
        return {}
    if (profile := _profiles.get(key)) is None:
        found = defaultdict(list)
        for column, value in _distinct(principal, table, f"LIMIT {most + 2}", "v IS NOT NULL"):
            found[column].append(value)
        profile = {
            column: sorted(values)
            for column, values in found.items()
            if len(values) <= most and all(len(v) <= LONGEST_VALUE and v.isprintable() for v in values)
        }
        with _lock:
            if len(_profiles) >= _CACHED_TABLES:
                del _profiles[next(iter(_profiles))]
            _profiles[key] = profile
    return profile
