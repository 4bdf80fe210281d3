"""The one preview of all the changes made on the Permissions page."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.template.defaultfilters import pluralize

from workspace import access
from workspace.access import Principal
from workspace.actions import ends, many_grants, previews
from workspace.actions.many_grants import Step, Wanted
from workspace.errors import Invalid
from workspace.models import Level

from . import sides
from .base import done, page
from .fields import EndForm
from .previews import attempt, preview_context


class _Alike(NamedTuple):
    """What the same holders have, and get, on several resources."""

    before: Level
    was_restricted: bool
    after: Level
    until: str
    lifts: tuple[str, ...]


class _Block(NamedTuple):
    change: _Alike
    holders: tuple[str, ...]
    resources: list[str]


def _wanted(request: HttpRequest, principal: Principal) -> list[Wanted]:
    """Each field that is named after a level lists the rows that get it, for everything that is picked."""
    picks = sides.picked(request.POST.getlist("pick"))
    rows = {key: level for level in Level for key in request.POST.getlist(level.slug)}
    if not (picks and rows):
        raise Invalid("Pick something on the left, and change a level on the right.")
    if request.POST.get("by") == "data":
        resources = [sides.get_resource(principal, key) for key in picks]
        holders = {sides.get_holder(principal, key): level for key, level in rows.items()}
        return [Wanted(one, holder, level) for one in dict.fromkeys(resources) for holder, level in holders.items()]
    picked = [sides.get_holder(principal, key) for key in picks]
    levels = {sides.get_resource(principal, key): level for key, level in rows.items()}
    return [Wanted(one, holder, level) for one, level in levels.items() for holder in dict.fromkeys(picked)]


def _blocks(steps: Iterable[Step]) -> list[_Block]:
    """Sixty grants that are alike read as one: these holders, on these resources."""
    holders = defaultdict(list)
    for step in steps:
        before = step.before
        alike = _Alike(before.level, bool(before.restriction), step.level, ends.until(step.ends_at), tuple(step.lifts))
        holders[alike, str(step.resource)].append(str(step.holder))
    resources = defaultdict(list)
    for (alike, resource), names in holders.items():
        resources[alike, tuple(names)].append(resource)
    blocks = [_Block(alike, names, found) for (alike, names), found in resources.items()]
    return sorted(blocks, key=lambda block: (not block.change.lifts, block.change.after >= block.change.before))


@page("POST")
def change_many(request: HttpRequest, principal: Principal) -> HttpResponse:
    access.require_admin(principal)
    form = EndForm(request.POST)
    if not form.is_valid():
        raise Invalid("The end is not a date and a time.")
    ends_at = form.cleaned_data["until"]
    steps = many_grants.steps(principal, _wanted(request, principal), ends_at)
    if not steps:
        raise Invalid("They have those levels already, so nothing would change.")
    proposal = previews.set_levels([Wanted(step.resource, step.holder, step.level) for step in steps], ends_at)
    impact, kept = attempt(lambda impact: True, request, principal, proposal)
    grants = f"{len(steps):,} grant{pluralize(len(steps))}"
    if kept:
        return done(request, f"{grants} {pluralize(len(steps), 'is,are')} changed.")
    lowered = {step.resource for step in steps if step.level < step.before.level}
    context = {
        "title": f"Change {grants}?",
        "submit": "Confirm",
        "danger": bool(lowered or impact.lifted),
        "blocks": _blocks(steps),
        "gainers": sorted({effect.user.email for effect in impact.effects if effect.gains}),
        "nobody": bool(lowered) and not impact.losses,
        "kept": [effect for effect in impact.kept if effect.resource in lowered and effect.before.level],
    }
    return render(request, "permissions/many.html", preview_context(request, impact) | context)
