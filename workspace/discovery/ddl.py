"""Tables as CREATE TABLE statements, for agents and models to read."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

from workspace.lakehouse import names

from .schema import Column, Key, Schema

COMMENT_LENGTH = 500


@cache
def _reserved() -> frozenset[str]:
    import duckdb

    with duckdb.connect() as engine:
        listing = "SELECT keyword_name FROM duckdb_keywords() WHERE keyword_category <> 'unreserved'"
        return frozenset(word for (word,) in engine.execute(listing).fetchall())


def identifier(name: str) -> str:
    """Quoted only where it must be."""
    plain = re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name) and name.lower() not in _reserved()
    return name if plain else names.quote(name)


def table_name(table: Schema) -> str:
    return f"{identifier(table.layer)}.{identifier(table.name)}"


def size(text: str) -> int:
    """The bytes that text takes in a reply."""
    return len(json.dumps(text, ensure_ascii=False).encode())


def _comment(text: str) -> str:
    """On one line, so that no part of it can leave the comment."""
    line = " ".join(text.split())
    return f"-- {line[:COMMENT_LENGTH]}{'…' * (len(line) > COMMENT_LENGTH)}" if line else ""


def _listed(columns: Iterable[str]) -> str:
    return f"({', '.join(map(identifier, columns))})"


def create_table(
    table: Schema,
    keys: Iterable[tuple[Key, Schema]],
    values: Mapping[str, Sequence[str]] | None = None,
    max_bytes: int | None = None,
) -> str:
    """`keys` are the foreign keys to show, each with its target. Past `max_bytes`, columns are left out."""

    def note(column: Column) -> str:
        listed = ", ".join(map(names.literal, (values or {}).get(column.name, ())))
        return f"{_comment(column.description)} {'-- Values: ' * bool(listed)}{listed}".strip()

    columns = [(f"{identifier(column.name)} {column.type}", note(column)) for column in table.columns]
    constraints = [(f"PRIMARY KEY {_listed(table.primary_key)}", "")] if table.primary_key else []
    constraints += [
        (f"FOREIGN KEY {_listed(key.columns)} REFERENCES {table_name(to)} {_listed(key.target_columns)}", "")
        for key, to in keys
    ]

    def statement(lines: list[tuple[str, str]], remark: str = "") -> str:
        body = [f"  {sql}{',' * (at < len(lines))} {text}".rstrip() for at, (sql, text) in enumerate(lines, 1)]
        head = [_comment(table.description), _comment(remark), f"CREATE TABLE {table_name(table)} ("]
        return "\n".join(filter(None, [*head, *body, ");"]))

    text, kept = statement(columns + constraints), len(columns)
    while max_bytes and kept and size(text) > max_bytes:
        bare = [(sql, "") for sql, _ in columns[:kept]]
        remark = (
            f"Shortened to fit the reply: {kept} of {len(columns)} columns, without their descriptions. "
            f"Ask for this table alone, or run DESCRIBE {table_name(table)}."
        )
        text, kept = statement(bare + constraints[:kept], remark), kept * 9 // 10
    return text
