"""Conditions on dates: "in 2024", "since March 2024", "last month"."""

from datetime import date, timedelta

from .grammar import Clause
from .lexicon import nouns
from .query import Condition, Field, Term, require


def year_of(clause: Clause) -> int:
    number = clause.one("NUMBER")
    require(number and number.isdecimal() and 1000 <= int(number) <= 2999)
    return int(number)


def require_fine_enough(field: Field, unit: str) -> None:
    """A column named `month` says nothing of days or weeks."""
    coarse = {
        "week": ["week"],
        "month": ["month", "quarter", "year"],
        "quarter": ["quarter", "year"],
        "year": ["year"],
    }
    require(all(unit in coarse[word] for word in nouns(field.column.name) if word in coarse))


def _bounds(clause: Clause) -> tuple[str, str]:
    """The period's first day and the first day after it, as SQL."""
    unit = clause.one("UNIT")
    if clause.has("RELATIVE"):
        now, step = f"date_trunc('{unit}', current_date)", f"INTERVAL 1 {unit.upper()}"
        return (f"{now} - {step}", now) if clause.one("RELATIVE") else (now, f"{now} + {step}")
    if clause.has("PAST"):
        require(clause.one("NUMBER").isdecimal() and len(clause.one("NUMBER")) < 5)
        return f"current_date + 1 - INTERVAL {clause.one('NUMBER')} {unit.upper()}", "current_date + 1"
    if first := clause.one("DATE"):
        require(first < date.max)
        after = first + timedelta(days=1)
    elif month := clause.one("MONTH"):
        first = date(year_of(clause), month, 1)
        after = (first + timedelta(days=31)).replace(day=1)
    else:
        first, after = date(year_of(clause), 1, 1), date(year_of(clause) + 1, 1, 1)
    return f"DATE '{first}'", f"DATE '{after}'"


def conditions(field: Field, clause: Clause) -> list[Condition]:
    term, operator = Term(field), clause.one("WHEN", "ONWARD") or "="
    if field.column.is_number:
        require(not clause.has("MONTH", "UNIT"))
        return [Condition(term, operator, str(year_of(clause)))]
    require(field.column.is_time)
    by_day = clause.has("DATE", "PAST")
    require_fine_enough(field, "day" if by_day else clause.one("UNIT") or ("month" if clause.has("MONTH") else "year"))
    first, after = _bounds(clause)
    limits = {
        "=": [(">=", first), ("<", after)],
        ">": [(">=", after)],
        ">=": [(">=", first)],
        "<": [("<", first)],
        "<=": [("<", after)],
    }
    return [Condition(term, *limit) for limit in limits[operator]]
