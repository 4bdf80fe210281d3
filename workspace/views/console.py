"""The SQL console. Its queries pass the same two walls as an agent's."""

import uuid
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.urls import path

from workspace import access, queries
from workspace.access import Principal
from workspace.access import pipelines as pipeline_rules
from workspace.errors import Forbidden, Invalid, NotFound, Refusal
from workspace.lakehouse import dialects, pasteable
from workspace.lakehouse.engine.jobs import Format, Sort
from workspace.queries import canceling, exports, faults, history, sheets

from . import console_panel, editor
from .base import bound, page
from .editor import CodeField, draft_owner, first_error

_FORMATS = {Format.CSV: "CSV", Format.EXCEL: "Excel", Format.PARQUET: "Parquet"}


class ConsoleForm(forms.Form):
    sql = CodeField("sql", "SELECT * FROM layer.table", label="SQL", error_messages={"required": "The SQL is empty."})
    dialect = forms.ChoiceField(choices=list(dialects.LABELS.items()), widget=forms.Select({"aria-label": "Dialect"}))
    page_token = forms.CharField(required=False)
    sort = forms.IntegerField(required=False)  # a column's place, from 1. Negative for descending
    ticket = forms.UUIDField(required=False)  # by which another request can cancel this one
    export = forms.ChoiceField(required=False, choices=[(kind.value, label) for kind, label in _FORMATS.items()])


def _show(request: HttpRequest, principal: Principal, status: int = 200, **context: Any) -> HttpResponse:
    context["formats"] = _FORMATS
    if "Nekt-Part" in request.headers:  # the page's script asks, and keeps the rest of the page
        return render(request, "console/outcome.html", context, status=status)
    context["draft_owner"] = draft_owner(principal)
    context["may_save"] = access.allows(pipeline_rules.require_create_somewhere, principal)
    return render(request, "console.html", context | console_panel.top_level(request, principal), status=status)


def _initial(request: HttpRequest, principal: Principal) -> dict[str, str]:
    if not request.GET.get("table"):
        return {"dialect": principal.workspace.default_dialect}
    table = access.get_table(principal, request.GET["table"])
    return {"sql": f"SELECT *\nFROM {pasteable.dotted(table.layer.name, table.name)}\nLIMIT 100", "dialect": "duckdb"}


def _answer(
    principal: Principal,
    sql: str,
    dialect: str,
    page_token: str,
    sort: int | None,
    ticket: uuid.UUID | None,
    export: str,
) -> sheets.Viewed | HttpResponseBase:
    order = Sort(abs(sort), sort < 0) if sort else None
    call = queries.Call(cancel=canceling.flag(principal, ticket))
    with queries.audited(principal, "export" if export else history.ACTION, call):
        if export:
            return exports.download(principal, sql, dialect, Format(export), order)
        if page_token:
            return sheets.turn(principal, page_token)
        call.detail["dialect"] = dialect
        return sheets.first(principal, sql, dialect, order)


@page("GET", "POST")
def console(request: HttpRequest, principal: Principal) -> HttpResponseBase:
    form = ConsoleForm(*bound(request), initial=_initial(request, principal))
    if not form.is_bound:
        return _show(request, principal, form=form)
    if not form.is_valid():
        return _show(request, principal, Invalid.http_status, form=form, fault=first_error(form))
    asked = form.cleaned_data
    try:
        answer = _answer(principal, **asked)
    except Refusal as refusal:
        status = refusal.http_status if isinstance(refusal, Forbidden | NotFound) else Invalid.http_status
        return _show(request, principal, status, form=form, fault=faults.of_refusal(asked["sql"], refusal))
    if isinstance(answer, sheets.Viewed):
        return _show(request, principal, form=form, asked=asked, viewed=answer)
    return answer


urlpatterns = [path("sql/", console, name="console"), *editor.urlpatterns, *console_panel.urlpatterns]
