"""The dialog that shows what a rename, a move or an undelete would do, before it is done."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from workspace.actions.outcomes import Keep, Outcome

from .base import done, form_page

_TEMPLATE = "changes/outcome.html"
_MOST_WARNINGS = 10


def preview_then_apply(
    request: HttpRequest,
    form: forms.Form,
    attempt: Callable[[dict[str, Any], Keep], Outcome],
    finish: Callable[[Outcome], tuple[str, str]],
    verb: str,
    **context: Any,
) -> HttpResponse:
    """The change is kept only if its outcome is still the one on the screen. `finish` gives a message and a URL."""
    seen = request.POST.get("seen")

    def act(**fields: Any) -> HttpResponse:
        outcome = attempt(fields, lambda outcome: outcome.fingerprint == seen)
        if not outcome.applied:
            shown = {"form": form, "outcome": outcome, "outdated": bool(seen), "submit": verb}
            return render(request, _TEMPLATE, context | shown)
        response = done(request, *finish(outcome))
        for line in outcome.not_followed[:_MOST_WARNINGS]:
            messages.warning(request, line)
        return response

    submit = verb if context.get("outcome") and not form.is_bound else "Continue"
    return form_page(request, form, act, _TEMPLATE, submit=submit, **context)
