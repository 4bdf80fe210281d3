"""The first wall: sqlglot accepts one read-only statement, and finds every table that it names.

The engine gets the caller's own text, with only table names rewritten. Regenerating it would
change what some DuckDB syntax means.
"""

import re
import sys
from collections.abc import Iterator

import sqlglot
from sqlglot import exp
from sqlglot.errors import ParseError, SqlglotError
from sqlglot.tokens import Token, TokenType

from workspace.errors import Invalid, Limit

from . import translate
from .dialects import CATALOG
from .engine.jobs import Checked
from .functions import REFUSED_FUNCTIONS, TABLE_FUNCTIONS
from .names import TableName, literal, quote
from .syntax import tokenize

_READS = (exp.Query, exp.Pivot, exp.Values, exp.Describe, exp.Summarize, exp.Table)
_WRITES = (exp.DML, exp.DDL, exp.Command, exp.Into, exp.Lock, exp.Copy, exp.Show)
_OPENERS = {TokenType.L_PAREN, TokenType.L_BRACKET, TokenType.L_BRACE}
_CLOSERS = {TokenType.R_PAREN, TokenType.R_BRACKET, TokenType.R_BRACE}
_COMMENTS = r"(?:\s|--[^\n]*\n|/\*(?:[^*]|\*(?!/))*\*/)*"
_EXPLAIN = re.compile(
    rf"{_COMMENTS}(explain\b(?:\s+analy[sz]e\b|\s*\((?:\s*(?:analy[sz]e|format\s+\w+)\s*,?)+\))?)", re.I
)
_SHOW = re.compile(rf"{_COMMENTS}(?:show\b|desc(?:ribe)?(?=[\s;]*$))(.*)", re.I | re.S)
READ_ONLY = "Only one read-only statement runs here: SELECT, PIVOT, DESCRIBE, SUMMARIZE, EXPLAIN or SHOW TABLES."


def check(sql: str, dialect: str, max_depth: int) -> Checked:
    explain = _EXPLAIN.match(sql)
    sql = sql[explain.end() :] if explain else sql
    try:
        if show := _SHOW.match(sql):
            sql = _show(show[1].strip().rstrip(";").strip())
        elif dialect != "duckdb":
            dialect = translate.grammar(dialect)
            sql = translate.to_duckdb(_parse(sql, translate.tokenize(sql, dialect), dialect, max_depth), dialect)
        checked = _check_duckdb(sql, max_depth)
    except ParseError as error:
        raise Invalid(_syntax_error(error)) from None
    except SqlglotError as error:
        raise Invalid(f"The SQL was not understood: {str(error)[:500]}") from None
    except RecursionError:
        raise _too_deep(max_depth) from None
    if explain:
        checked.parts[0] = f"{explain[1]} {checked.parts[0]}"
    return checked


def _syntax_error(error: ParseError) -> str:
    if not error.errors:
        return f"Syntax error: {str(error)[:500]}"
    first = error.errors[0]
    what = re.sub(r" but got <Token.*| for <class .*", "", first["description"] or "", flags=re.S)
    return f"Syntax error at line {first['line']}, near {(first['highlight'] or '')[:80]!r}: {what[:300]}"


def _too_deep(max_depth: int) -> Limit:
    return Limit(f"The SQL is nested more than {max_depth} levels deep (NEKT_SQL_DEPTH).")


def _show(what: str) -> str:
    """The engine's own listings lack tables that were not queried yet, so SHOW reads `information_schema`."""
    tables = "SELECT table_schema AS schema, table_name AS name FROM information_schema.tables"
    if re.fullmatch(r"|(all\s+)?tables|all", what, re.I):
        return tables
    if layer := re.fullmatch(r"tables\s+(?:from|in)\s+[\"`]?([\w -]+)[\"`]?", what, re.I):
        return f"{tables} WHERE lower(table_schema) = lower({literal(layer[1])})"
    if what.lower() in ("schemas", "databases"):
        return "SELECT schema_name FROM information_schema.schemata"
    return "DESCRIBE " + re.sub(r"^columns\s+(from|in)\b", "", what, flags=re.I)


def _parse(sql: str, tokens: list[Token], dialect: str, max_depth: int) -> exp.Expr:
    depth = 0
    for token in tokens:
        depth += (token.token_type in _OPENERS) - (token.token_type in _CLOSERS)
        if depth > max_depth:
            raise _too_deep(max_depth)
    parsed = sqlglot.Dialect.get_or_raise(dialect).parser().parse(tokens, sql)
    statements = [one for one in parsed if one and not isinstance(one, exp.Semicolon)]
    if not statements:
        raise Invalid("The SQL is empty.")
    if len(statements) > 1 or not isinstance(statements[0], _READS) or statements[0].find(*_WRITES):
        raise Invalid(READ_ONLY)
    return statements[0]


