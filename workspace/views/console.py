"""The SQL console. It takes the same path as `execute_sql`."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from workspace import access, queries
from workspace.access import Principal
from workspace.lakehouse import dialects, names
from workspace.queries.metering import metered

from .base import bound, form_page, page


class ConsoleForm(forms.Form):
    sql = forms.CharField(label="SQL", widget=forms.Textarea({"rows": 8, "class": "mono", "spellcheck": "false"}))
    dialect = forms.ChoiceField(choices=list(dialects.LABELS.items()), widget=forms.Select({"aria-label": "Dialect"}))
    page_token = forms.CharField(required=False)


@page("GET", "POST")
def console(request: HttpRequest, principal: Principal) -> HttpResponse:
    initial: dict[str, Any] = {"dialect": principal.workspace.default_dialect}
    if request.GET.get("table"):
        table = access.get_table(principal, request.GET["table"])
        initial = {
            "sql": f"SELECT *\nFROM {names.quote(table.layer.name, table.name)}\nLIMIT 100",
            "dialect": "duckdb",
        }
    form = ConsoleForm(*bound(request), initial=initial)

    def act(sql: str, dialect: str, page_token: str) -> HttpResponse:
        with queries.audited(principal, "execute_sql"):
            result = metered(principal, lambda: queries.execute(principal, sql, dialect, page_token))
        return render(request, "console.html", {"form": form, "result": result})

    return form_page(request, form, act, "console.html")


urlpatterns = [path("sql/", console, name="console")]
