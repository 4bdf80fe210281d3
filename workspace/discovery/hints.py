"""Says where a query looks for a text that is not stored, and something close to it is."""

import re
from collections.abc import Iterator

from workspace import queries
from workspace.access import Principal
from workspace.errors import Canceled, Refusal
from workspace.lakehouse import pasteable
from workspace.lakehouse.names import key, literal
from workspace.lakehouse.profiles import spelling
from workspace.lakehouse.profiles.requests import ListFilters
from workspace.lakehouse.profiles.stored import Profile
from workspace.models import Table
from workspace.queries import profiles, workers

from .value_index import in_profile

_MOST_FILTERS, _MOST_HINTS, _MOST_VALUES = 20, 3, 3


def _close_to(text: str, profile: Profile, column: str) -> list[str]:
    """The same but for case, accents and signs; or else a text that has it as a part; or else one letter away."""
    exact = [spelling.key(text)]
    for keys, parts in ((exact, False), (exact, True), (spelling.typos(exact[0]), False)):
        if found := [value for name, value in in_profile(profile, keys, parts) if name == column]:
            return found
    return []


def _is_stored(operator: str, text: str, profile: Profile, column: str) -> bool:
    if operator == "=":
        return (column, text) in in_profile(profile, [spelling.key(text)])
    start, end, core = text.startswith("%"), text.endswith("%"), text.strip("%")
    pattern = re.compile(f"{'' if start else '^'}{re.escape(core).replace('_', '.')}{'' if end else '$'}", re.DOTALL)
    return any(map(pattern.search, profile.values(profile.columns[column])))


def _hints(
    name: str, operator: str, text: str, tables: tuple[str, ...], profiled: dict[Table, Profile]
) -> Iterator[str]:
    """If the column may be in several tables, nothing is said where any of them may have the text."""
    columns = [(table, one) for table, profile in profiled.items() for one in profile.columns.values()]
    named = [(table, column) for table, column in columns if key(column.name) == key(name)]
    named = [(table, column) for table, column in named if key(table.full_name) in tables] or named
    is_plain = operator == "=" or "%" not in text.strip("%")
    if not (named and is_plain and spelling.key(text) and len(text) <= spelling.LONGEST_VALUE):
        return
    for table, column in named:
        if not column.is_complete or _is_stored(operator, text, profiled[table], column.name):
            return
    missing = f"No {name} is {literal(text)}." if operator == "=" else f"LIKE {literal(text)} must match exactly."
    for table, column in named:
        if close := _close_to(text, profiled[table], column.name):
            place = pasteable.dotted(table.layer.name, table.name, column.name)
            yield f"{missing} {place} has {', '.join(map(literal, close[:_MOST_VALUES]))}."
    for table, profile in profiled.items() if operator == "=" else ():
        for other, value in in_profile(profile, [spelling.key(text)]):
            yield f"{missing} {pasteable.dotted(table.layer.name, table.name, other)} has {literal(value)}."


def for_query(principal: Principal, sql: str, dialect: str | None) -> str:
    """Empty if there is nothing to say. It never fails a query that has succeeded."""
    try:
        plan = queries.tables_in(principal, sql, dialect)
        with workers.for_query(principal, queries.current_call().cancel) as lease:
            filters = lease.ask(ListFilters(plan.sql)) if plan.tables else []
    except Canceled:
        raise
    except Refusal:
        return ""
    if not filters:
        return ""
    found = profiles.of(principal, plan.tables)
    if len(found) < len(plan.tables):
        return ""
    profiled = {table: found[table.pk] for table in plan.tables}
    hints = (next(_hints(*one, profiled), "") for one in list(dict.fromkeys(filters))[:_MOST_FILTERS])
    return " ".join(list(filter(None, hints))[:_MOST_HINTS])
