"""The dialog that shows what a change would take away or uncover, before it is made."""

from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from workspace.access import Principal
from workspace.access.impact import Impact
from workspace.actions.previews import Proposal

from .base import done

_SHOWN = 100
_OWN_FIELDS = ("csrfmiddlewaretoken", "seen", "narrow")


def confirm_if(
    matters: Callable[[Impact], bool],
    request: HttpRequest,
    principal: Principal,
    proposal: Proposal,
    title: str,
    submit: str,
    message: str,
    to: str | None = None,
    warning: str = "",
) -> HttpResponse:
    """A change that matters is kept only if its impact is still the one that was on the screen."""
    seen = request.POST.get("seen")

    def keep(impact: Impact) -> bool:
        return impact.fingerprint == seen if seen or matters(impact) else request.method == "POST"

    impact, kept = proposal.attempt(principal, keep, "narrow" in request.POST)
    if kept:
        return done(request, message, to)
    context = {
        "title": title,
        "submit": submit,
        "danger": True,
        "warning": warning,
        "impact": impact,
        "shown": _SHOWN,
        "losses": impact.losses[:_SHOWN],
        "kept": [] if impact.lifted and not impact.losses else impact.kept[:_SHOWN],
        "lifted": impact.lifted[:_SHOWN],
        "outdated": bool(seen),
        "given": [(name, one) for name, values in request.POST.lists() if name not in _OWN_FIELDS for one in values],
    }
    return render(request, "permissions/preview.html", context)


def confirm(
    request: HttpRequest,
    principal: Principal,
    proposal: Proposal,
    title: str,
    submit: str,
    message: str,
    to: str | None = None,
    warning: str = "",
) -> HttpResponse:
    return confirm_if(lambda impact: True, request, principal, proposal, title, submit, message, to, warning)


def confirm_if_lifting(
    request: HttpRequest, principal: Principal, proposal: Proposal, title: str, submit: str, message: str
) -> HttpResponse:
    """For a change that only gives access. It is made at once, unless it shows someone what a restriction kept."""
    return confirm_if(lambda impact: bool(impact.lifted), request, principal, proposal, title, submit, message)
