"""Editing the description of a layer, table, volume or column: in a dialog, or where it stands."""

from dataclasses import dataclass

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from workspace import access
from workspace.access import Principal
from workspace.actions import catalog
from workspace.errors import Invalid, NotFound
from workspace.models import Level, Resource, Table

from .base import bound, done, form_page, page


class DescriptionForm(forms.Form):
    description = forms.CharField(
        required=False,
        widget=forms.Textarea({"rows": 4}),
        help_text="Agents read this to choose what to query.",
    )


@dataclass(frozen=True)
class _Described:
    resource: Resource
    column: str | None
    text: str

    def save(self, principal: Principal, text: str) -> None:
        if self.column is None:
            catalog.describe(principal, self.resource, text)
        else:
            catalog.describe(principal, self.resource, columns={self.column: text})


def _described(request: HttpRequest, principal: Principal) -> _Described:
    resource = access.get_resource(principal, request.GET.get("resource", ""), Level.EDITOR)
    column = request.GET.get("column")
    if column is None:
        return _Described(resource, None, resource.description)
    for one in resource.columns if isinstance(resource, Table) else ():
        if one["name"] == column:
            return _Described(resource, column, one["description"])
    raise NotFound(f"{resource} has no such column.")


@page("GET", "POST")
def describe(request: HttpRequest, principal: Principal) -> HttpResponse:
    found = _described(request, principal)

    def act(description: str) -> HttpResponse:
        found.save(principal, description)
        return done(request, "The description is saved.")

    form = DescriptionForm(*bound(request), initial={"description": found.text})
    return form_page(request, form, act, title=f"Describe {found.column or found.resource}", submit="Save")


@page("GET", "POST")
def describe_in_place(request: HttpRequest, principal: Principal) -> HttpResponse:
    """Gives the form that takes the text's place. After a save, or with `shown`, it gives the text again."""

    def shown() -> HttpResponse:
        context = vars(_described(request, principal.refreshed())) | {"may_edit": True, "was_edited": True}
        return render(request, "catalog/description.html", context)

    if request.method == "GET" and "shown" in request.GET:
        return shown()
    found = _described(request, principal)

    def act(description: str) -> HttpResponse:
        if request.POST.get("before", found.text).split() != found.text.split():
            raise Invalid(f"Someone has changed it meanwhile, to “{found.text}”. Save again to replace that.")
        found.save(principal, description)
        return shown()

    form = DescriptionForm(*bound(request), initial={"description": found.text})
    return form_page(request, form, act, "catalog/description_form.html", **vars(found))


urlpatterns = [
    path("catalog/-/describe/", describe, name="describe"),
    path("catalog/-/describe/in-place/", describe_in_place, name="describe_in_place"),
]
