"""Real values of text columns, as the caller sees them: from the profile, or else through both SQL walls."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from django.conf import settings

from workspace import access, queries
from workspace.access import Principal
from workspace.errors import Limit
from workspace.lakehouse.names import literal
from workspace.lakehouse.profiles import spelling
from workspace.lakehouse.profiles.stored import Profile
from workspace.queries import profiles

from . import value_index
from .builtin.tokens import value_key
from .ddl import identifier, table_name
from .schema import Schema

LONGEST_VALUE = spelling.LONGEST_VALUE
_COLUMNS_PER_QUERY = 40
# `_loosely`, in SQL.
_KEY = "trim(replace(replace(replace(lower(strip_accents(v)), '_', ' '), '-', ' '), 'lled', 'led'))"


def _loosely(phrase: str) -> str:
    """Equal wherever `value_key` is, and for a few more."""
    return phrase.replace("_", " ").replace("-", " ").replace("lled", "led").strip()


def _distinct(
    principal: Principal, table: Schema, columns: list[str], limit: str, where: str
) -> Iterator[tuple[str, str]]:
    """(column, value) from each of the columns. `where` tests the value, as `v`."""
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


def _profile(principal: Principal, table: Schema) -> Profile | None:
    return profiles.of(principal, [access.get_table(principal, table.full_name)]).get(table.id)


def beyond_index(
    principal: Principal, table: Schema, phrases: set[str], profile: Profile | None
) -> list[tuple[str, str]]:
    """(column, value) for the phrases, spelt by `value_key`, in the columns whose values the profile may lack."""
    columns = value_index.unindexed(table, profile if max(map(len, phrases)) <= LONGEST_VALUE else None)
    if not (columns and access.get_table(principal, table.full_name).version):
        return []
    listed = ", ".join(literal(_loosely(phrase)) for phrase in sorted(phrases))
    return sorted(_distinct(principal, table, columns, "", f"{_KEY} IN ({listed})"))


def has_repeats(principal: Principal, table: Schema, column: str) -> bool:
    """By reading all of the column."""
    sql = f"SELECT count({identifier(column)}) > count(DISTINCT {identifier(column)}) FROM {table_name(table)}"
    return bool(queries.execute(principal, sql, "duckdb")["data"][0][0])


def matching(
    principal: Principal, table: Schema, phrases: set[str], profile: Profile | None = None
) -> list[tuple[str, str, str]]:
    """(phrase, column, value) for each stored value that is one of the phrases, however it is spelt."""
    if not phrases:
        return []
    found = set(beyond_index(principal, table, phrases, profile))
    if profile:
        found.update(value_index.in_profile(profile, list(map(spelling.key, phrases))))
    return [(value_key(value), column, value) for column, value in sorted(found) if value_key(value) in phrases]


def low_cardinality(principal: Principal, table: Schema) -> dict[str, list[str]]:
    """All values of each text column that has at most NEKT_LLM_VALUES, all of them short."""
    most = settings.NEKT_LLM_VALUES
    if not (most and access.get_table(principal, table.full_name).version):
        return {}
    profile = _profile(principal, table)
    found: dict[str, list[str]] = defaultdict(list)
    unknown = value_index.unindexed(table, profile)
    if profile:
        for name, column in profile.columns.items():
            if column.is_complete and 0 < column.indexed == column.distinct <= most:
                found[name] = profile.values(column)
        unknown = [name for name in unknown if name not in profile.columns or profile.columns[name].distinct <= most]
    for name, value in _distinct(principal, table, unknown, f"LIMIT {most + 2}", "v IS NOT NULL"):
        found[name].append(value)
    return {
        name: sorted(values)
        for name, values in found.items()
        if len(values) <= most and all(len(v) <= LONGEST_VALUE and v.isprintable() for v in values)
    }
