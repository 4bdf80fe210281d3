"""Other dialects as DuckDB's. sqlglot translates the syntax; the rewrites here keep the meaning, or refuse.

Each dialect has `CALLS`, the functions that sqlglot must not interpret, and `rewrite`, for any other node.
"""

from sqlglot import Dialect, exp
from sqlglot.dialects.postgres import Postgres
from sqlglot.dialects.trino import Trino
from sqlglot.errors import ErrorLevel
from sqlglot.tokens import Token

from . import bigquery, postgres, trino
from .templates import fill, hide_calls, refuse, reveal_calls


class _PostgresTokenizer(Postgres.Tokenizer):
    IDENTIFIERS = ['"', "`"]


class _TrinoTokenizer(Trino.Tokenizer):
    IDENTIFIERS = ['"', "`"]


_RULES = {
    "bigquery": (bigquery.CALLS, bigquery.rewrite),
    "postgres": (postgres.CALLS, postgres.rewrite),
    "trino": (trino.CALLS, trino.rewrite),
}
_BACKTICKS = {"postgres": _PostgresTokenizer, "trino": _TrinoTokenizer}
_FUNCTIONS = {dialect: {key.partition("/")[0] for key in calls} for dialect, (calls, _) in _RULES.items()}


def grammar(dialect: str) -> str:
    """Athena's queries are Trino's."""
    return "trino" if dialect == "athena" else dialect


def tokenize(sql: str, dialect: str) -> list[Token]:
    source = Dialect.get_or_raise(dialect)
    tokenizer = _BACKTICKS.get(dialect, source.tokenizer_class)
    return hide_calls(tokenizer(dialect=source).tokenize(sql), _FUNCTIONS[dialect])


def to_duckdb(tree: exp.Expr, dialect: str) -> str:
    calls, rewrite = _RULES[dialect]
    reveal_calls(tree)
    _name_results(tree, dialect)
    _restore_subscripts(tree, dialect)
    for node in reversed(list(tree.dfs())[1:]):  # children first, and never what a rewrite has made
        if isinstance(node, exp.Anonymous) and (name := node.name.lower()) in _FUNCTIONS[dialect]:
            arguments = node.expressions
            rule = calls.get(f"{name}/{len(arguments)}") or calls.get(name)
            if rule is None:
                refuse(f"{name}() with {len(arguments)} arguments")
            node.replace(fill(rule, *arguments) if isinstance(rule, str) else rule(*arguments))
        elif (better := rewrite(node)) is not None:
            node.replace(better)
    return tree.sql("duckdb", comments=False, unsupported_level=ErrorLevel.RAISE)


def _restore_subscripts(tree: exp.Expr, dialect: str) -> None:
    """sqlglot shifts the subscripts that it can tell are integers, and back. It cannot tell after a rewrite."""
    for node in reversed(list(tree.find_all(exp.Bracket))):
        if node.args.get("offset") is None:
            first = Dialect.get_or_raise(dialect).INDEX_OFFSET
            node.set("expressions", exp.apply_index_offset(node.this, node.expressions, first, dialect=dialect))
            node.set("offset", first)


def _name_results(tree: exp.Expr, dialect: str) -> None:
    """DuckDB names a result after its expression, which a rewrite would make unreadable."""
    for column in list(tree.selects) if isinstance(tree, exp.Query) else []:
        if isinstance(column, exp.Func | exp.Binary | exp.Unary | exp.Window | exp.Filter) and not column.is_star:
            name = column.sql(dialect, comments=False, normalize_functions="lower", unsupported_level=ErrorLevel.IGNORE)
            column.replace(exp.alias_(column, name, quoted=True))
