"""A table's Lineage tab: where it comes from, and what depends on it."""

from typing import Any

from workspace.access import Principal, dependents, history, sources
from workspace.models import Level, Table
from workspace.models.pipelines import Pipeline
from workspace.pipelines import lineage, overview

_MOST_STEPS = 8


def _chain(principal: Principal, table: Table, upstream: bool) -> set[Pipeline]:
    """The pipelines that lead to the table, or from it. It stops at one that the principal does not see."""
    found: set[Pipeline] = set()
    tables = {table.pk}
    for _ in range(_MOST_STEPS):
        step = set(dependents.pipelines_using(principal, tables, is_output=upstream)) - found
        if not step:
            break
        found |= step
        ends = [end for one in step for end in (one.version.inputs if upstream else one.version.outputs)]
        tables = {end.table_id for end in ends if end.table_id}
    return found


def lineage_tab(principal: Principal, table: Table) -> dict[str, Any]:
    pipelines = sorted(_chain(principal, table, True) | _chain(principal, table, False), key=lambda one: one.pk)
    tables = {table.pk, *(end.table_id for one in pipelines for end in one.version.inputs if end.table_id)}
    feeds = list(sources.feeds(principal).filter(table_id__in=tables))
    is_editor = principal.level(table) >= Level.EDITOR
    return {
        "picture": lineage.draw(overview.summaries(principal, pipelines), feeds=feeds),
        "dependents": dependents.of(principal, [table]),
        "feed": next((feed for feed in feeds if feed.table_id == table.pk), None),
        "last_version": history.versions(principal, table).first() if is_editor else None,
    }
