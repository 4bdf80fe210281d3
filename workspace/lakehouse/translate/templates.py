"""Rewrites are written as DuckDB's SQL, with `:a`, `:b` and so on for their arguments."""

from collections.abc import Callable, Container
from functools import lru_cache
from itertools import pairwise
from typing import NoReturn

from sqlglot import exp
from sqlglot.dialects.duckdb import DuckDB
from sqlglot.tokens import Token, TokenType

from workspace.errors import Invalid

# By `name/number of arguments`, or by `name` for any number.
Calls = dict[str, str | Callable[..., exp.Expr]]

_HIDDEN = "\0"  # no SQL holds it
_OPERATORS = (exp.Binary, exp.Unary, exp.Predicate, exp.AtTimeZone, exp.Interval)


def refuse(what: str) -> NoReturn:
    raise Invalid(f"{what[:200]} cannot be translated faithfully. Write it another way, or use the dialect duckdb.")


def hide_calls(tokens: list[Token], names: Container[str] | None = None) -> list[Token]:
    """Makes sqlglot parse these functions, or all but casts, as unknown ones, whose arguments stay as given."""
    for token, after in pairwise(tokens):
        name = token.text.lower()
        if after.token_type != TokenType.L_PAREN or token.token_type in (TokenType.STRING, TokenType.IDENTIFIER):
            continue
        if name in names if names is not None else token.token_type == TokenType.VAR and name != "cast":
            token.token_type, token.text = TokenType.VAR, _HIDDEN + token.text
    return tokens


def reveal_calls(tree: exp.Expr) -> exp.Expr:
    for node in tree.walk():
        if isinstance(name := node.args.get("this"), str) and not node.is_string:
            node.set("this", name.removeprefix(_HIDDEN))
    return tree


@lru_cache(maxsize=512)
def _parse(template: str) -> exp.Expr:
    duckdb = DuckDB()
    tree = duckdb.parser().parse(hide_calls(duckdb.tokenize(template)), template)[0]
    assert tree
    return reveal_calls(tree)


def _enclosed(node: exp.Expr) -> exp.Expr:
    return exp.Paren(this=node) if isinstance(node, _OPERATORS) and not isinstance(node, exp.Paren) else node


def fill(template: str, *arguments: exp.Expr | str) -> exp.Expr:
    """A `str` argument becomes a string literal. The caller's text must never be part of the template."""
    tree = exp.Paren(this=_parse(template).copy())
    for slot in list(tree.find_all(exp.Placeholder)):
        value = arguments[ord(slot.name) - ord("a")]
        slot.replace(exp.Literal.string(value) if isinstance(value, str) else _enclosed(value.copy()))
    return _enclosed(tree.this.pop())


def is_text(node: exp.Expr | None) -> bool:
    return node is not None and (node.is_string or isinstance(node, exp.RawString))


def text(node: exp.Expr, what: str) -> str:
    """The value of an argument that has to be translated itself."""
    if not is_text(node):
        refuse(f"{what} that is not a string literal")
    return node.name
