"""What a change does to people's access, found by comparing verdicts from before and after it."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import cast

from workspace.models import Group, Layer, Level, Resource, ScopeEntry, User

from . import grants
from .people import StaleEntry, stale
from .reasons import Reason, Verdict, Verdicts


@dataclass(frozen=True)
class Effect:
    user: User
    resource: Resource
    before: Verdict
    after: Verdict
    inside: list[Reason]  # on a layer: grants on its tables and volumes that give more than `after`

    @property
    def remains(self) -> list[Reason]:
        return self.after.reasons + self.inside

    @property
    def loses(self) -> bool:
        return self.after.level < self.before.level


@dataclass(frozen=True)
class Impact:
    effects: list[Effect]
    stale: list[ScopeEntry]  # scope entries that the change makes stale, or more so

    @cached_property
    def fingerprint(self) -> str:
        levels = [(e.user.pk, e.resource.kind, e.resource.pk, e.before.level, e.after.level) for e in self.effects]
        return hashlib.sha256(repr((sorted(levels), sorted(entry.pk for entry in self.stale))).encode()).hexdigest()

    @cached_property
    def losses(self) -> list[Effect]:
        return [effect for effect in self.effects if effect.loses]

    @cached_property
    def kept(self) -> list[Effect]:
        return [effect for effect in self.effects if not effect.loses]


def _creator_level(entry: ScopeEntry) -> Level:
    return cast(StaleEntry, entry).creator_level


class Watch:
    """Make one before a change, and ask for its `impact` after."""

    def __init__(self, users: Iterable[User], resources: Iterable[Resource]) -> None:
        self._users = [user for user in users if user.is_active]
        self._resources = list(resources)
        self._before = Verdicts(self._users, self._resources)
        self._entries = ScopeEntry.objects.filter(token__user_id__in=grants.id_list(u.pk for u in self._users))
        self._stale_before = {entry.pk: _creator_level(entry) for entry in stale(self._entries)}

    @classmethod
    def grant(cls, resource: Resource, holder: grants.Holder) -> "Watch":
        return cls([holder] if isinstance(holder, User) else holder.user_set.all(), [resource])

    @classmethod
    def group(cls, group: Group, member: User | None = None) -> "Watch":
        """For the removal of one member, or the deletion of the whole group."""
        granted = grants.resources_of(grants.find(grants.held_by(group))).values()
        return cls([member] if member else group.user_set.all(), granted)

    def impact(self) -> Impact:
        layers = [resource for resource in self._resources if isinstance(resource, Layer)]
        children = grants.resources_of(grants.find(grants.reaching(self._users), grants.inside(layers))).values()
        now, below = Verdicts(self._users, self._resources), Verdicts(self._users, children)
        effects = []
        for resource in self._resources:
            for user in self._users:
                before, after = self._before.of(user, resource), now.of(user, resource)
                lowered = isinstance(resource, Layer) and after.level < before.level
                kept = [
                    reason
                    for reason in (below.granted(user) if lowered else ())
                    if reason.level > after.level and getattr(reason.on, "layer_id", None) == resource.pk
                ]
                effects.append(Effect(user, resource, before, after, kept))
        staler = [
            entry
            for entry in stale(self._entries)
            if entry.pk not in self._stale_before or _creator_level(entry) < self._stale_before[entry.pk]
        ]
        return Impact(effects, staler)
