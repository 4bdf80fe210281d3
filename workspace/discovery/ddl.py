"""Tables as CREATE TABLE statements, for agents and models to read."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from workspace.lakehouse import names
from workspace.lakehouse.pasteable import identifier as identifier

from .schema import Column, Key, Schema

COMMENT_LENGTH = 500
_MOST_REFERRERS = 12


class Notes(NamedTuple):
    """What is known of a table's rows, and of the keys that refer to it."""

    table: str = ""
    columns: Mapping[str, str] = {}  # each on one line
    referrers: Sequence[tuple[Key, Schema]] = ()  # each with the table that it is in
    warnings: Sequence[str] = ()  # from reading its files


def table_name(table: Schema) -> str:
    return f"{identifier(table.layer)}.{identifier(table.name)}"


def size(text: str) -> int:
    """The bytes that text takes in a reply."""
    return len(json.dumps(text, ensure_ascii=False).encode())


def _comment(text: str) -> str:
    """On one line, so that no part of it can leave the comment."""
    line = " ".join(text.split())
    if len(line) > COMMENT_LENGTH:
        line = f"{line[:COMMENT_LENGTH]}…"
    return f"-- {line}" if line else ""


def _listed(columns: Iterable[str]) -> str:
    return f"({', '.join(map(identifier, columns))})"


def join(key: Key, table: Schema, target: Schema) -> str:
    """The key as a condition."""
    condition = " AND ".join(
        f"{table_name(table)}.{identifier(own)} = {table_name(target)}.{identifier(other)}"
        for own, other in zip(key.columns, key.target_columns, strict=False)
    )
    return f"{condition} /* inferred */" if key.inferred else condition


def _reference(key: Key, target: Schema) -> str:
    return f"{_listed(key.columns)} REFERENCES {table_name(target)} {_listed(key.target_columns)}"


def _referrers(referrers: Sequence[tuple[Key, Schema]]) -> str:
    listed = [
        f"{table_name(table)} {_listed(key.columns)}{' inferred' if key.inferred else ''}"
        for key, table in referrers[:_MOST_REFERRERS]
    ]
    if len(referrers) > _MOST_REFERRERS:
        listed.append(f"and {len(referrers) - _MOST_REFERRERS} more")
    return f"Referred to by {', '.join(listed)}" if listed else ""


def create_table(
    table: Schema,
    keys: Iterable[tuple[Key, Schema]],
    values: Mapping[str, Sequence[str]] | None = None,
    max_bytes: int | None = None,
    notes: Notes | None = None,
) -> str:
    """`keys` are the foreign keys to show, each with its target. Past `max_bytes`, notes and then columns go."""
    keys, known = list(keys), notes or Notes()

    def note(column: Column) -> str:
        listed = ", ".join(map(names.literal, (values or {}).get(column.name, ())))
        held = f"Values: {listed}" if listed else known.columns.get(column.name)
        masked = "-- Masked" if column.name in table.masked else ""
        return " ".join(filter(None, [_comment(column.description), masked, held and f"-- {held}"]))

    columns = [(f"{identifier(column.name)} {column.type}", note(column)) for column in table.columns]
    constraints = [(f"PRIMARY KEY {_listed(table.primary_key)}", "")] if table.primary_key else []
    constraints += [(f"FOREIGN KEY {_reference(key, to)}", "") for key, to in keys if not key.inferred]
    remarks = [f"Inferred key: {_reference(key, to)}" for key, to in keys if key.inferred]
    remarks += [_referrers(known.referrers), *known.warnings]

    def statement(lines: list[tuple[str, str]], remarks: list[str], warning: str = "") -> str:
        body = [f"  {sql}{',' if at < len(lines) else ''} {text}".rstrip() for at, (sql, text) in enumerate(lines, 1)]
        body += [f"  {_comment(remark)}" for remark in remarks if remark]
        opening = f"CREATE TABLE {table_name(table)} ( {_comment(known.table)}".rstrip()
        return "\n".join(filter(None, [_comment(table.description), _comment(warning), opening, *body, ");"]))

    text, kept = statement(columns + constraints, remarks), len(columns)
    if max_bytes and size(text) > max_bytes and known.columns:
        return create_table(table, keys, values, max_bytes, known._replace(columns={}))
    while max_bytes and kept and size(text) > max_bytes:
        bare = [(sql, "") for sql, _ in columns[:kept]]
        warning = (
            f"Shortened to fit the reply: {kept} of {len(columns)} columns, without their descriptions"
            f"{' or the warnings from loading it' if known.warnings else ''}. "
            f"Ask for this table alone, or run DESCRIBE {table_name(table)}."
        )
        text, kept = statement(bare + constraints[:kept], [], warning), kept * 9 // 10
    return text
