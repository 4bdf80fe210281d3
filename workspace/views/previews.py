"""The dialog that shows what a change would take away, before it is made."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from workspace.access import Principal
from workspace.actions.previews import Proposal

from .base import done

_SHOWN = 100


def confirm(
    request: HttpRequest,
    principal: Principal,
    proposal: Proposal,
    title: str,
    submit: str,
    message: str,
    to: str | None = None,
) -> HttpResponse:
    """The change is kept only if its impact is still the one that was on the screen."""
    seen = request.POST.get("seen")
    impact, kept = proposal.attempt(principal, lambda impact: impact.fingerprint == seen, "narrow" in request.POST)
    if kept:
        return done(request, message, to)
    context = {"title": title, "submit": submit, "danger": True, "impact": impact, "shown": _SHOWN}
    lists = {"losses": impact.losses[:_SHOWN], "kept": impact.kept[:_SHOWN], "outdated": bool(seen)}
    return render(request, "permissions/preview.html", context | lists)
