"""A table exactly as a chosen member or token sees it."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from workspace import access
from workspace.access import Principal
from workspace.errors import Refusal
from workspace.models import Table
from workspace.queries import trials
from workspace.queries.rows import Amounts

from .base import page


def _seen(request: HttpRequest, admin: Principal, subject: Principal, table: Table) -> dict[str, Any]:
    given = request.GET.get("offset", "")
    offset = int(given) if given.isascii() and given.isdigit() and len(given) < 15 else 0
    context: dict[str, Any] = {"subject": subject, "verdict": access.explain(subject, table)}
    try:
        result = trials.view_as(admin, subject, table, offset)
    except Refusal as refusal:
        return context | {"problem": str(refusal)}
    total, end = Amounts(subject).row_count(table), offset + result["row_count"]
    return context | {
        "result": result,
        "total": total,
        "first": offset + 1,
        "end": end,
        "previous": str(max(0, offset - trials.PAGE_ROWS)) if offset else "",
        "has_next": end < (total or 0),
    }


@page("GET")
def view_as(request: HttpRequest, principal: Principal) -> HttpResponse:
    access.require_view_as(principal)
    table = access.get_table(principal, request.GET.get("table", ""))
    email, token = request.GET.get("user"), request.GET.get("token")
    context = {
        "table": table,
        "emails": access.members(principal).filter(is_active=True).values_list("email", "name"),
        "scoped": access.tokens(principal).live().filter(scope__table=table)[:20],
    }
    if email or token:
        context |= _seen(request, principal, access.viewed_as(principal, email, token), table)
    return render(request, "restrictions/view_as.html", context)


urlpatterns = [path("workspace/view-as/", view_as, name="view_as")]
