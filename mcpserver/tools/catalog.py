"""Tools that list layers, tables and volumes."""

from typing import Annotated

from workspace import access
from workspace.access import Principal
from workspace.access.freshness import Lateness
from workspace.models import Resource, Table
from workspace.queries.rows import Amounts
from workspace.queries.search import matching

from .lists import PageToken, paged
from .registry import Result, tool

InLayer = Annotated[str | None, "Only this layer, such as raw."]


def _show(principal: Principal, resource: Resource) -> Result:
    return {
        "name": resource.full_name,
        "description": access.describe(principal, resource),
        "level": principal.level(resource).slug,
    }


def _show_table(principal: Principal, table: Table, amounts: Amounts, lateness: Lateness) -> Result:
    shown = _show(principal, table) | {
        "row_count": amounts.row_count(table),
        "updated_at": f"{table.updated_at:%Y-%m-%dT%H:%M:%SZ}",
        "restricted": access.is_restricted(principal, table),
    }
    if since := lateness.since(table):
        shown["behind_schedule_since"] = f"{since:%Y-%m-%dT%H:%M:%SZ}"
    return shown


@tool(read_only=True)
def list_layers(principal: Principal, page_token: PageToken = None) -> Result:
    """List the layers that you can reach. A layer is a schema: it holds tables and volumes of files.
    The level is "none" where you reach only some of what is inside."""
    return paged("layers", access.layers(principal), lambda layer: _show(principal, layer), page_token)


@tool(read_only=True)
def list_tables(
    principal: Principal,
    layer: InLayer = None,
    search: Annotated[str | None, "Words that the table's name or description must contain."] = None,
    page_token: PageToken = None,
) -> Result:
    """List the tables that you can query, with descriptions, row counts and freshness. To find the tables
    for a question, and their columns, use get_relevant_tables_ddl. Of a restricted table you see only some
    rows or values: explain_access says which. One with behind_schedule_since has missed an update: say so when you
    use it."""
    tables = matching(access.tables(principal), search or "").defer("columns", "primary_key")
    if layer:
        tables = tables.filter(layer=access.get_layer(principal, layer))
    amounts, lateness = Amounts(principal), Lateness(principal)
    return paged("tables", tables, lambda table: _show_table(principal, table, amounts, lateness), page_token)


@tool(read_only=True)
def list_volumes(principal: Principal, layer: InLayer = None, page_token: PageToken = None) -> Result:
    """List the volumes that you can read. A volume holds files, such as contracts or images."""
    volumes = access.volumes(principal)
    if layer:
        volumes = volumes.filter(layer=access.get_layer(principal, layer))
    return paged("volumes", volumes, lambda volume: _show(principal, volume), page_token)
