"""The trash: bringing an entry back, or deleting it for good."""

from typing import Any
from uuid import UUID

from django import forms
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from workspace.access import Principal
from workspace.access import trash as rules
from workspace.actions import trash
from workspace.actions.outcomes import Keep, Outcome
from workspace.errors import Invalid

from .base import bound, done, form_page, page, paginate
from .outcomes import preview_then_apply


class UndeleteForm(forms.Form):
    name = forms.CharField(max_length=255, widget=forms.TextInput({"autocomplete": "off"}))


@page("GET")
def index(request: HttpRequest, principal: Principal) -> HttpResponse:
    found, words = rules.deletions(principal), request.GET.get("q", "").casefold().split()
    if words:  # an entry's full name is not stored, since its layer may be renamed
        texts = ((one, f"{one.name} {one.deletion.kind} {one.deletion.who}".casefold()) for one in rules.entries(found))
        listed = paginate(request, [one.deletion for one, text in texts if all(word in text for word in words)])
    else:
        listed = paginate(request, found)
    context = {"page": listed, "entries": rules.entries(listed), "days": settings.NEKT_TRASH_DAYS}
    return render(request, "trash.html", context)


@page("GET", "POST")
def undelete(request: HttpRequest, principal: Principal, pk: UUID) -> HttpResponse:
    entry = rules.get_entry(principal, str(pk))
    form = UndeleteForm(*bound(request), initial={"name": entry.item.name})
    context: dict[str, Any] = {"title": f"Undelete {entry.name}?"}

    def attempt(fields: dict[str, Any], keep: Keep) -> Outcome:
        return trash.undelete(principal, str(pk), None, fields["name"], keep)

    if not form.is_bound:
        try:
            context["outcome"] = attempt({"name": entry.item.name}, lambda outcome: False)
        except Invalid as obstacle:
            context["text"] = str(obstacle)
    return preview_then_apply(
        request, form, attempt, lambda outcome: (f"{outcome.name} is back.", reverse("trash")), "Undelete", **context
    )


@page("GET", "POST")
def erase(request: HttpRequest, principal: Principal, pk: UUID) -> HttpResponse:
    entry = rules.get_entry(principal, str(pk))

    def act() -> HttpResponse:
        trash.delete_for_good(principal, str(pk))
        return done(request, f"{entry.name} is deleted for good.", reverse("trash"))

    title, text = f"Delete {entry.name} for good?", "All that it holds goes, with its history. This cannot be undone."
    return form_page(request, None, act, title=title, text=text, submit="Delete for good", danger=True)


@page("GET", "POST")
def empty(request: HttpRequest, principal: Principal) -> HttpResponse:
    def act() -> HttpResponse:
        trash.empty(principal)
        return done(request, "The trash is empty.", reverse("trash"))

    text = (
        f"Every entry that you see in it ({rules.deletions(principal).count():,}) goes for good. This cannot be undone."
    )
    return form_page(request, None, act, title="Empty the trash?", text=text, submit="Delete for good", danger=True)


urlpatterns = [
    path("trash/", index, name="trash"),
    path("trash/empty/", empty, name="empty_trash"),
    path("trash/<uuid:pk>/undelete/", undelete, name="undelete"),
    path("trash/<uuid:pk>/delete/", erase, name="erase"),
]
