"""The workspace's settings."""

from typing import Any

from django import forms
from django.forms.models import model_to_dict
from django.http import HttpRequest, HttpResponse
from django.urls import path, reverse

from workspace import access
from workspace.access import Principal
from workspace.actions import previews, settings
from workspace.lakehouse import dialects
from workspace.models import Plan, ScopeEntry

from .base import bound, done, form_page, page
from .previews import confirm_if_lifting

_PLANS = {
    Plan.GROWTH: "Growth: grants are enforced",
    Plan.CUSTOM: "Custom: grants are enforced",
    Plan.STARTER: "Starter: every member is Manager on all data",
}


class SettingsForm(forms.Form):
    name = forms.CharField(max_length=100)
    default_dialect = forms.ChoiceField(
        label="Default SQL dialect",
        choices=list(dialects.LABELS.items()),
        help_text="For queries that name none.",
    )
    retention_days = forms.IntegerField(
        label="Days to keep activity",
        min_value=0,
        max_value=36_500,
        help_text="Older activity is deleted. 0 keeps it for ever.",
    )
    strict_scopes = forms.BooleanField(
        required=False,
        help_text="Scoped tokens also lose what their creator loses. When off, a scope is frozen.",
    )


class PlanForm(forms.Form):
    plan = forms.ChoiceField(choices=list(_PLANS.items()), widget=forms.RadioSelect)


@page("GET", "POST")
def workspace_settings(request: HttpRequest, principal: Principal) -> HttpResponse:
    access.require_admin(principal)

    def act(**fields: Any) -> HttpResponse:
        settings.change_settings(principal, **fields)
        return done(request, "The settings are saved.", reverse("settings"))

    form = SettingsForm(*bound(request), initial=model_to_dict(principal.workspace))
    held_back = access.stale(ScopeEntry.objects.all()) if principal.workspace.strict_scopes else []
    return form_page(request, form, act, "settings.html", held_back=held_back)


@page("GET", "POST")
def plan(request: HttpRequest, principal: Principal) -> HttpResponse:
    access.require_owner(principal)
    scoped = list(access.tokens(principal).live().filter(scoped=True))

    def act(plan: str) -> HttpResponse:
        revoking = [token for token in scoped if str(token.pk) in request.POST.get("revoke", "").split()]
        texts = (f"Change the plan to {Plan(plan).label}?", "Change plan", f"The plan is {Plan(plan).label}.")
        return confirm_if_lifting(request, principal, previews.set_plan(plan, revoking), *texts)

    form = PlanForm(*bound(request), initial={"plan": principal.workspace.plan})
    return form_page(request, form, act, "plan.html", title="Change the plan", submit="Change plan", scoped=scoped)


urlpatterns = [
    path("workspace/settings/", workspace_settings, name="settings"),
    path("workspace/settings/plan/", plan, name="plan"),
]
