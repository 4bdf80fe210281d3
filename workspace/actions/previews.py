"""The revoke preview. It makes the real change, looks at what it did, and rolls it back: so it cannot differ."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from django.db import transaction

from workspace.access import Holder, Principal
from workspace.access.impact import Impact, Watch
from workspace.access.restrictions import WHOLE, Restriction
from workspace.models import AccessRequest, Group, Level, Plan, Resource, Token, User

from . import attributes, grants, groups, many_grants, members, requests, settings, tokens
from .base import change


class Proposal(NamedTuple):
    """A change that may take access away, or lift a restriction."""

    watch: Callable[[], Watch]
    act: Callable[[Principal], None]

    def make(self, actor: Principal) -> Impact:
        return self.attempt(actor, lambda impact: True)[0]

    def attempt(self, actor: Principal, keep: Callable[[Impact], bool], narrow: bool = False) -> tuple[Impact, bool]:
        """The change's impact, and whether it was kept. `narrow` also cuts what goes stale out of its tokens."""
        with change(actor) as actor:
            watch = self.watch()
            self.act(actor)
            impact = watch.impact().with_pipelines(actor)
            kept = keep(impact)
            for entry in impact.stale if kept and narrow else ():
                tokens.remove_from_scope(actor, entry.token, entry.table)
            transaction.set_rollback(not kept)
        return impact, kept


def set_grant(
    resource: Resource, holder: Holder, level: Level, restriction: Restriction = WHOLE, ends_at: datetime | None = None
) -> Proposal:
    def act(actor: Principal) -> None:
        if level:
            return grants.set_grant(actor, resource, holder, level, restriction, ends_at)
        grants.revoke(actor, resource, holder)

    return Proposal(lambda: Watch.grant(resource, holder), act)


def set_levels(wanted: Sequence[many_grants.Wanted], ends_at: datetime | None = None) -> Proposal:
    resources = dict.fromkeys(one.resource for one in wanted)
    holders = dict.fromkeys(one.holder for one in wanted)
    return Proposal(
        lambda: Watch.many(resources, holders), lambda actor: many_grants.set_levels(actor, wanted, ends_at)
    )


def remove_member(group: Group, user: User) -> Proposal:
    return Proposal(lambda: Watch.group(group, user), lambda actor: groups.change_members(actor, group, remove=[user]))


def delete_group(group: Group) -> Proposal:
    return Proposal(lambda: Watch.group(group), lambda actor: groups.delete_group(actor, group))


def change_members(
    group: Group, add: Iterable[User], remove: Iterable[User] = (), ends_at: datetime | None = None
) -> Proposal:
    """`ends_at` is for those who are added."""
    joining, leaving = list(add), list(remove)

    def act(actor: Principal) -> None:
        groups.change_members(actor, group, joining, leaving)
        for user in joining if ends_at else ():
            groups.set_end(actor, group, user, ends_at)

    return Proposal(lambda: Watch.of_restricted(joining, group), act)


def set_attribute(user: User, name: str, values: list[str]) -> Proposal:
    return Proposal(
        lambda: Watch.of_restricted([user]), lambda actor: attributes.set_attribute(actor, user, name, values)
    )


def set_role(user: User, role: str) -> Proposal:
    return Proposal(lambda: Watch.of_restricted([user]), lambda actor: members.set_role(actor, user, role))


def set_plan(plan: str, revoking: Iterable[Token] = ()) -> Proposal:
    """`revoking` is for the scoped tokens that Starter cannot have."""

    def act(actor: Principal) -> None:
        for token in revoking if plan == Plan.STARTER else ():
            tokens.revoke_token(actor, token)
        settings.set_plan(actor, plan)

    return Proposal(lambda: Watch.of_restricted(User.objects.all()), act)


def approve(
    request: AccessRequest, level: Level, restriction: Restriction = WHOLE, ends_at: datetime | None = None
) -> Proposal:
    resource = requests.resource_of(request)
    return Proposal(
        lambda: Watch.grant(resource, request.user),
        lambda actor: requests.approve(actor, request, level, restriction, ends_at),
    )
