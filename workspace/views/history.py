"""Rolling a table back, and renaming or moving a resource."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import path, reverse

from workspace import access
from workspace.access import Principal, history
from workspace.actions import moves, replacements, versions
from workspace.actions.outcomes import Keep, Outcome
from workspace.models import Layer, Level, Table

from .base import bound, done, form_page, page
from .outcomes import preview_then_apply


class RenameForm(forms.Form):
    layer = forms.ChoiceField(help_text="Moving it changes who reaches it. You need Editor on the other layer.")
    name = forms.CharField(max_length=128, widget=forms.TextInput({"autocomplete": "off"}))
    field_order = ["name", "layer"]


@page("GET", "POST")
def rollback(request: HttpRequest, principal: Principal) -> HttpResponse:
    table, number = (
        access.get_table(principal, request.GET.get("resource", ""), Level.EDITOR),
        request.GET.get("to", ""),
    )
    earlier = history.get_version(principal, table, int(number[:12]) if number.isdecimal() else None)

    def act() -> HttpResponse:
        versions.rollback(principal, table, earlier.number)
        return done(request, f"{table} is rolled back to version {earlier.number}.")

    columns = [(column["name"], column["type"]) for column in earlier.columns]
    return form_page(
        request,
        None,
        act,
        "changes/rollback.html",
        title=f"Roll {table} back to version {earlier.number}?",
        text="Its rows, descriptions and keys become the newest version. The current one stays in the history.",
        change=replacements.compare(principal, table, columns, earlier.row_count),
        submit="Roll back",
    )


@page("GET", "POST")
def rename(request: HttpRequest, principal: Principal) -> HttpResponse:
    resource = access.get_resource(principal, request.GET.get("resource", ""), Level.MANAGER)
    form = RenameForm(*bound(request), initial={"name": resource.name})
    if isinstance(resource, Layer):
        del form.fields["layer"]
    else:
        layers = sorted({resource.layer.name, *access.layers(principal, Level.EDITOR).values_list("name", flat=True)})
        form.fields["layer"].choices = [(name, name) for name in layers]  # type: ignore[attr-defined]
        form.initial["layer"] = resource.layer.name

    def attempt(fields: dict[str, Any], keep: Keep) -> Outcome:
        separator = "." if isinstance(resource, Table) else "/"
        new = f"{fields['layer']}{separator}{fields['name']}" if "layer" in fields else fields["name"]
        return moves.rename(principal, resource, new, keep)

    def finish(outcome: Outcome) -> tuple[str, str]:
        return f"{resource} is now {outcome.name}.", reverse("resource", args=[outcome.name])

    title = f"Rename {resource}" if isinstance(resource, Layer) else f"Rename or move {resource}"
    warning = "Its contents and grants stay. Whatever outside this workspace uses the old name has to be changed."
    return preview_then_apply(request, form, attempt, finish, "Rename", title=title, warning=warning)


urlpatterns = [
    path("catalog/-/rollback/", rollback, name="rollback"),
    path("catalog/-/rename/", rename, name="rename"),
]
