"""The dialog that shows what a change would take away or uncover, before it is made."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from workspace.access import Principal, Reason
from workspace.access.impact import Impact
from workspace.access.lifting import How
from workspace.actions.previews import Proposal
from workspace.models import Resource, User

from .base import done

_SHOWN = 100
_OWN_FIELDS = ("csrfmiddlewaretoken", "seen", "narrow")


_HEADLINES = {
    How.WHOLE: "the whole table, with no restriction",
    How.WIDER: "rows or values that they did not see",
    How.BEYOND: "more than these rules give",
}


class _News(NamedTuple):
    """What a change means for the rows and columns that some members see."""

    table: Resource
    headline: str
    changes: tuple[str, ...]
    reasons: tuple[Reason, ...]


def _grouped(news: Iterable[tuple[_News, User]]) -> list[tuple[_News, list[User]]]:
    """Hundreds of members may have the same."""
    groups = defaultdict(list)
    for one, user in news:
        groups[one].append(user)
    return sorted(groups.items(), key=lambda group: -len(group[1]))


def _lists(impact: Impact, has_a_warning: bool) -> dict[str, Any]:
    lifted = _grouped(
        (_News(one.table, _HEADLINES[one.how], one.changes, tuple(one.because)), one.user) for one in impact.lifted
    )
    told = {(one.user, one.table) for one in impact.lifted if one.how is How.WIDER}
    narrowed = _grouped(
        (_News(one.resource, "a narrower view", one.changes, tuple(one.remains)), one.user)
        for one in impact.losses
        if one.changes and (one.user, one.resource) not in told
    )
    losses = [one for one in impact.losses if not one.changes]
    kept = impact.kept if losses or not (lifted or narrowed) else []
    nobody = not (losses or lifted or narrowed) and (bool(impact.effects) or not has_a_warning)
    return {"nobody": nobody, "lifted": lifted, "narrowed": narrowed, "losses": losses, "kept": kept}


def attempt(
    matters: Callable[[Impact], bool], request: HttpRequest, principal: Principal, proposal: Proposal
) -> tuple[Impact, bool]:
    """A change that matters is kept only if its impact is still the one that was on the screen."""
    seen = request.POST.get("seen")

    def keep(impact: Impact) -> bool:
        if seen or matters(impact):
            return impact.fingerprint == seen
        return request.method == "POST"

    return proposal.attempt(principal, keep, "narrow" in request.POST)


def preview_context(request: HttpRequest, impact: Impact, warning: str = "") -> dict[str, Any]:
    """Context for `permissions/preview.html`."""
    return _lists(impact, bool(warning)) | {
        "warning": warning,
        "impact": impact,
        "shown": _SHOWN,
        "outdated": bool(request.POST.get("seen")),
        "given": [(name, one) for name, values in request.POST.lists() if name not in _OWN_FIELDS for one in values],
    }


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
    impact, kept = attempt(matters, request, principal, proposal)
    if kept:
        return done(request, message, to)
    context = preview_context(request, impact, warning) | {"title": title, "submit": submit, "danger": True}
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
