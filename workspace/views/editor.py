"""The server's side of the code editor, which the console and the pipeline pages share."""

import uuid
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.urls import path, reverse_lazy
from django.utils.crypto import salted_hmac

from workspace import queries
from workspace.access import Principal
from workspace.errors import Invalid
from workspace.queries import canceling, completion
from workspace.queries.faults import Fault

from .base import page

_NEAR = 20_000  # characters that completion reads on each side of the cursor


class CodeField(forms.CharField):
    """A textarea, over which `editor.js` lays an editor."""

    def __init__(self, language: str, placeholder: str, **options: Any) -> None:
        attributes = {
            "class": "mono",
            "rows": 8,
            "placeholder": placeholder,
            "spellcheck": "false",
            "autocapitalize": "off",
            "autocomplete": "off",
            "data-language": language,
            "data-completions": reverse_lazy("completions"),
        }
        super().__init__(strip=False, widget=forms.Textarea(attributes), **options)

    def to_python(self, value: Any) -> str:
        """A browser sends each line's end as two characters, which would shift the place of an error."""
        return (super().to_python(value) or "").replace("\r\n", "\n")


def draft_owner(principal: Principal) -> str:
    """The browser keeps a query under this, and drops it when it meets another."""
    return salted_hmac("console-draft", principal.identity).hexdigest()


def first_error(form: forms.BaseForm) -> Fault:
    return Fault(str(next(iter(form.errors.values()))[0]))


@page("POST")
def completions(request: HttpRequest, principal: Principal) -> HttpResponse:
    """By POST, because addresses end up in logs."""
    before, after = request.POST.get("before", "")[-_NEAR:], request.POST.get("after", "")[:_NEAR]
    if request.POST.get("language") == "python":
        found = completion.in_python(principal, before)
    else:
        found = completion.in_sql(principal, before, after)
    return JsonResponse(found._asdict() | {"offers": [offer._asdict() for offer in found.offers]})


@page("POST")
def cancel(request: HttpRequest, principal: Principal) -> HttpResponse:
    with queries.audited(principal, "query.cancel"):
        try:
            ticket = uuid.UUID(request.POST.get("ticket", ""))
        except ValueError:
            raise Invalid("Name the query to cancel by its ticket.") from None
        canceling.cancel(principal, ticket)
    return HttpResponse(status=204)


urlpatterns = [
    path("sql/completions/", completions, name="completions"),
    path("sql/cancel/", cancel, name="cancel_query"),
]
