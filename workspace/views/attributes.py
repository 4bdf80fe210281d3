"""The dialog that sets one attribute of a member."""

from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import path

from workspace import access
from workspace.access import Principal, overview
from workspace.actions import attributes, previews
from workspace.queries.search import find
from workspace.templatetags.ui import some

from .base import bound, form_page, page
from .previews import confirm_if


class AttributeForm(forms.Form):
    name = forms.CharField(
        widget=forms.TextInput({"list": "choices", "autocomplete": "off"}),
        help_text="A row filter calls it :name.",
    )
    values = forms.CharField(
        required=False,
        widget=forms.Textarea({"rows": 4}),
        help_text="One on each line. A row matches any of them. Leave it empty to remove the attribute.",
    )


def _listed(values: list[str]) -> str:
    return some(values) or "not set"


@page("GET", "POST")
def set_attribute(request: HttpRequest, principal: Principal, pk: int) -> HttpResponse:
    access.require_manage_people(principal)
    user, known = find(access.members(principal), pk, "member"), request.GET.get("name", "")

    def act(name: str, values: str) -> HttpResponse:
        name, listed = attributes.clean_name(name), [line for line in values.splitlines() if line.strip()]
        message = f"The attribute {name} of {user} is {'saved' if listed else 'removed'}."
        return confirm_if(
            lambda impact: bool(impact.losses or impact.lifted or impact.stale),
            request,
            principal,
            previews.set_attribute(user, name, listed),
            f"Change the attribute {name} of {user}?",
            "Change it",
            message,
            warning=f"From: {_listed(user.attributes.get(name, []))}. To: {_listed(listed)}.",
        )

    form = AttributeForm(*bound(request), initial={"name": known, "values": "\n".join(user.attributes.get(known, []))})
    form.fields["name"].disabled = bool(known)
    choices = [(name, "Used by a row filter") for name in overview.attributes_in_use(principal)]
    return form_page(request, form, act, title=f"Attribute of {user}", submit="Save", choices=choices)


urlpatterns = [path("workspace/members/<int:pk>/attribute/", set_attribute, name="set_attribute")]
