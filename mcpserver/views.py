"""The MCP Server page: the endpoint, tokens and connected apps."""

from datetime import timedelta
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path
from django.utils import timezone

from workspace import access
from workspace.access import Principal, budgets
from workspace.actions import tokens
from workspace.errors import Invalid, NotFound
from workspace.models import ScopeEntry, Token
from workspace.queries.search import find, matching
from workspace.views import reach
from workspace.views.base import bound, current_tab, done, form_page, page
from workspace.views.fields import budget_field
from workspace.views.tokens import token_page

from .setup import snippets

_OFFERED = 50
_PLACEHOLDER = "YOUR_TOKEN"
_MAX_ID = 2**63 - 1
_KINDS = {
    "full_access": "Full access: whatever you reach, following later grants and revokes",
    "scoped": "Scoped: only the tables that you choose, frozen",
}
_LIFETIMES = {7: "In 7 days", 30: "In 30 days", 90: "In 90 days", 365: "In a year", "": "Never"}


class TokenForm(forms.Form):
    name = forms.CharField(max_length=100, help_text="Where it is used, such as Cursor on my laptop.")
    kind = forms.ChoiceField(choices=list(_KINDS.items()), widget=forms.RadioSelect, initial="full_access")
    days = forms.TypedChoiceField(
        label="Expires", choices=list(_LIFETIMES.items()), coerce=int, required=False, initial=90
    )
    daily_mb = budget_field()
    read_only = forms.BooleanField(
        label="Read-only", required=False, help_text="Refused by every tool that writes or runs something."
    )
    api_access = forms.BooleanField(
        label="API access",
        required=False,
        help_text="Also opens the REST API, which can change access. Never hand it to an agent.",
    )


class BudgetForm(forms.Form):
    daily_mb = budget_field()


def _token(principal: Principal, pk: int) -> Token:
    return find(access.tokens(principal), pk, "token")


def _picker(principal: Principal, chosen: list[str], words: str = "") -> dict[str, Any]:
    """Context for `tokens/picker.html`: the chosen tables, then reachable ones that match."""
    found = matching(access.tables(principal), words).values_list("layer__name", "name")[: _OFFERED + 1]
    offered = [f"{layer}.{name}" for layer, name in found]
    return {
        "chosen": chosen,
        "offered": [one for one in offered[:_OFFERED] if one not in chosen],
        "more": len(offered) > _OFFERED,
    }


def _secret_page(request: HttpRequest, token: Token, secret: str) -> HttpResponse:
    return render(request, "tokens/secret.html", {"token": token, "secret": secret, "snippets": snippets(secret)})


@page("GET")
def overview(request: HttpRequest, principal: Principal) -> HttpResponse:
    tabs = {"tokens": "Your tokens", "apps": "Connected apps"} | (
        {"everyone": "Everyone's"} if principal.is_admin else {}
    )
    tab, found = current_tab(request, tabs), access.tokens(principal)
    if tab != "everyone":
        found = found.filter(user=principal.user, application__isnull=tab == "tokens")
    context = {
        "endpoint": access.mcp_url(),
        "tabs": tabs,
        "tab": tab,
        "snippets": snippets(_PLACEHOLDER),
        "placeholder": _PLACEHOLDER,
    }
    return render(request, "tokens/index.html", context | token_page(request, found))


@page("GET", "POST")
def create_token(request: HttpRequest, principal: Principal) -> HttpResponse:
    chosen = request.POST.getlist("tables")

    def act(
        name: str, kind: str, days: int | None, daily_mb: int | None, read_only: bool, api_access: bool
    ) -> HttpResponse:
        assert principal.user
        scoped = kind == "scoped"
        token, secret = tokens.create_token(
            principal,
            principal.user,
            name,
            tables=chosen if scoped else None,
            read_only=read_only,
            api_access=api_access and not scoped,
            expires_at=timezone.now() + timedelta(days=days) if days else None,
            daily_mb=daily_mb,
        )
        return _secret_page(request, token, secret)

    return form_page(request, TokenForm(*bound(request)), act, "tokens/new.html", **_picker(principal, chosen))


