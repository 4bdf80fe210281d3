"""The first wall: accepts one read-only statement, and finds every table that it names.

sqlglot reads the statement first. What it does not accept goes to DuckDB's own parser, in `fallback`, whose
verdict is final. The engine gets the caller's own text, with table names rewritten. Regenerating it would
change what some DuckDB syntax means.
"""

import re
import sys
from collections.abc import Iterator
from itertools import pairwise

import sqlglot
from sqlglot import exp
from sqlglot.errors import ParseError, SqlglotError
from sqlglot.tokens import Token, TokenType

from workspace.errors import Invalid, Limit

from . import fallback, reads, translate
from .engine.jobs import Checked
from .fallback.parser import finds_unaided
from .fallback.words import with_plain_spaces
from .names import TableName, quote
from .reads import READ_ONLY
from .syntax import tokenize

_READS = (exp.Query, exp.Pivot, exp.Values, exp.Describe, exp.Summarize, exp.Table)
_WRITES = (exp.DML, exp.DDL, exp.Command, exp.Into, exp.Lock, exp.Copy, exp.Show)
_INSPECTED = (*_WRITES, exp.Anonymous, exp.Describe, exp.Summarize, exp.Table, exp.Lateral)
_OPENERS = {TokenType.L_PAREN, TokenType.L_BRACKET, TokenType.L_BRACE}
_CLOSERS = {TokenType.R_PAREN, TokenType.R_BRACKET, TokenType.R_BRACE}
_COMMENTS = r"(?:\s|--[^\n]*\n|/\*(?:[^*]|\*(?!/))*\*/)*"
_EXPLAIN = re.compile(
    rf"{_COMMENTS}(explain\b(?:\s+analy[sz]e\b|\s*\((?:\s*(?:analy[sz]e|format\s+\w+)\s*,?)+\))?)", re.I
)
_SHOW = re.compile(rf"{_COMMENTS}(?:show\b|desc(?:ribe)?(?=[\s;]*$))(.*)", re.I | re.S)
_QUERY_STARTS = {"table", "show", "describe", "summarize", "pivot_longer", "pivot_wider"}


def check(sql: str, dialect: str, max_depth: int) -> Checked:
    sql = with_plain_spaces(sql) if dialect == "duckdb" else sql.removeprefix("\ufeff")
    explain = ""
    if found := _EXPLAIN.match(sql):
        explain, sql = f"{found[1]} ", sql[found.end() :]
    try:
        if show := _SHOW.match(sql):
            sql = _show(_without_comments(show[1]).strip().rstrip("; \t\r\n"))
        elif dialect != "duckdb":
            sql = with_plain_spaces(_translate(sql, translate.grammar(dialect), max_depth))
        return _check_duckdb(explain, sql, max_depth)
    except RecursionError:
        raise reads.too_deep(max_depth) from None


def _without_comments(sql: str) -> str:
    return re.sub(r"""("[^"]*"|'[^']*'|`[^`]*`)|--[^\n]*|/\*.*?\*/""", lambda found: found[1] or " ", sql, flags=re.S)


def _translate(sql: str, dialect: str, max_depth: int) -> str:
    try:
        tree = _parse(sql, translate.tokenize(sql, dialect), dialect, max_depth)
        if tree.find(*_WRITES):
            raise Invalid(READ_ONLY)
        return translate.to_duckdb(tree, dialect)
    except ParseError as error:
        raise Invalid(_syntax_error(error)) from None
    except SqlglotError as error:
        raise Invalid(f"The SQL was not understood: {str(error)[:500]}") from None


def _check_duckdb(explain: str, sql: str, max_depth: int) -> Checked:
    try:
        checked = with_sqlglot(sql, max_depth)
    except (Limit, RecursionError, MemoryError):
        raise
    except Exception:  # on arguments that they do not expect, sqlglot's functions raise all kinds
        return fallback.check(explain + sql, max_depth)
    checked.parts[0] = explain + checked.parts[0]
    return checked


def _syntax_error(error: ParseError) -> str:
    if not error.errors:
        return f"Syntax error: {str(error)[:500]}"
    first = error.errors[0]
    what = re.sub(r" but got <Token.*| for <class .*", "", first["description"] or "", flags=re.S)
    return f"Syntax error at line {first['line']}, near {(first['highlight'] or '')[:80]!r}: {what[:300]}"


def _show(what: str) -> str:
    return reads.shown_listing(what) or "DESCRIBE " + re.sub(r"^columns\s+(from|in)\b", "", what, flags=re.I)


