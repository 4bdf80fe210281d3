"""The revoke preview. It makes the real change, looks at what it did, and rolls it back: so it cannot differ."""

from collections.abc import Callable
from typing import NamedTuple

from django.db import transaction

from workspace.access import Holder, Principal
from workspace.access.impact import Impact, Watch
from workspace.models import Group, Level, Resource, User

from . import grants, groups, tokens
from .base import change


class Proposal(NamedTuple):
    """A change that may take access away."""

    watch: Callable[[], Watch]
    act: Callable[[Principal], None]

    def attempt(self, actor: Principal, keep: Callable[[Impact], bool], narrow: bool = False) -> tuple[Impact, bool]:
        """The change's impact, and whether it was kept. `narrow` also cuts what goes stale out of its tokens."""
        with change(actor) as actor:
            watch = self.watch()
            self.act(actor)
            impact = watch.impact()
            kept = keep(impact)
            for entry in impact.stale if kept and narrow else ():
                tokens.remove_from_scope(actor, entry.token, entry.table)
            transaction.set_rollback(not kept)
        return impact, kept


def set_grant(resource: Resource, holder: Holder, level: Level) -> Proposal:
    def act(actor: Principal) -> None:
        if level:
            return grants.set_grant(actor, resource, holder, level)
        grants.revoke(actor, resource, holder)

    return Proposal(lambda: Watch.grant(resource, holder), act)


def remove_member(group: Group, user: User) -> Proposal:
    return Proposal(lambda: Watch.group(group, user), lambda actor: groups.change_members(actor, group, remove=[user]))


def delete_group(group: Group) -> Proposal:
    return Proposal(lambda: Watch.group(group), lambda actor: groups.delete_group(actor, group))
