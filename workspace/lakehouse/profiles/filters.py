"""Finds where a query compares a column with a text. This runs in a query worker."""

from collections.abc import Iterator
from typing import NamedTuple

import sqlglot
from sqlglot import exp


class Filter(NamedTuple):
    column: str
    operator: str  # "=" or "LIKE"
    text: str


def _sides(test: exp.Predicate) -> list[tuple[object, object]]:
    if isinstance(test, exp.In):
        return [(test.this, one) for one in test.expressions]
    if isinstance(test, exp.EQ):
        return [(test.this, test.expression), (test.expression, test.this)]
    return [(test.this, test.expression)]


def in_query(sql: str) -> Iterator[Filter]:
    """Of bare columns only: `lower(name) = 'x'` says nothing of how a name is spelt."""
    try:
        tree = sqlglot.parse_one(sql, "duckdb")
    except sqlglot.errors.SqlglotError:
        return
    renamed = {alias.alias.lower() for alias in tree.find_all(exp.Alias) if alias.alias != alias.this.name}
    for test in tree.find_all(exp.EQ, exp.In, exp.Like):
        for column, text in _sides(test):
            if not (isinstance(column, exp.Column) and isinstance(text, exp.Literal) and text.is_string):
                continue
            if column.table or column.name.lower() not in renamed:
                yield Filter(column.name, "LIKE" if isinstance(test, exp.Like) else "=", text.this)
