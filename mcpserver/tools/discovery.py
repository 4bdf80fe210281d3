"""Tools that find tables, write SQL and search the manual. Search is imported on first use: it is heavy."""

from typing import Annotated

from django.conf import settings

from workspace import access, queries
from workspace.access import Principal
from workspace.errors import Invalid
from workspace.lakehouse import names
from workspace.lakehouse.engine.pages import json_size

from .registry import Result, tool

_ENVELOPE = 300  # bytes of a reply that are not its content


def _marked(principal: Principal, result: Result) -> Result:
    """Add which of the call's tables were seen through a restriction, if any."""
    if not access.cuts(principal):
        return result
    tables = access.get_tables(principal, map(names.split_table, queries.current_call().tables))
    restricted = [str(table) for table in tables if access.is_restricted(principal, table)]
    return result | {"restricted": restricted} if restricted else result


@tool(read_only=True)
def get_relevant_tables_ddl(
    principal: Principal,
    question: Annotated[str | None, "What you want to know, in plain words."] = None,
    selected_tables: Annotated[list[str] | None, "Return exactly these tables, as layer.table."] = None,
    limit: Annotated[int, "How many tables to find for the question, up to 50."] = 5,
) -> Result:
    """Call this first, with the user's question. It gives all that you need to write the SQL: the tables, best
    first, as CREATE TABLE statements with row counts, keys and real values; the stored values that the question
    names; the joins; and the company's definitions. Give a question, selected_tables, or both."""
    from workspace.discovery import briefing

    if not (question or selected_tables):
        raise Invalid("Give a question, or selected_tables.")
    room = settings.NEKT_REPLY_BYTES - _ENVELOPE
    found = briefing.prepare(principal, question or "", selected_tables or [], limit, room)
    queries.current_call().touch(found.tables)
    return _marked(principal, found._asdict()) if found.tables else {"tables": [], "ddls": []}


@tool(read_only=True)
def search_values(
    principal: Principal,
    text: Annotated[str, "A name or other short text. Case, accents and a small typo do not matter."],
    tables: Annotated[list[str] | None, "Look only in these tables, as layer.table."] = None,
) -> Result:
    """Find which tables and columns hold a value, and how it is spelt there, best first."""
    from workspace.discovery import briefing

    found, notice = briefing.search_values(principal, text, tables or [], settings.NEKT_REPLY_BYTES - _ENVELOPE)
    queries.current_call().touch(value["table"] for value in found)
    return _marked(principal, {"values": found, "notice": notice} if notice else {"values": found})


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
    result: Result = {
        "sql": made.sql,
        "is_valid": made.sql is not None,
        "explanation": made.explanation,
        "tables": made.tables,
        "generator": made.generator,
    }
    return _marked(principal, result | ({"dialect": "duckdb"} if made.sql else {"ddls": made.ddls}))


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
