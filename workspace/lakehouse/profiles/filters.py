"""Finds where a query compares a column with a text. This runs in a query worker."""

from collections.abc import Iterator
from typing import NamedTuple

import sqlglot
from sqlglot import exp

from ..names import key


class Filter(NamedTuple):
    column: str
    operator: str  # "=" or "LIKE"
    text: str
    tables: tuple[str, ...]  # the keys of the full names of those that the column may be in. Empty if not known


def _sides(test: exp.Condition) -> list[tuple[object, object]]:
    if isinstance(test, exp.In):
        return [(test.this, one) for one in test.expressions]
    if isinstance(test, exp.EQ | exp.NEQ):
        return [(test.this, test.expression), (test.expression, test.this)]
    return [(test.this, test.expression)]


def _tables_of(column: exp.Column) -> tuple[str, ...]:
    """The stored tables that the column's own SELECT reads, or the one that its qualifier names."""
    select = column.parent_select
    while select:
        sources = [one for one in select.find_all(exp.Table, exp.Subquery) if one.parent_select is select]
        if column.table:
            sources = [one for one in sources if key(one.alias_or_name) == key(column.table)]
        if sources:
            return tuple(key(f"{one.db}.{one.name}") for one in sources if isinstance(one, exp.Table) and one.db)
        select = select.parent_select
    return ()


def in_query(sql: str) -> Iterator[Filter]:
    """Of bare columns only: `lower(name) = 'x'` says nothing of how a name is spelt."""
    try:
        tree = sqlglot.parse_one(sql, "duckdb")
    except sqlglot.errors.SqlglotError:
        return
    renamed = {alias.alias.lower() for alias in tree.find_all(exp.Alias) if alias.alias != alias.this.name}
    for test in tree.find_all(exp.EQ, exp.NEQ, exp.In, exp.Like):
        for column, text in _sides(test):
            if not (isinstance(column, exp.Column) and isinstance(text, exp.Literal) and text.is_string):
                continue
            tables = _tables_of(column)
            if (column.table and tables) or column.name.lower() not in renamed:
                yield Filter(column.name, "LIKE" if isinstance(test, exp.Like) else "=", text.this, tables)
