"""The tabs of a table that read its rows: the preview, with its order and filters, and the profile."""

from typing import Any, NamedTuple

from django.http import HttpRequest

from workspace import access, queries
from workspace.access import Principal
from workspace.errors import Invalid, Refusal
from workspace.lakehouse.names import literal, quote
from workspace.models import Table
from workspace.queries import distributions
from workspace.queries.metering import metered

from .base import paginate

PREVIEW_ROWS = 50
_PROFILED_COLUMNS = 20
_MOST_FILTERS = 10
ACTIONS = {"preview": "get_table_preview", "profile": "profile_table"}  # what the activity log calls each tab


class _Test(NamedTuple):
    label: str
    sql: str


_TESTS = {
    "contains": _Test("contains", "contains(lower({column}::VARCHAR), lower({value}))"),
    "is": _Test("is", "{column} = {value}"),
    "is_not": _Test("is not", "{column} IS DISTINCT FROM {value}"),
    "from": _Test("is at least", "{column} >= {value}"),
    "to": _Test("is at most", "{column} <= {value}"),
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


def _preview_sql(table: Table, columns: list[str], filters: list[_Filter], order: str, descending: bool) -> str:
    def named(column: str) -> str:
        if column not in columns:
            raise Invalid(f"{table} has no column {column[:200]!r}.")
        return quote(column)

    conditions = []
    for column, test, value in filters:
        if test not in _TESTS:
            raise Invalid(f"{test[:200]!r} is not a filter.")
        conditions.append(_TESTS[test].sql.format(column=named(column), value=literal(value)))
    sql = f"SELECT * FROM {quote(table.layer.name, table.name)}"
    if conditions:
        sql += f" WHERE {' AND '.join(conditions)}"
    if order:
        sql += f" ORDER BY {named(order)} {'DESC' if descending else 'ASC'} NULLS LAST"
    return f"{sql} LIMIT {PREVIEW_ROWS}"


def preview_tab(request: HttpRequest, principal: Principal, table: Table) -> dict[str, Any]:
    columns = [column["name"] for column in access.shown(principal, table).columns]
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
            context["result"] = metered(principal, lambda: queries.execute(principal, sql, "duckdb"))
    except Refusal as refusal:
        context["problem"] = str(refusal)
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
