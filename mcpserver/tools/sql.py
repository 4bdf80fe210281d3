"""Tools that read rows."""

import re
from typing import Annotated

from django.conf import settings

from workspace import access, queries
from workspace.access import Principal
from workspace.discovery import misspelling
from workspace.errors import Invalid
from workspace.lakehouse import dialects
from workspace.lakehouse.engine.pages import json_size

from .lists import PageToken
from .registry import Result, tool

Dialect = Annotated[str | None, "duckdb, athena, trino, bigquery or postgres. The default is whoami's default_dialect."]

PREVIEW_CELL_LENGTH = 200
_NOTHING = (None, 0, "0")
_NO_SUCH_FUNCTION = re.compile(r"Catalog Error: \w+ Function with name \S+ does not exist")


def _advice(principal: Principal, error: Invalid, dialect: str | None) -> str:
    is_missing = _NO_SUCH_FUNCTION.match(str(error))
    if is_missing and dialects.clean(dialect or principal.workspace.default_dialect) == "duckdb":
        return "This ran as DuckDB's SQL. If you wrote another's, pass dialect: postgres, athena, trino or bigquery."
    return ""


def _found_nothing(rows: list[list[object]]) -> bool:
    """No row, or the one row that counts and sums give for none."""
    return not rows or (len(rows) == 1 and all(cell in _NOTHING for cell in rows[0]))


def _may_be_misspelt(principal: Principal, sql: str, rows: list[list[object]]) -> bool:
    if "'" not in sql:
        return False
    return _found_nothing(rows) or misspelling.is_likely(principal, sql, queries.current_call().tables)


@tool(read_only=True)
def execute_sql(
    principal: Principal,
    sql_query: Annotated[str, "One read-only statement. Name tables as layer.table."],
    dialect: Dialect = None,
    page_token: PageToken = None,
) -> Result:
    """Run one read-only SQL statement (SELECT, PIVOT, DESCRIBE, SUMMARIZE or EXPLAIN) and get its rows.
    Aggregate in SQL rather than paging through rows: a reply is small. Decimals and very large integers
    come as exact strings. A hint may say how a value in a filter is really spelt."""
    try:
        result = queries.execute(principal, sql_query, dialect, page_token)
    except Invalid as error:
        if advice := _advice(principal, error, dialect):
            raise Invalid(f"{error}\n{advice}") from None
        raise
    if not page_token and _may_be_misspelt(principal, sql_query, result["data"]):
        from workspace.discovery import hints  # it imports numpy

        hint = hints.for_query(principal, sql_query, dialect)
        if hint and json_size(result | {"hint": hint}) <= settings.NEKT_REPLY_BYTES:
            result["hint"] = hint
    return result


@tool(read_only=True)
def get_table_preview(
    principal: Principal,
    table_name: Annotated[str, "The table, as layer.table."],
    limit: Annotated[int, "How many rows."] = 10,
    page_token: PageToken = None,
) -> Result:
    """Show the first rows of a table, to learn how its values look. Long texts and blobs are cut, and marked so:
    execute_sql gives them whole."""
    table = access.get_table(principal, table_name)
    return queries.preview(principal, table, limit, page_token, cell_length=PREVIEW_CELL_LENGTH)
