"""The one shape of query that the generator writes, as SQL and in words."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..ddl import identifier, table_name
from ..schema import Column, Key, Schema
from ..words import split


class Unread(Exception):
    """This way of reading the question does not hold, or leaves a doubt."""


def require(condition: object) -> None:
    if not condition:
        raise Unread


class Field(NamedTuple):
    table: Schema
    column: Column


class Held(NamedTuple):
    """A value of the question, as one column spells it."""

    field: Field
    spellings: tuple[str, ...]


class Scope(NamedTuple):
    """A table, alone or with one that it points to. A row of the join is a row of `base`."""

    base: Schema
    parent: Schema | None = None
    key: Key | None = None
    pointers: frozenset[Field] = frozenset()  # numbers that only stand for a row, as `orders.customer` may

    @property
    def tables(self) -> list[Schema]:
        return [self.base, self.parent] if self.parent else [self.base]


class Term(NamedTuple):
    """A column, an aggregate or time bucket of one, or with no field the count of rows."""

    field: Field | None
    function: str = ""

    @property
    def is_aggregate(self) -> bool:
        return self.function in ("count", "distinct", "sum", "avg", "median", "min", "max")


COUNT = Term(None, "count")


class Condition(NamedTuple):
    term: Term
    operator: str
    operand: str  # SQL


@dataclass
class Query:
    scope: Scope
    select: list[Term] = field(default_factory=list)  # empty for every column of the base
    distinct: bool = False
    conditions: list[Condition] = field(default_factory=list)
    group: list[Term] = field(default_factory=list)
    order: Term | None = None
    descending: bool = False
    limit: int | None = None
    # How the question put it, which says where to look for a second reading.
    mentions: list[Schema] = field(default_factory=list)
    values: list[Held] = field(default_factory=list)
    bare_values: list[Held] = field(default_factory=list)  # those that came without their column
    bare_columns: list[Field] = field(default_factory=list)  # those that came without their table

    def sql(self) -> str:
        base, parent, key, _ = self.scope
        shown = ", ".join(map(self._output, self.select)) or (f"{self._alias(base)}.*" if parent else "*")
        lines = [f"SELECT DISTINCT {shown}" if self.distinct else f"SELECT {shown}", f"FROM {table_name(base)}"]
        if parent and key:
            left, right = self._alias(base), self._alias(parent)
            pairs = zip(key.columns, key.target_columns, strict=True)
            on = " AND ".join(f"{left}.{identifier(a)} = {right}.{identifier(b)}" for a, b in pairs)
            lines[-1] += f" AS {left}\nJOIN {table_name(parent)} AS {right} ON {on}"
        direction = " DESC" if self.descending else ""
        clauses = {
            "WHERE": self._conditions(on_groups=False),
            "GROUP BY": ", ".join(map(self._expression, self.group)),
            "HAVING": self._conditions(on_groups=True),
            "ORDER BY": self._expression(self.order) + direction if self.order else "",
            "LIMIT": self.limit,
        }
        return "\n".join(lines + [f"{keyword} {text}" for keyword, text in clauses.items() if text])

    def explanation(self) -> str:
        base, parent = self.scope.base, self.scope.parent
        parts = [f"Reads {base.full_name}"]
        if parent:
            parts.append(f"joined to {parent.full_name} by its key (rows with no match are left out)")
        if where := self._conditions(on_groups=False):
            parts.append(f"keeps the rows where {where}")
        if self.group:
            parts.append(f"groups by {' and '.join(map(self._expression, self.group))}")
        if having := self._conditions(on_groups=True):
            parts.append(f"keeps the groups where {having}")
        if self.order and self.limit:
            end = "highest" if self.descending else "lowest"
            parts.append(f"takes the {self.limit} with the {end} {self._expression(self.order)} (ties are cut)")
        returns = ", ".join(map(self._expression, self.select)) or "every column"
        return f"{', '.join(parts)}, and returns {returns}. It applies no rule from the context documents."

    def _conditions(self, on_groups: bool) -> str:
        return " AND ".join(
            f"{self._expression(term)} {operator} {operand}"
            for term, operator, operand in self.conditions
            if term.is_aggregate == on_groups
        )

    def _alias(self, table: Schema) -> str:
        first, second = (t.name[0].lower() if t.name[0].isalpha() else "t" for t in self.scope.tables)
        if table == self.scope.base:
            return identifier(first)
        return identifier(f"{second}2" if first == second else second)

    def _expression(self, term: Term) -> str:
        if not term.field:
            return "count(*)"
        column = identifier(term.field.column.name)
        if self.scope.parent:
            column = f"{self._alias(term.field.table)}.{column}"
        if term.function == "distinct":
            return f"count(DISTINCT {column})"
        if term.is_aggregate or term.function == "year":
            return f"{term.function}({column})"
        return f"CAST(date_trunc('{term.function}', {column}) AS DATE)" if term.function else column

    def _output(self, term: Term) -> str:
        if not term.function:
            return self._expression(term)
        if not term.is_aggregate:
            name = term.function
        elif term.field:
            name = "_".join([term.function, *split(term.field.column.name)])
        else:
            name = "_".join([*split(self.scope.base.name), "count"])
        return f"{self._expression(term)} AS {identifier(name)}"
