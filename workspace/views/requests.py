"""Requests for access: asking, one's own, and the inbox of those who decide."""

import uuid
from datetime import datetime

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from workspace import access
from workspace.access import Principal
from workspace.access import requests as rules
from workspace.access.restrictions import WHOLE
from workspace.actions import ends, grants, previews, requests
from workspace.models import Level, Table

from .base import bound, current_tab, done, form_page, page, paginate
from .permissions import GrantForm
from .previews import confirm_if
from .restrictions import RESTRICTED, to_editor

_DURATIONS = {1: "A day", 7: "A week", 30: "30 days", 90: "90 days", "": "No end"}


class AskForm(forms.Form):
    resource = forms.CharField(
        label="Layer, table or volume",
        max_length=300,
        help_text="As layer, layer.table or layer/volume. If you do not know its name, give one word, such as sales.",
    )
    level = forms.ChoiceField(choices=[(level.slug, level.label) for level in Level if level])
    days = forms.TypedChoiceField(
        label="For", choices=list(_DURATIONS.items()), coerce=int, empty_value=None, required=False, initial=30
    )
    reason = forms.CharField(widget=forms.Textarea({"rows": 3}), help_text="Its Managers, or an admin, will read this.")


class DeclineForm(forms.Form):
    reason = forms.CharField(widget=forms.Textarea({"rows": 3}), help_text="They read this, but not who wrote it.")


@page("GET")
def request_list(request: HttpRequest, principal: Principal) -> HttpResponse:
    tabs = {"inbox": "To decide", "own": "Your requests"}
    if not (principal.is_admin or rules.inbox(principal).exists()):
        del tabs["inbox"]
    tab = current_tab(request, tabs)
    found = paginate(request, rules.inbox(principal) if tab == "inbox" else rules.own(principal), 20)
    shown = map(rules.resolved, found) if tab == "inbox" else found
    context = {"tabs": tabs, "tab": tab, "page": found, "rows": [(one, rules.status_of(one)) for one in shown]}
    return render(request, "requests/list.html", context)


@page("GET", "POST")
def ask(request: HttpRequest, principal: Principal) -> HttpResponse:
    def act(resource: str, level: str, days: int | None, reason: str) -> HttpResponse:
        made = requests.ask(principal, resource, reason, grants.parse_level(level), days)
        return done(request, f"You have asked for {made.name}.", f"{reverse('requests')}?tab=own")

    form = AskForm(*bound(request), initial={"resource": request.GET.get("resource", "")})
    return form_page(request, form, act, title="Request access", submit="Send the request")


@page("GET", "POST")
def approve(request: HttpRequest, principal: Principal, pk: uuid.UUID) -> HttpResponse:
    asked = rules.to_decide(principal, pk)
    resource, levels = requests.resource_of(asked), access.grantable_levels(principal)

    def act(level: str, until: datetime | None) -> HttpResponse:
        if level == RESTRICTED:
            return to_editor(request, {"resource": resource, "user": asked.user, "request": asked.pk}, until)
        wanted = grants.parse_level(level)
        warning = " ".join(grants.what_it_lifts(access.direct(asked.user, resource), WHOLE, until))
        return confirm_if(
            lambda impact: bool(warning or impact.losses or impact.lifted),
            request,
            principal,
            previews.approve(asked, wanted, ends_at=until),
            f"Make {asked.user} {wanted.label} on {resource}?",
            "Approve",
            f"{asked.user} is {wanted.label} on {resource}{ends.until(until)}.",
            reverse("requests"),
            warning,
        )

    initial = {"level": min(asked.wanted, max(levels)).slug, "until": asked.days and ends.in_days(asked.days)}
    form = GrantForm(*bound(request), levels=levels, restrictable=isinstance(resource, Table), initial=initial)
    del form.fields["holder"]
    context = {"title": f"{asked.user} on {resource}", "verdict": access.explain_user(asked.user, resource)}
    return form_page(request, form, act, "permissions/grant.html", submit="Approve", asked=asked, **context)


@page("GET", "POST")
def decline(request: HttpRequest, principal: Principal, pk: uuid.UUID) -> HttpResponse:
    asked = rules.to_decide(principal, pk)

    def act(reason: str) -> HttpResponse:
        requests.decline(principal, asked, reason)
        return done(request, f"The request of {asked.user} is declined.", reverse("requests"))

    title = f"Decline {asked.user} on {asked.name}?"
    return form_page(request, DeclineForm(*bound(request)), act, title=title, submit="Decline", danger=True)


@page("POST")
def withdraw(request: HttpRequest, principal: Principal, pk: uuid.UUID) -> HttpResponse:
    requests.withdraw(principal, pk)
    return done(request, "The request is withdrawn.")


urlpatterns = [
    path("workspace/requests/", request_list, name="requests"),
    path("workspace/requests/new/", ask, name="request_access"),
    path("workspace/requests/<uuid:pk>/approve/", approve, name="approve_request"),
    path("workspace/requests/<uuid:pk>/decline/", decline, name="decline_request"),
    path("workspace/requests/<uuid:pk>/withdraw/", withdraw, name="withdraw_request"),
]
