"""Tools that read rows."""

from typing import Annotated

from workspace import access, queries
from workspace.access import Principal

from .lists import PageToken
from .registry import Result, tool

Dialect = Annotated[str | None, "duckdb, athena, trino, bigquery or postgres. The default is whoami's default_dialect."]


@tool(read_only=True)
def execute_sql(
    principal: Principal,
    sql_query: Annotated[str, "One read-only statement. Name tables as layer.table."],
    dialect: Dialect = None,
    page_token: PageToken = None,
) -> Result:
    """Run one read-only SQL statement (SELECT, PIVOT, DESCRIBE, SUMMARIZE or EXPLAIN) and get its rows.
    Aggregate in SQL rather than paging through rows: a reply is small. Decimals and very large integers
    come as exact strings."""
    return queries.execute(principal, sql_query, dialect, page_token)


@tool(read_only=True)
def get_table_preview(
    principal: Principal,
    table_name: Annotated[str, "The table, as layer.table."],
    limit: Annotated[int, "How many rows."] = 10,
    page_token: PageToken = None,
) -> Result:
    """Show the first rows of a table, to learn how its values look."""
    return queries.preview(principal, access.get_table(principal, table_name), limit, page_token)
