"""The tabs of a table that read its rows: the preview, with its order and filters, and the profile."""

import re
from typing import Any, NamedTuple

from django.http import HttpRequest

from workspace import access, queries
from workspace.access import Principal
from workspace.errors import Invalid, Refusal
from workspace.lakehouse import families
from workspace.lakehouse.names import literal, quote
from workspace.models import Table
from workspace.queries import distributions
from workspace.queries.gathering import gathered

from .base import paginate

PREVIEW_ROWS = 50
_PROFILED_COLUMNS = 20
_MOST_FILTERS = 10
_NUMERAL = re.compile(r"-?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
ACTIONS = {"preview": "get_table_preview", "profile": "profile_table"}  # what the activity log calls each tab


class _Test(NamedTuple):
    label: str
    sql: str
    compares: bool = False  # with a value of the column's type


_TESTS = {
    "contains": _Test("contains", "contains(lower({column}::VARCHAR), lower({value}))"),
    "is": _Test("is", "{column} = {value}", compares=True),
    "is_not": _Test("is not", "{column} IS DISTINCT FROM {value}", compares=True),
    "from": _Test("is at least", "{column} >= {value}", compares=True),
    "to": _Test("is at most", "{column} <= {value}", compares=True),
    "null": _Test("is null", "{column} IS NULL"),
    "not_null": _Test("is not null", "{column} IS NOT NULL"),
}


class _Filter(NamedTuple):
    column: str
    test: str
    value: str


def _filters(request: HttpRequest) -> list[_Filter]:
    """A row of the form with no column chosen is no filter."""
    given = zip(*map(request.GET.getlist, _Filter._fields), strict=False)
    return [_Filter(*one) for one in given if one[0]][:_MOST_FILTERS]


def _operand(one: _Filter, column_type: str) -> str:
    """As plain text it would be cast to the column's type, and 1.5 would find the row of 2."""
    if families.NUMBER.fullmatch(column_type):
        if not _NUMERAL.fullmatch(one.value.strip()):
            raise Invalid(f"{one.column} holds numbers, and {one.value[:200]!r} is not one. Write it as 1234.5.")
        return f"({one.value.strip()})"
    return f"{literal(one.value)}::TIMESTAMP" if column_type == "DATE" else literal(one.value)


def _preview_sql(table: Table, types: dict[str, str], filters: list[_Filter], order: str, descending: bool) -> str:
    def named(column: str) -> str:
        if column not in types:
            raise Invalid(f"{table} has no column {column[:200]!r}.")
        return quote(column)

    conditions = []
    for one in filters:
        if one.test not in _TESTS:
            raise Invalid(f"{one.test[:200]!r} is not a filter.")
        column, test = named(one.column), _TESTS[one.test]
        value = _operand(one, types[one.column]) if test.compares else literal(one.value)
        conditions.append(test.sql.format(column=column, value=value))
    sql = f"SELECT * FROM {quote(table.layer.name, table.name)}"
    if conditions:
        sql += f" WHERE {' AND '.join(conditions)}"
    if order:
        sql += f" ORDER BY {named(order)} {'DESC' if descending else 'ASC'} NULLS LAST"
    return f"{sql} LIMIT {PREVIEW_ROWS}"


def preview_tab(request: HttpRequest, principal: Principal, table: Table) -> dict[str, Any]:
    columns = {column["name"]: column["type"] for column in access.shown(principal, table).columns}
    filters, order, descending = _filters(request), request.GET.get("order", ""), bool(request.GET.get("descending"))
    context: dict[str, Any] = {
        "columns": columns,
        "tests": _TESTS,
        "filters": [*filters, _Filter("", "contains", "")],
        "order": order,
        "descending": descending,
        "limit": PREVIEW_ROWS,
    }
    try:
        with queries.audited(principal, ACTIONS["preview"], queries.Call(target=table.full_name)):
            sql = _preview_sql(table, columns, filters, order, descending)
            context["result"] = gathered(principal, sql)
    except Refusal as refusal:
        context["problem"] = str(refusal).partition("LINE 1:")[0].strip()  # the reader wrote no SQL
    return context


def profile_tab(request: HttpRequest, principal: Principal, table: Table) -> dict[str, Any]:
    words = request.GET.get("q", "").casefold()
    columns = [column for column in access.shown(principal, table).columns if words in column["name"].casefold()]
    found = paginate(request, columns, _PROFILED_COLUMNS)
    context: dict[str, Any] = {"page": found, "sample_rows": distributions.SAMPLE_ROWS}
    try:
        with queries.audited(principal, ACTIONS["profile"], queries.Call(target=table.full_name)):
            context["profile"] = distributions.of(principal, table, list(found))
    except Refusal as refusal:
        context["problem"] = str(refusal)
    return context
