"""The catalog: layers, tables and volumes, as far as the viewer reaches."""

from collections import Counter
from typing import Any, NamedTuple

from django.conf import settings
from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from workspace import access
from workspace.access import Principal, history, sources, table_use
from workspace.access.freshness import Lateness
from workspace.errors import Refusal
from workspace.models import Layer, Level, Table, Volume
from workspace.queries.calls import turned_away
from workspace.queries.rows import Amounts
from workspace.queries.search import matching

from . import first_steps, search, table_rows
from .base import current_tab, page, paginate, searched
from .keys import keys_tab
from .permissions import permissions_tab
from .table_lineage import lineage_tab

_TABS = {
    "layer": {"tables": "Tables", "volumes": "Volumes"},
    "table": {"columns": "Columns", "preview": "Preview", "profile": "Profile", "keys": "Keys", "lineage": "Lineage"},
    "volume": {"files": "Files"},
}


class _Listed(NamedTuple):
    item: Table | Volume
    level: Level
    row_count: int | None = None
    restricted: bool = False


def _contents(request: HttpRequest, principal: Principal, kind: str, layer: Layer | None = None) -> dict[str, Any]:
    """Context for `catalog/contents.html`."""
    rows: Any = access.tables(principal).defer("columns") if kind == "tables" else access.volumes(principal)
    found = paginate(request, matching(rows.filter(layer=layer) if layer else rows, request.GET.get("q", "")))
    amounts = Amounts(principal)

    def listed(one: Table | Volume) -> _Listed:
        if isinstance(one, Volume):
            return _Listed(one, principal.level(one))
        return _Listed(one, principal.level(one), amounts.row_count(one), access.is_restricted(principal, one))

    return {"page": found, "rows": [listed(one) for one in found]}


@page("GET")
def catalog(request: HttpRequest, principal: Principal) -> HttpResponse:
    tabs = {"layers": "Layers", "tables": "All tables", "volumes": "All volumes"}
    tab = current_tab(request, tabs)
    context = {
        "tabs": tabs,
        "tab": tab,
        "steps": first_steps.to_show(request, principal),
        "admins": access.admins(),
        "may_load": access.allows(access.require_somewhere_to_load, principal),
    }
    if tab != "layers":
        return render(request, "catalog/index.html", context | _contents(request, principal, tab))
    if request.GET.get("q", "").strip():
        return render(request, "catalog/index.html", context | search.results(request, principal))
    found = paginate(request, access.layers(principal))
    tables, volumes = (
        Counter(dict(rows.filter(layer__in=list(found)).order_by().values_list("layer").annotate(Count("pk"))))
        for rows in (access.tables(principal), access.volumes(principal))
    )
    layers = [
        (one, access.describe(principal, one), principal.level(one), tables[one.pk], volumes[one.pk]) for one in found
    ]
    return render(request, "catalog/index.html", context | {"page": found, "layers": layers})


def _columns(request: HttpRequest, principal: Principal, table: Table) -> dict[str, Any]:
    keys, words = access.relations(principal).filter(table=table), request.GET.get("q", "").casefold()
    targets = {column: key.target for key in keys for column in key.columns}
    shown, cut = access.shown(principal, table), access.cut_of(principal, table)
    columns = [
        {
            **column,
            "primary": column["name"] in shown.primary_key,
            "target": targets.get(column["name"]),
            "masked": cut and not cut.is_clear(column["name"]),
        }
        for column in shown.columns
        if words in f"{column['name']} {column['description']}".casefold()
    ]
    return {"page": paginate(request, columns, 100)}


def _table_tab(request: HttpRequest, principal: Principal, table: Table, tab: str) -> dict[str, Any]:
    if tab == "preview":
        return table_rows.preview_tab(request, principal, table)
    if tab == "profile":
        return table_rows.profile_tab(request, principal, table)
    if tab == "keys":
        return keys_tab(principal, table)
    if tab == "lineage":
        return lineage_tab(principal, table)
    if tab == "history":
        versions = history.versions(principal, table).defer("columns", "description")
        return {"page": paginate(request, versions), "days": settings.NEKT_HISTORY_DAYS}
    if tab == "usage":
        uses = table_use.of(principal, table)
        return {"page": paginate(request, uses.members), "since": uses.since}
    return _columns(request, principal, table)


@page("GET")
def resource(request: HttpRequest, principal: Principal, name: str) -> HttpResponse:
    try:
        found = access.get_resource(principal, name)
    except Refusal as refusal:
        if action := table_rows.ACTIONS.get(request.GET.get("tab", "")):
            turned_away(principal, action, refusal, name)
        raise
    tabs, level = dict(_TABS[found.kind]), principal.level(found)
    if isinstance(found, Table) and level >= Level.EDITOR:
        tabs["history"] = "History"
    if isinstance(found, Table) and level >= Level.MANAGER:
        tabs["usage"] = "Usage"
    tabs["permissions"] = "Permissions"
    tab = current_tab(request, tabs)
    if tab == "permissions":
        content = permissions_tab(request, principal, found)
    elif isinstance(found, Layer):
        content = _contents(request, principal, tab, found)
    elif isinstance(found, Volume):
        content = {"page": paginate(request, searched(request, access.files(principal).filter(volume=found), "key"))}
    else:
        content = _table_tab(request, principal, found, tab)
    context: dict[str, Any] = {
        "resource": found,
        "description": access.describe(principal, found),
        "tabs": tabs,
        "tab": tab,
    }
    if isinstance(found, Table):
        amounts = Amounts(principal)
        context |= {"row_count": amounts.row_count(found), "size": amounts.size(found)}
        context["restricted"] = access.is_restricted(principal, found)
        context["may_sync"] = access.allows(sources.feed_to_sync, principal, found)
        context["late_since"] = Lateness(principal).since(found)
    rights = {"held": level, "may_edit": level >= Level.EDITOR, "may_delete": level >= Level.MANAGER}
    return render(request, "catalog/resource.html", context | rights | content)


urlpatterns = [
    path("catalog/", catalog, name="catalog"),
    path("catalog/<path:name>/", resource, name="resource"),
]
