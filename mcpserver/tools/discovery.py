"""Tools that find tables, write SQL and search the manual. Search is imported on first use: it is heavy."""

from typing import Annotated

from django.conf import settings

from workspace import queries
from workspace.access import Principal
from workspace.errors import Invalid
from workspace.lakehouse.engine.pages import json_size

from .registry import Result, tool

_ENVELOPE = 300  # bytes of a reply that are not its content


@tool(read_only=True)
def get_relevant_tables_ddl(
    principal: Principal,
    question: Annotated[str | None, "What you want to know, in plain words."] = None,
    selected_tables: Annotated[list[str] | None, "Return exactly these tables, as layer.table."] = None,
    limit: Annotated[int, "How many tables to find for the question, up to 50."] = 5,
) -> Result:
    """Find the tables that a question needs, best first, each with its CREATE TABLE statement: columns,
    types, keys and descriptions. Call it before you write SQL. Give a question, or selected_tables."""
    from workspace.discovery.tables import Reachable

    if not (question or selected_tables):
        raise Invalid("Give a question, or selected_tables.")
    catalog = Reachable(principal)
    tables = catalog.select(selected_tables) if selected_tables else catalog.search(question or "", limit)
    names = [table.full_name for table in tables]
    queries.current_call().touch(names)
    room = settings.NEKT_REPLY_BYTES - _ENVELOPE - json_size(names)
    return {"tables": names, "ddls": catalog.ddls(tables, room)}


@tool(read_only=True)
def generate_sql(
    principal: Principal,
    question: Annotated[str, "One question about the data, in plain words."],
    selected_tables: Annotated[list[str] | None, "Use only these tables, as layer.table."] = None,
) -> Result:
    """Write a DuckDB query for a question, checked against the real tables but not run: pass it to
    execute_sql with dialect duckdb. Read the explanation first. When it cannot be sure, sql is null and you
    get the relevant ddls, to write the query yourself."""
    from workspace.discovery import generation

    made = generation.generate(principal, question, selected_tables or [], settings.NEKT_REPLY_BYTES - _ENVELOPE)
    return {
        "sql": made.sql,
        "is_valid": made.sql is not None,
        "explanation": made.explanation,
        "tables": made.tables,
        "generator": made.generator,
    } | ({"dialect": "duckdb"} if made.sql else {"ddls": made.ddls})


@tool(read_only=True)
def ask_about_nekt(
    principal: Principal, question: Annotated[str, "A question about this product, in plain words."]
) -> Result:
    """Search this product's manual: access rules, tokens, loading data, pipelines, settings and limits.
    It knows nothing of the company's data."""
    from workspace.discovery import manual

    sections: list[Result] = []
    for passage in manual.search(question):
        section = {"title": " > ".join(passage.headings), "text": passage.text, "page": passage.document}
        if not sections or json_size([*sections, section]) <= settings.NEKT_REPLY_BYTES - _ENVELOPE:
            sections.append(section)
    return {"sections": sections}
