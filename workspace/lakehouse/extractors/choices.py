"""Checks what was chosen for a table against the table itself: when it is saved, and at every sync."""

from typing import NamedTuple

from workspace.errors import Invalid, NotFound
from workspace.lakehouse import names

from .requests import Choice, RemoteColumn, RemoteTable


class Resolved(NamedTuple):
    columns: list[RemoteColumn]
    cursor: RemoteColumn | None
    key: list[str]


def find_table(tables: list[RemoteTable], name: str) -> RemoteTable:
    """By its id, or in any letter case, with or without its schema, where that leaves no doubt."""
    wanted = names.key(name.strip())
    found = [table for table in tables if table.id == name] or [
        table for table in tables if wanted in (names.key(table.name), names.key(f"{table.schema}.{table.name}"))
    ]
    if not found:
        raise NotFound(f"The source has no table {name[:200]!r} that its account may read.")
    if len(found) > 1:
        raise Invalid(f"{name!r} is ambiguous. Name one of: {', '.join(table.id for table in found)}.")
    return found[0]


def _column(table: RemoteTable, name: str) -> RemoteColumn:
    found = [column for column in table.columns if column.name == name]
    found = found or [column for column in table.columns if names.key(column.name) == names.key(name)]
    if not found:
        raise Invalid(f"{table.id} has no column {name[:200]!r} that the source's account may read.")
    return found[0]


def resolve(table: RemoteTable, choice: Choice) -> Resolved:
    chosen = [_column(table, name) for name in choice.columns]
    columns = [column for column in table.columns if not chosen or column in chosen]
    seen: dict[str, str] = {}
    for column in columns:
        if (other := seen.setdefault(names.key(column.name), column.name)) != column.name:
            raise Invalid(f"{table.id} has columns {other!r} and {column.name!r}, which differ only in case. Pick one.")
    key = [_column(table, name).name for name in choice.key] or table.primary_key
    if not choice.cursor:
        return Resolved(columns, None, key)
    cursor = _column(table, choice.cursor)
    if not cursor.can_be_cursor:
        raise Invalid(f"{table.id}: A cursor is a time, a date or a number, and {cursor.name!r} is {cursor.declared}.")
    if not key:
        raise Invalid(f"{table.id} has no primary key. Name the key to merge its rows by, or sync it in full.")
    if missing := [name for name in [cursor.name, *key] if name not in seen.values()]:
        raise Invalid(f"{table.id}: The cursor and the key cannot be left out, and {missing[0]!r} is.")
    return Resolved(columns, cursor, key)
