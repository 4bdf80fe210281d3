"""What a change does to people's access, found by comparing verdicts from before and after it."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

from workspace.models import Group, Layer, Resource, ScopeEntry, Table, User
from workspace.models.pipelines import Pipeline

from . import cells, grants, lifting, pipelines, restrictions
from .lifting import Lifted
from .people import StaleEntry, stale
from .principal import Principal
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
        if self.after.level < self.before.level:
            return True
        if not (self.before.level and self.after.terms and isinstance(self.resource, Table)):
            return False
        return cells.exceeds(self.before.terms, self.after.terms, restrictions.columns_of(self.resource))

    @property
    def gains(self) -> bool:
        return self.after.level > self.before.level

    @property
    def changes(self) -> tuple[str, ...]:
        """For a loss that leaves them a restricted view: which rows and columns it touches."""
        if not (self.loses and self.after.terms and isinstance(self.resource, Table)):
            return ()
        return cells.differences(self.before.terms, self.after.terms, restrictions.columns_of(self.resource))


@dataclass(frozen=True)
class Impact:
    effects: list[Effect]
    stale: list[ScopeEntry]  # scope entries that the change makes stale, or more so
    lifted: list[Lifted] = field(default_factory=list)
    blocked: list[tuple[Pipeline, str]] = field(default_factory=list)  # by a changed view, and why
    basis: str = ""  # the grants that the change replaces. Those of a group with no members have no other trace here

    @property
    def notices(self) -> list[str]:
        return lifting.sentences(self.lifted) + self.blocked_notices

    @property
    def blocked_notices(self) -> list[str]:
        return [f"The pipeline {one.name} is blocked: {why}" for one, why in self.blocked]

    @cached_property
    def fingerprint(self) -> str:
        levels = [(e.user.pk, e.resource.kind, e.resource.pk, e.before.level, e.after.level) for e in self.effects]
        terms = [restrictions.fingerprint(one.terms) for e in self.effects for one in (e.before, e.after) if one.terms]
        lifted = [(one.user.pk, one.table.pk, one.how) for one in self.lifted]
        facts = sorted(levels), sorted(terms), sorted(lifted), sorted(entry.pk for entry in self.stale), self.basis
        return hashlib.sha256(repr(facts).encode()).hexdigest()

    def with_pipelines(self, reader: Principal) -> "Impact":
        """Add those that the reader sees, and that cannot run because their author's view has changed."""
        changed = {(one.user.pk, one.table.pk) for one in self.lifted}
        changed |= {(one.user.pk, one.resource.pk) for one in self.effects if one.before.terms != one.after.terms}
        if not changed:
            return self
        written = pipelines.pipelines(reader).filter(current__author__in=grants.id_list(user for user, _ in changed))
        touched = [
            one
            for one in written
            if any((one.version.author_id, end.table_id) in changed for end in one.version.inputs)
        ]
        why = pipelines.obstacles(one.version for one in touched)
        return replace(self, blocked=[(one, why[one.version.pk]) for one in touched if one.version.pk in why])

    @cached_property
    def losses(self) -> list[Effect]:
        return [effect for effect in self.effects if effect.loses]

    @cached_property
    def kept(self) -> list[Effect]:
        return [effect for effect in self.effects if not effect.loses]


def _is_staler(entry: StaleEntry, before: StaleEntry | None) -> bool:
    if before is None or entry.creator_level < before.creator_level:
        return True
    return bool(entry.creator_terms) and entry.creator_terms != before.creator_terms


def _active(users: Iterable[User]) -> list[User]:
    """As the database has them now."""
    return list(User.objects.filter(pk__in=grants.id_list(user.pk for user in users), is_active=True))


def _add_what_remains_inside(effects: list[Effect]) -> None:
    """To the effects that lower someone on a layer."""
    lowered = [(one, one.resource) for one in effects if isinstance(one.resource, Layer) and one.loses]
    if not lowered:
        return
    users, layers = {effect.user for effect, _ in lowered}, {layer for _, layer in lowered}
    below = Verdicts(users, grants.resources_of(grants.find(grants.reaching(users), grants.inside(layers))).values())
    for effect, layer in lowered:
        effect.inside.extend(
            reason
            for reason in below.granted(effect.user)
            if reason.level > effect.after.level and getattr(reason.on, "layer_id", None) == layer.pk
        )


class Watch:
    """Make one before a change, and ask for its `impact` after."""

    def __init__(self, users: Iterable[User], resources: Iterable[Resource], basis: str = "") -> None:
        self._users, self._basis = _active(users), basis
        self._resources = list(resources)
        self._tables = lifting.tables_under(self._resources)
        self._before = Verdicts(self._users, [*self._resources, *self._tables])
        self._entries = ScopeEntry.objects.filter(token__user_id__in=grants.id_list(u.pk for u in self._users))
        self._stale_before = {entry.pk: cast(StaleEntry, entry) for entry in stale(self._entries)}

    @classmethod
    def grant(cls, resource: Resource, holder: grants.Holder) -> "Watch":
        return cls.many([resource], [holder])

    @classmethod
    def many(cls, resources: Iterable[Resource], holders: Iterable[grants.Holder]) -> "Watch":
        """For a change to the grants of several holders on several resources."""
        resources, holders = list(resources), list(holders)
        users: list[User] = []
        for holder in holders:
            users += [holder] if isinstance(holder, User) else holder.user_set.all()
        held = grants.find(grants.held_by(*holders), grants.on(resources))
        basis = [*resources, *holders, *((*one[:5], one.restriction.stored, one.ends_at) for one in held)]
        return cls(users, resources, repr(sorted(map(str, basis))))

    @classmethod
    def group(cls, group: Group, member: User | None = None) -> "Watch":
        """For the removal of one member, or the deletion of the whole group."""
        granted = grants.resources_of(grants.find(grants.held_by(group))).values()
        return cls([member] if member else group.user_set.all(), granted)

    @classmethod
    def of_restricted(cls, users: Iterable[User], joining: Group | None = None) -> "Watch":
        """For a change to people, or to the plan: what it does on the tables that are restricted for them."""
        users = list(users)
        found = grants.find(grants.reaching(users), grants.restricted())
        if joining:
            found += grants.find(grants.held_by(joining), grants.restricted())
        return cls(users, grants.resources_of(found).values())

    def impact(self) -> Impact:
        users = _active(self._users)
        now = Verdicts(users, [*self._resources, *self._tables])
        effects = [
            Effect(user, resource, self._before.then(user, resource), now.of(user, resource), [])
            for resource in self._resources
            for user in users
        ]
        _add_what_remains_inside(effects)
        staler = [
            entry
            for entry in stale(self._entries)
            if _is_staler(cast(StaleEntry, entry), self._stale_before.get(entry.pk))
        ]
        return Impact(effects, staler, lifting.between(users, self._tables, self._before, now), basis=self._basis)