@page("POST")
def picker(request: HttpRequest, principal: Principal) -> HttpResponse:
    context = _picker(principal, request.POST.getlist("tables"), request.POST.get("q", ""))
    return render(request, "tokens/choices.html", context)


@page("GET")
def token(request: HttpRequest, principal: Principal, pk: int) -> HttpResponse:
    found = _token(principal, pk)
    context = {
        "token": found,
        "tabs": reach.TABS,
        "budget": budgets.own(found),
        "own": found.user == principal.user,
        "stale": access.stale(found.scope.all()),
    }
    if found.is_live:
        context |= reach.reach_page(request, access.for_token(pk), current_tab(request, reach.TABS))
    return render(request, "tokens/detail.html", context)


@page("GET", "POST")
def edit_scope(request: HttpRequest, principal: Principal, pk: int) -> HttpResponse:
    found = _token(principal, pk)
    if not found.scoped:
        raise Invalid("A full access token has no scope.")
    held = sorted(entry.table.full_name for entry in found.scope.select_related("table__layer"))
    chosen = request.POST.getlist("tables") if request.method == "POST" else held

    def act() -> HttpResponse:
        tokens.set_scope(principal, found, chosen)
        return done(request, "The scope is saved. The secret is the same.")

    own = found.user == principal.user
    context = _picker(principal, chosen) if own else {"chosen": chosen, "narrowing": True}
    return form_page(request, None, act, "tokens/scope.html", title=f"Scope of {found}", submit="Save scope", **context)


@page("POST")
def narrow(request: HttpRequest, principal: Principal, pk: int, table: int) -> HttpResponse:
    entry = (
        ScopeEntry.objects.filter(token=min(pk, _MAX_ID), table=min(table, _MAX_ID))
        .select_related("token", "table")
        .first()
    )
    if entry is None:
        raise NotFound("The token was not found.")
    tokens.remove_from_scope(principal, entry.token, entry.table)
    return done(request, f"{entry.table} is no longer in the scope of {entry.token}.")


@page("GET", "POST")
def rotate(request: HttpRequest, principal: Principal, pk: int) -> HttpResponse:
    found = _token(principal, pk)
    access.require_own_token(principal, found.user)
    text = "The old secret stops working at once. The token keeps its name, scope and expiry."

    def act() -> HttpResponse:
        return _secret_page(request, found, tokens.rotate_token(principal, found))

    return form_page(request, None, act, title=f"Rotate {found}?", text=text, submit="Rotate")


@page("GET", "POST")
def revoke(request: HttpRequest, principal: Principal, pk: int) -> HttpResponse:
    found = _token(principal, pk)
    verb, past = ("Disconnect", "disconnected") if found.application_id else ("Revoke", "revoked")

    def act() -> HttpResponse:
        tokens.revoke_token(principal, found)
        return done(request, f"{found} is {past}.")

    text = "Its next call is refused. This cannot be undone."
    return form_page(request, None, act, title=f"{verb} {found}?", text=text, submit=verb, danger=True)


@page("GET", "POST")
def set_budget(request: HttpRequest, principal: Principal, pk: int) -> HttpResponse:
    found = _token(principal, pk)

    def act(daily_mb: int | None) -> HttpResponse:
        tokens.set_budget(principal, found, daily_mb)
        return done(request, f"The budget of {found} is saved.")

    form = BudgetForm(*bound(request), initial={"daily_mb": found.daily_mb})
    return form_page(request, form, act, title=f"Budget of {found}", submit="Save")


urlpatterns = [
    path("mcp-server/", overview, name="mcp_server"),
    path("mcp-server/new/", create_token, name="create_token"),
    path("mcp-server/picker/", picker, name="picker"),
    path("mcp-server/tokens/<int:pk>/", token, name="token"),
    path("mcp-server/tokens/<int:pk>/scope/", edit_scope, name="edit_scope"),
    path("mcp-server/tokens/<int:pk>/remove/<int:table>/", narrow, name="narrow_token"),
    path("mcp-server/tokens/<int:pk>/budget/", set_budget, name="token_budget"),
    path("mcp-server/tokens/<int:pk>/rotate/", rotate, name="rotate_token"),
    path("mcp-server/tokens/<int:pk>/revoke/", revoke, name="revoke_token"),
]
