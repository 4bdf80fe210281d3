"""DuckDB's parser, on a connection that holds nothing and can open nothing. A caller's SQL is only a parameter."""

import json
import re
from functools import cache
from typing import Any

import duckdb

from workspace.errors import Invalid

from ..reads import folded

Node = dict[str, Any]  # of the tree, as `json_serialize_sql` writes it


class BadSyntax(Invalid):
    """DuckDB cannot parse the statement."""


@cache
def connection() -> duckdb.DuckDBPyConnection:
    opened = duckdb.connect(
        config={
            "allow_community_extensions": False,
            "allow_persistent_secrets": False,
            "async_threads": 0,
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
            "temp_directory": "",
            "threads": 1,
        }
    )
    opened.execute("SET enable_external_access = false; SET lock_configuration = true").fetchall()
    return opened


def parse(sql: str) -> Node | None:
    """The tree of one SELECT. None for any other statement, for several, and for a PIVOT that lists no values."""
    query = "SELECT json_serialize_sql(?::VARCHAR, skip_null := true, skip_empty := true)"
    [(text,)] = connection().execute(query, [sql]).fetchall()
    answer = json.loads(text)
    if answer["error"] and answer["error_type"] == "parser":
        raise BadSyntax(_syntax_error(sql, answer))
    statements = answer.get("statements", [])
    return statements[0] if len(statements) == 1 else None


def _syntax_error(sql: str, error: Node) -> str:
    what = error["error_message"][:500]
    if "position" not in error:
        return f"Syntax error: {what}"
    lines = sql.encode()[: int(error["position"])].decode(errors="ignore").split("\n")
    place = f"Syntax error at line {len(lines)}, column {len(lines[-1]) + 1}"
    if near := re.match(r"syntax error at (?:or )?", what):
        return f"{place}, {what[near.end() :]}"
    return f"{place}: {what}"


@cache
def _own_views() -> frozenset[bytes]:
    views = connection().execute("SELECT view_name FROM duckdb_views() WHERE schema_name <> 'information_schema'")
    return frozenset(folded(name) for (name,) in views.fetchall())


def finds_unaided(name: str) -> bool:
    """Whether an engine could take this bare name for a view of DuckDB's own, or for a file in a table's folder.

    Such a name is never left in the SQL as a CTE's, in case the first wall is wrong about that CTE's scope.
    """
    if name.lower().startswith(("duckdb_", "pg_", "pragma_", "sqlite_")) and folded(name) in _own_views():
        return True
    return "." in name and ("/" in name or "\\" in name)
