"""A filter, bound to a table's columns and to one member's attributes."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from workspace.errors import Invalid
from workspace.lakehouse import names
from workspace.lakehouse.slices.cut import EVERY_ROW, Column

from . import literals
from .filters import Comparison, Filter, Operand
from .literals import Value

Attributes = Mapping[str, Sequence[str]]
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Test:
    column: str
    operator: str
    values: frozenset[Value]

    @property
    def sql(self) -> str:
        test = f"{names.quote(self.column)} {self.operator}"
        if not self.values:
            return test
        return f"{test} ({', '.join(value.sql for value in sorted(self.values))})"

    @property
    def bound(self) -> Value:
        """The one value of an ordering."""
        return min(self.values)


@dataclass(frozen=True)
class All:
    parts: tuple["Condition", ...]

    @property
    def sql(self) -> str:
        return " AND ".join(f"({part.sql})" for part in self.parts) or EVERY_ROW


@dataclass(frozen=True)
class Either:
    parts: tuple["Condition", ...]

    @property
    def sql(self) -> str:
        return " OR ".join(f"({part.sql})" for part in self.parts) or "FALSE"


Condition = Test | All | Either
ALWAYS, NEVER = All(()), Either(())


def find_column(columns: Sequence[Column], name: str) -> Column:
    """Its exact spelling first: a table may have both É and é."""
    exact = [column for column in columns if column.name == name]
    matches = exact or [column for column in columns if names.key(column.name) == names.key(name)]
    if len(matches) != 1:
        raise Invalid(f"The table has no column {name[:200]!r}.")
    return matches[0]


def _values(operand: Operand, column: Column, attributes: Attributes | None) -> list[Value]:
    place = f"the column {column.name}, which is {column.type}"
    if operand.kind != "attribute":
        value = literals.read(operand.value, column.type)
        if value and operand.kind == "bare" and not literals.takes_bare_values(column.type):
            raise Invalid(f"{operand} does not fit {place}. Write it in single quotes.")
        if value is None:
            raise Invalid(f"{str(operand)[:200]} does not fit {place}.")
        return [value]
    if attributes is None:
        return []
    if not (texts := attributes.get(operand.value)):
        raise Invalid(f"The attribute {operand.value} is not set.")
    found = [value for text in texts if (value := literals.read(text, column.type))]
    if len(found) < len(texts):
        raise Invalid(f"A value of the attribute {operand.value} does not fit {place}.")
    return found


def _test(comparison: Comparison, columns: Sequence[Column], attributes: Attributes | None) -> Test:
    column = find_column(columns, comparison.column)
    values = {value for operand in comparison.operands for value in _values(operand, column, attributes)}
    if comparison.operator in _ORDER and len(values) > 1:
        name = comparison.operands[0].value
        raise Invalid(f"The attribute {name} has several values, and {column.name} {comparison.operator} needs one.")
    return Test(column.name, comparison.operator, frozenset(values))


def bind(found: Filter, columns: Sequence[Column], attributes: Attributes | None) -> Condition:
    """Raises `Invalid` if any part of it does not fit. With no attributes, it only checks the other parts."""
    if isinstance(found, Comparison):
        return _test(found, columns, attributes)
    parts = tuple(bind(part, columns, attributes) for part in found.parts)
    return All(parts) if found.word == "AND" else Either(parts)


def tested(condition: Condition) -> tuple[str, ...]:
    """The columns that it looks at."""
    if isinstance(condition, Test):
        return (condition.column,)
    return tuple(sorted({name for part in condition.parts for name in tested(part)}))


def both(first: Condition, second: Condition) -> Condition:
    if implies(first, second):
        return first
    return second if implies(second, first) else All((first, second))


def _passes(value: Value, test: Test) -> bool:
    if test.operator in _ORDER:
        return _ORDER[test.operator](value.plain, test.bound.plain)
    return (value in test.values) == (test.operator == "IN")


def _test_implies(first: Test, second: Test) -> bool:
    if first.column != second.column or "IS NULL" in (first.operator, second.operator):
        return False
    if second.operator == "IS NOT NULL":
        return True
    if first.operator == second.operator == "IN":
        return first.values <= second.values
    if first.operator == "IN":
        return all(_passes(value, second) for value in first.values)
    if first.operator == second.operator == "NOT IN":
        return second.values <= first.values
    if {first.operator, second.operator} in ({"<"}, {"<="}, {"<", "<="}, {">"}, {">="}, {">", ">="}):
        return _passes(first.bound, second)
    return False


@lru_cache(maxsize=4096)  # also what keeps nested conditions from taking exponential time
def implies(first: Condition, second: Condition) -> bool:
    """Whether every row that meets the first must meet the second. Where that is hard to tell, it says no."""
    if first == second:
        return True
    if isinstance(first, Either):
        return all(implies(part, second) for part in first.parts)
    if isinstance(second, All):
        return all(implies(first, part) for part in second.parts)
    if isinstance(second, Either) and any(implies(first, part) for part in second.parts):
        return True
    if isinstance(first, All):
        return any(implies(part, second) for part in first.parts)
    if isinstance(second, Test):
        return _test_implies(first, second)
    if first.operator != "IN":
        return False
    tests = [part for part in second.parts if isinstance(part, Test) and part.column == first.column]
    comparing = [test for test in tests if test.values]
    return all(any(_passes(value, test) for test in comparing) for value in first.values)