def _parse(sql: str, tokens: list[Token], dialect: str, max_depth: int) -> exp.Expr:
    depth = 0
    for token in tokens:
        depth += (token.token_type in _OPENERS) - (token.token_type in _CLOSERS)
        if depth > max_depth:
            raise reads.too_deep(max_depth)
    parsed = sqlglot.Dialect.get_or_raise(dialect).parser().parse(tokens, sql)
    statements = [one for one in parsed if one and not isinstance(one, exp.Semicolon)]
    if not statements:
        raise Invalid(reads.EMPTY)
    if len(statements) > 1 or not isinstance(statements[0], _READS):
        raise Invalid(READ_ONLY)
    return statements[0]


def parse_duckdb(sql: str) -> exp.Expr:
    """The tree of a statement that has passed `check`. One that only DuckDB can parse is an opaque `Command`."""
    try:
        return _parse(sql, _trusted_tokens(sql), "duckdb", sys.maxsize)
    except Exception:
        return exp.Command(this=sql)


def _trusted_tokens(sql: str) -> list[Token]:
    tokens = tokenize(sql)
    if any(_may_be_misread(before, token) for before, token in pairwise(tokens)):
        raise SqlglotError("This is left to DuckDB's parser.")
    return tokens


def _may_be_misread(before: Token, token: Token) -> bool:
    """Within a statement, sqlglot may take the start of a query for a name, or the reverse, and so miss a table."""
    if before.token_type is TokenType.VALUES:
        return token.token_type is not TokenType.L_PAREN
    word = token.text.lower()
    if word in _QUERY_STARTS:
        return token.token_type not in (TokenType.STRING, TokenType.IDENTIFIER)
    if word == "values":
        return token.token_type is TokenType.VALUES and before.token_type is not TokenType.L_PAREN
    return word == "desc" and before.token_type is TokenType.L_PAREN


def with_sqlglot(sql: str, max_depth: int) -> Checked:
    """The first parser alone, on DuckDB's SQL."""
    tokens = _trusted_tokens(sql)
    edits: dict[int, tuple[int, str | TableName]] = {
        token.start: (token.end + 1, quote(token.text))
        for token in tokens
        if token.token_type == TokenType.IDENTIFIER and sql[token.start] == "`"
    }
    # The engine wraps the statement in others, where a semicolon would end it.
    edits |= {token.start: (token.end + 1, "") for token in tokens if token.token_type == TokenType.SEMICOLON}
    for table in _tables(_parse(sql, tokens, "duckdb", max_depth)):
        parts = table.parts
        name = reads.table_name([part.name for part in parts])
        if any("start" not in part.meta for part in parts):
            raise reads.unclear_table(name[1])
        edits[parts[0].meta["start"]] = (parts[-1].meta["end"] + 1, name)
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
        if not isinstance(node, _INSPECTED):
            continue
        if isinstance(node, _WRITES):
            raise Invalid(READ_ONLY)
        if isinstance(node, exp.Anonymous):
            reads.require_function(node.name)
        if isinstance(node, exp.Describe | exp.Summarize) and not isinstance(node.this, _READS):
            raise Invalid("DESCRIBE and SUMMARIZE take a table or a query.")
        if isinstance(node, exp.Table | exp.Lateral):
            if isinstance(node, exp.Table) and isinstance(node.this, exp.Identifier | exp.Dot):
                if not _is_cte(node):
                    yield node
            elif not isinstance(node.this, (*_READS, exp.Unnest, exp.Explode, exp.GenerateSeries)):
                _check_table_function(node.this)


def _check_table_function(node: exp.Expr | None) -> None:
    reads.require_table_function(node.sql("duckdb").partition("(")[0] if isinstance(node, exp.Func) else "")


def _is_cte(table: exp.Table) -> bool:
    """A CTE is in scope in its query and in later CTEs; in itself, only in the recursive half of a union."""
    if table.db and (table.catalog or table.db.lower() != "recurring"):
        return False
    name = reads.folded(table.name)
    path: list[exp.Expr] = [table]
    while (parent := path[-1].parent) is not None:
        visible = []
        if isinstance(parent, exp.With) and isinstance(own := path[-1], exp.CTE):
            body = own.this.unnest()
            is_union = isinstance(body, exp.Union) and not body.args.get("by_name")
            recurs = parent.recursive and is_union and any(n is body.expression for n in path)
            if recurs and reads.folded(own.alias) == name:
                return not finds_unaided(table.name)
            visible = parent.expressions[: own.index or 0]
        elif (ctes := parent.args.get("with_")) and ctes is not path[-1]:
            visible = ctes.expressions
        if not table.db and any(reads.folded(cte.alias) == name for cte in visible):
            return not finds_unaided(table.name)
        path.append(parent)
    return False
