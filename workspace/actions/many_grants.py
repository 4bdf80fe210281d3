"""Setting many grants as one change."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from workspace import access
from workspace.access import Holder, Principal, overview
from workspace.access.grants import Grant
from workspace.access.restrictions import WHOLE, Restriction
from workspace.errors import Invalid
from workspace.models import Level, Resource

from . import grants
from .base import change

# The workspace's write lock is held while the grants are set, and while each member's access is compared.
MOST = 300
MOST_COMPARED = 50_000  # members times resources


class Wanted(NamedTuple):
    resource: Resource
    holder: Holder
    level: Level


class Step(NamedTuple):
    resource: Resource
    holder: Holder
    before: Grant
    level: Level
    restriction: Restriction
    ends_at: datetime | None

    @property
    def lifts(self) -> list[str]:
        return grants.what_it_lifts(self.before, self.restriction, self.ends_at) if self.level else []


def _require_few(found: list[Step]) -> None:
    if len(found) > MOST:
        raise Invalid(
            f"This would change {len(found):,} grants, and {MOST} is the most at once. "
            "A grant on a layer, or to a group, covers many."
        )
    members = {user for holder in {step.holder for step in found} for user in overview.members_of(holder)}
    resources = {step.resource for step in found}
    if len(members) * len(resources) > MOST_COMPARED:
        raise Invalid(
            f"For {len(members):,} members, one preview takes up to {MOST_COMPARED // len(members):,} resources, "
            f"and these are {len(resources):,}. Change fewer at once, or grant their layer."
        )


def steps(actor: Principal, wanted: Sequence[Wanted], ends_at: datetime | None = None) -> list[Step]:
    """What would change. A grant keeps its end unless one is given, and its restriction while it stays Viewer."""
    held = {grant[:4]: grant for grant in overview.granted_to(actor, [one.holder for one in wanted])}
    found = []
    for resource, holder, level in wanted:
        place = (resource.kind, resource.pk, access.holder_kind(holder), holder.pk)
        before = held.get(place, Grant(*place, Level.NONE))
        restriction = before.restriction if level is Level.VIEWER else WHOLE
        end = (ends_at or before.ends_at) if level else None
        if (level, end) != (before.level, before.ends_at):
            found.append(Step(resource, holder, before, level, restriction, end))
    _require_few(found)
    return found


def set_levels(actor: Principal, wanted: Sequence[Wanted], ends_at: datetime | None = None) -> None:
    """All of them, or none."""
    with change(actor) as actor:
        for step in steps(actor, wanted, ends_at):
            grants.set_grant(actor, step.resource, step.holder, step.level, step.restriction, step.ends_at)