def parse_duckdb(sql: str) -> exp.Expr:
    """The tree of a statement that has passed `check`."""
    return _parse(sql, tokenize(sql), "duckdb", sys.maxsize)


def _check_duckdb(sql: str, max_depth: int) -> Checked:
    tokens = tokenize(sql)
    edits: dict[int, tuple[int, str | TableName]] = {
        token.start: (token.end + 1, quote(token.text))
        for token in tokens
        if token.token_type == TokenType.IDENTIFIER and sql[token.start] == "`"
    }
    # The engine wraps the statement in others, where a semicolon would end it.
    edits |= {token.start: (token.end + 1, "") for token in tokens if token.token_type == TokenType.SEMICOLON}
    for table in _tables(_parse(sql, tokens, "duckdb", max_depth)):
        parts = table.parts
        layer, _, name = ".".join(part.name for part in parts).rpartition(".")
        if layer.lower().startswith(f"{CATALOG}."):
            layer = layer.partition(".")[2]
        if any("start" not in part.meta for part in parts):
            raise Invalid(f"The table name {name[:200]!r} was not understood. Write it as layer.table.")
        edits[parts[0].meta["start"]] = (parts[-1].meta["end"] + 1, (layer or None, name))
    checked, position = Checked([""], []), 0
    for start, (end, replacement) in sorted(edits.items()):
        if start < position:
            continue  # a backticked part of a table name that is already replaced
        checked.parts[-1] += sql[position:start]
        if isinstance(replacement, str):
            checked.parts[-1] += replacement
        else:
            checked.tables.append(replacement)
            checked.parts.append("")
        position = end
    checked.parts[-1] += sql[position:]
    return checked


def _tables(tree: exp.Expr) -> Iterator[exp.Table]:
    """Every node is visited, whatever it hangs under: scope analysis misses PIVOT, SUMMARIZE and DESCRIBE."""
    for node in tree.walk():
        if isinstance(node, exp.Anonymous) and node.name.lower() in REFUSED_FUNCTIONS:
            raise Invalid(f"The function {node.name}() is not available.")
        if isinstance(node, exp.Describe | exp.Summarize) and not isinstance(node.this, _READS):
            raise Invalid("DESCRIBE and SUMMARIZE take a table or a query.")
        if isinstance(node, exp.Table | exp.Lateral):
            if isinstance(node, exp.Table) and isinstance(node.this, exp.Identifier | exp.Dot):
                if not _is_cte(node):
                    yield node
            elif not isinstance(node.this, (*_READS, exp.Unnest, exp.Explode, exp.GenerateSeries)):
                _check_table_function(node.this)


def _check_table_function(node: exp.Expr | None) -> None:
    name = node.sql("duckdb").partition("(")[0].lower() if isinstance(node, exp.Func) else ""
    if name not in TABLE_FUNCTIONS:
        what = f"The table function {name[:100]}()" if name else "This source of rows"
        raise Invalid(f"{what} is not available. Read tables as layer.table, or use range() or unnest().")


def _is_cte(table: exp.Table) -> bool:
    """A CTE is in scope in its query and in later CTEs; in itself, only in the recursive half of a union."""
    if table.db and (table.catalog or table.db.lower() != "recurring"):
        return False
    name = table.name.encode().lower()  # DuckDB folds ASCII letters only
    if name.startswith((b"duckdb_", b"pg_", b"pragma_", b"sqlite_")):
        return False  # were this function ever wrong about such a name, DuckDB would find a view of its own
    path: list[exp.Expr] = [table]
    while (parent := path[-1].parent) is not None:
        visible = []
        if isinstance(parent, exp.With) and isinstance(own := path[-1], exp.CTE):
            body = own.this.unnest()
            is_union = isinstance(body, exp.Union) and not body.args.get("by_name")
            recurs = parent.recursive and is_union and any(n is body.expression for n in path)
            visible = parent.expressions[: (own.index or 0) + bool(recurs)]
        elif (ctes := parent.args.get("with_")) and ctes is not path[-1]:
            visible = ctes.expressions
        if any(cte.alias.encode().lower() == name for cte in visible):
            return True
        path.append(parent)
    return False
