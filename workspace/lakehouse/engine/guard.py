"""The second wall's look at a statement, with DuckDB's own parser and nothing from sqlglot.

A folder that DuckDB may read, it may also write. So writes are refused here, and that takes more than
the statement's type: `WITH x AS (COPY ... TO ...) SELECT 1` counts as a SELECT.
"""

import json
import re
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import duckdb

from workspace.errors import Invalid

from ..functions import REFUSED_FUNCTIONS, TABLE_FUNCTIONS

# SHOW writes nothing, but `FROM (SHOW temp_directory)` reads a setting.
_WRITE_WORDS = {"copy", "create", "delete", "insert", "merge", "show", "truncate", "update"}
_READ_WORDS = {
    "(",
    "desc",
    "describe",
    "from",
    "pivot",
    "pivot_longer",
    "pivot_wider",
    "select",
    "summarize",
    "table",
    "unpivot",
    "values",
    "with",
}
_EXPLAIN_WORDS = {"explain", "analyze", "analyse"}
_WORD = re.compile(rb'"((?:[^"]|"")*)"|[\w$\x80-\xff]+|.', re.S)
_WRITE_NODE = re.compile(r"(?!(?:SELECT|SET_OPERATION|RECURSIVE_CTE|CTE)_NODE$)\w+_NODE")
# The parser reads these as spaces and the tokenizer as letters, so one could hide a word from this guard.
_ODD_SPACE = re.compile(r"(?!\$\w*\$).*[\u00a0\u2000-\u200f\u202f\u205f\u2060\u3000\ufeff]", re.S)
_REFUSED = "The engine runs one read-only statement, and nothing else."


@cache
def _refused_calls() -> frozenset[str]:
    with duckdb.connect() as connection:
        only_tables = connection.execute(
            "SELECT function_name FROM duckdb_functions() GROUP BY 1 HAVING bool_and(function_type LIKE 'table%')"
        )
        return frozenset(name for (name,) in only_tables.fetchall()) - TABLE_FUNCTIONS | REFUSED_FUNCTIONS


def _words(sql: str) -> list[tuple[int, str, bool]]:
    """Each token's byte offset, its lower-case text, and whether it is quoted."""
    data, comment = sql.encode(), duckdb.token_type.comment
    return [
        (at, (match[1] or match[0]).lower().decode(errors="replace"), match[1] is not None)
        for at, kind in duckdb.tokenize(sql)
        if kind != comment and (match := _WORD.match(data, at))
    ]


def _writes(node: Any) -> bool:
    if isinstance(node, dict):
        if node.get("show_type", "").startswith("SHOW"):
            return True
        kind = node.get("type")
        return bool(isinstance(kind, str) and _WRITE_NODE.fullmatch(kind)) or _writes(list(node.values()))
    return isinstance(node, list) and any(map(_writes, node))


class Read(NamedTuple):
    """A statement that has passed."""

    words: list[str]  # in lower case
    makes_types: bool  # a PIVOT leaves a temporary type behind, which holds the values that it found
    statement: duckdb.Statement  # as it was parsed


def _explained(sql: str, words: list[tuple[int, str, bool]]) -> str:
    """The statement after EXPLAIN and its options."""
    texts = [text for _, text, _ in words]
    start = next((i for i, text in enumerate(texts) if text not in _EXPLAIN_WORDS), 0)
    if texts[start : start + 2] in (["(", "format"], ["(", "analyze"], ["(", "analyse"]):
        start = texts.index(")") + 1
    if not 0 < start < len(words):
        raise Invalid(_REFUSED)
    return sql.encode()[words[start][0] :].decode()


def require_read_only(connection: duckdb.DuckDBPyConnection, sql: str) -> Read:
    statements = connection.extract_statements(sql) if "\0" not in sql else []
    words = _words(sql)
    if len(statements) != 1 or not words:
        raise Invalid(_REFUSED)
    if not sql.isascii() and any(_ODD_SPACE.match(text) for _, text, quoted in words if not quoted):
        raise Invalid(_REFUSED)
    for (_, name, _), (_, following, _) in pairwise(words):
        if following == "(" and name in _refused_calls():
            raise Invalid(f"The function {name}() is not available.")
    texts = [text for _, text, _ in words]
    for at, text in enumerate(texts):  # this view of DuckDB's own shows the server's paths
        if text == "pg_settings" and (texts[at - 1] != "." or texts[at - 2] in ("pg_catalog", "main")):
            raise Invalid("The view pg_settings is not available.")
    kind = statements[0].type
    if kind == duckdb.StatementType.EXPLAIN or words[0][1] == "explain":
        return require_read_only(connection, _explained(sql, words))._replace(statement=statements[0])
    # PIVOT is MULTI: it first makes a temporary type of the pivoted values.
    if kind not in (duckdb.StatementType.SELECT, duckdb.StatementType.MULTI) or words[0][1] not in _READ_WORDS:
        raise Invalid(_REFUSED)
    if suspects := _WRITE_WORDS.intersection(text for _, text, quoted in words if not quoted):
        [(serialized,)] = connection.execute("SELECT json_serialize_sql(?)", [sql]).fetchall()
        tree = json.loads(serialized)
        if tree["error"] or _writes(tree):
            raise Invalid(f'{_REFUSED} If {min(suspects)} is a name, write it as "{min(suspects)}".')
    return Read(texts, kind == duckdb.StatementType.MULTI, statements[0])
