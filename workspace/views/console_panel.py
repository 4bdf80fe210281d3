"""The console's side panel: the caller's tables, and their own earlier queries. Each part loads when it is opened."""

from typing import Any, NamedTuple
from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from workspace import access
from workspace.access import Principal
from workspace.lakehouse import pasteable
from workspace.models import Table
from workspace.queries import history
from workspace.queries.search import matching

from .base import page, paginate

_AT_ONCE = 100


class Branch(NamedTuple):
    """One line of the tree."""

    kind: str  # layer, table or column
    label: str
    text: str  # what a click puts into the editor
    about: str = ""
    note: str = ""
    inside: str = ""  # the query string that lists what it holds
    is_restricted: bool = False


def _table(principal: Principal, table: Table, label: str) -> Branch:
    return Branch(
        "table",
        label,
        pasteable.dotted(table.layer.name, table.name),
        about=table.description,
        inside=urlencode({"table": table.full_name}),
        is_restricted=access.is_restricted(principal, table),
    )


def _tables(request: HttpRequest, principal: Principal) -> dict[str, Any]:
    tables, layer = access.tables(principal).defer("columns", "part_names"), request.GET.get("layer")
    if layer:
        tables = tables.filter(layer=access.get_layer(principal, layer))
    listed = paginate(request, matching(tables, request.GET.get("q", "")), _AT_ONCE)
    branches = [_table(principal, table, table.name if layer else table.full_name) for table in listed]
    return {"page": listed, "branches": branches, "what": "tables"}


def _columns(request: HttpRequest, principal: Principal) -> dict[str, Any]:
    shown = access.shown(principal, access.get_table(principal, request.GET["table"]))
    listed = paginate(request, shown.columns, _AT_ONCE)
    branches = [
        Branch("column", one["name"], pasteable.identifier(one["name"]), one.get("description", ""), one["type"])
        for one in listed
    ]
    return {"page": listed, "branches": branches, "what": "columns"}


def top_level(request: HttpRequest, principal: Principal) -> dict[str, Any]:
    listed = paginate(request, access.layers(principal).values_list("name", flat=True), _AT_ONCE)
    branches = [Branch("layer", name, pasteable.identifier(name), inside=urlencode({"layer": name})) for name in listed]
    return {"page": listed, "branches": branches, "what": "layers"}


@page("GET")
def schema(request: HttpRequest, principal: Principal) -> HttpResponse:
    if request.GET.get("table"):
        context = _columns(request, principal)
    elif request.GET.get("layer") or request.GET.get("q", "").strip():
        context = _tables(request, principal)
    else:
        context = top_level(request, principal)
    template = "console/branches.html" if request.headers.get("HX-Request") else "console/schema.html"
    return render(request, template, context | {"title": "Tables"})


@page("GET")
def past_queries(request: HttpRequest, principal: Principal) -> HttpResponse:
    context = {"title": "Your queries", "entries": history.of(principal, request.GET.get("q", ""))}
    return render(request, "console/history.html", context)


urlpatterns = [
    path("sql/schema/", schema, name="console_schema"),
    path("sql/history/", past_queries, name="console_history"),
]
