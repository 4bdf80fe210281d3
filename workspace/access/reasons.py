"""Why someone has a level: every source that gives access, and the one that wins."""

import copy
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from operator import attrgetter

from workspace.models import Layer, Level, MembershipEnd, Resource, Table, User, Workspace

from . import grants
from .principal import Principal
from .restrictions import WHOLE, Allowance, Restriction, Terms

_NEVER = datetime.max.replace(tzinfo=UTC)


def moment(at: datetime) -> str:
    return f"{at:%Y-%m-%d %H:%M} UTC"


@dataclass(frozen=True)
class Reason:
    source: str  # role, plan, direct, group or scope
    name: str  # of the role, plan, user, group or token
    level: Level
    on: Resource | None = None  # where the grant was made
    restriction: Restriction = WHOLE
    ends_at: datetime | None = field(default=None, compare=False)  # the grant's, or the membership's if that is earlier

    @property
    def through(self) -> str:
        if self.on is None:
            return f"the {self.name.title()} {self.source}"
        return {"direct": "a direct grant", "group": f"group {self.name}", "scope": "this token's scope"}[self.source]

    @property
    def rank(self) -> tuple[Level, bool]:
        return self.level, not self.restriction

    def __str__(self) -> str:
        if self.on is None:
            return f"{self.level.label} on everything through {self.through}"
        level = f"Restricted {self.level.label}" if self.restriction else self.level.label
        until = f", until {moment(self.ends_at)}" if self.ends_at else ""
        return f"{level} on {self.on.kind} {self.on} through {self.through}{until}"


@dataclass(frozen=True)
class Verdict:
    reasons: list[Reason]  # the winner first
    terms: Terms = ()  # on a table, if every reason is restricted
    user: User | None = field(default=None, compare=False)  # whose it is, if it has terms

    @property
    def level(self) -> Level:
        return self.reasons[0].level if self.reasons else Level.NONE

    def wins(self, reason: Reason) -> bool:
        """Restricted reasons win together, each in some cells."""
        return bool(self.terms) or reason is self.reasons[0]

    def reason_as_json(self, reason: Reason) -> dict[str, object]:
        shown: dict[str, object] = {
            "source": reason.source,
            "name": reason.name,
            "level": reason.level.slug,
            "resource": reason.on and reason.on.full_name,
            "wins": self.wins(reason),
            "text": str(reason),
        }
        if reason.ends_at:
            shown["until"] = f"{reason.ends_at:%Y-%m-%dT%H:%M:%SZ}"
        return shown

    def lasts_until(self, level: Level) -> datetime | None:
        """When what it gives now, up to this level, stops being given in full. None for never."""
        alike: dict[Restriction, list[datetime]] = defaultdict(list)
        for reason in self.reasons:
            if reason.level >= level and (self.terms or not reason.restriction):
                alike[reason.restriction].append(reason.ends_at or _NEVER)
        first = min(map(max, alike.values()), default=_NEVER)
        return None if first == _NEVER else first

    def as_json(self) -> dict[str, object]:
        return {"level": self.level.slug, "reasons": [self.reason_as_json(reason) for reason in self.reasons]}


class Verdicts:
    """Verdicts for many users on many resources, from a fixed number of queries. It does not check who is asking."""

    def __init__(self, users: Iterable[User], resources: Iterable[Resource]) -> None:
        users = list(users)
        ids = grants.id_list(user.pk for user in users)
        memberships = grants.memberships().filter(user_id__in=ids)
        ends = MembershipEnd.objects.filter(user_id__in=ids).values_list("user", "group", "at")
        self._leaving = {(user, ("group", group)): at for user, group, at in ends}
        self._workspace = Workspace.get()
        self._users = {user.pk: copy.copy(user) for user in users}
        self._holders = {user.pk: [("user", user.pk)] for user in users}  # each user, then their groups
        places = {(place.kind, place.pk): place for resource in resources for place in grants.covering(resource)}
        names = {("user", user.pk): user.email for user in users}
        for user, group, name in memberships.values_list("user", "group", "group__name").order_by("group"):
            self._holders[user].append(("group", group))
            names["group", group] = name
        self._reasons: dict[tuple[str, int], dict[tuple[str, int], Reason]] = defaultdict(dict)  # by holder, place
        self._reaching: dict[int, dict[tuple[str, int], list[Reason]]] = {}  # by user, place
        self._blanket: dict[str, list[Reason]] = {}  # by role
        self.restricted: set[int] = set()  # the tables on which one of the users has a restricted grant
        for grant in grants.find(grants.reaching(users), grants.on(places.values())):
            if grant.restriction:
                self.restricted.add(grant.resource_id)
            holder, source = (grant.holder_kind, grant.holder_id), "direct" if grant.holder_kind == "user" else "group"
            self._reasons[holder][grant[:2]] = Reason(
                source, names.get(holder, ""), grant.level, places[grant[:2]], grant.restriction, grant.ends_at
            )

    def _for_member(self, user: User, holder: tuple[str, int], reason: Reason) -> Reason:
        leaves_at = self._leaving.get((user.pk, holder))
        return replace(reason, ends_at=min(leaves_at, reason.ends_at or _NEVER)) if leaves_at else reason

    def _by_place(self, user: User) -> dict[tuple[str, int], list[Reason]]:
        if user.pk not in self._reaching:
            found = self._reaching[user.pk] = defaultdict(list)
            for holder in self._holders[user.pk]:
                for place, reason in self._reasons[holder].items():
                    found[place].append(self._for_member(user, holder, reason))
        return self._reaching[user.pk]

    def of(self, user: User, resource: Resource) -> Verdict:
        if not user.is_current:
            return Verdict([])
        if user.role not in self._blanket:
            sources = grants.blanket_sources(user, self._workspace)
            self._blanket[user.role] = [Reason(*source, Level.MANAGER) for source in sources]
        reaching = self._by_place(user)
        reasons = [*self._blanket[user.role], *reaching.get((resource.kind, resource.pk), ())]
        if not isinstance(resource, Layer):
            reasons += reaching.get(("layer", resource.layer_id), ())
        reasons.sort(key=attrgetter("rank"), reverse=True)
        if reasons and reasons[0].restriction:
            return Verdict(reasons, (frozenset(Allowance.of(reason.restriction, user) for reason in reasons),), user)
        return Verdict(reasons)

    def then(self, user: User, resource: Resource) -> Verdict:
        """As `of`, with the role and the attributes that the user had when these verdicts were made."""
        return self.of(self._users[user.pk], resource)

    def granted(self, user: User) -> list[Reason]:
        """Every grant that reaches the user, on any of the resources."""
        return [reason for holder in self._holders[user.pk] for reason in self._reasons[holder].values()]


def explain_user(user: User, resource: Resource) -> Verdict:
    return Verdicts([user], [resource]).of(user, resource)


def _of_scope(principal: Principal, name: str, resource: Resource, ends_at: datetime | None) -> Verdict:
    """A reason for each restricted grant that its creator had."""
    level, terms = principal.level(resource), principal.terms(resource) if isinstance(resource, Table) else ()
    frozen = sorted({one.restriction for side in terms for one in side}, key=attrgetter("stored")) or [WHOLE]
    return Verdict(
        [Reason("scope", name, level, resource, one, ends_at) for one in frozen if level], terms, principal.user
    )


def explain_all(principal: Principal, resources: list[Resource]) -> list[tuple[Resource, Verdict]]:
    """The principal's own verdicts. For a scoped token, the scope is the only source."""
    user, token = principal.user, principal.token
    assert user
    if token and token.scoped:
        ends = dict(token.scope.exclude(ends_at=None).values_list("table", "ends_at"))
        return [(one, _of_scope(principal, token.name, one, ends.get(one.pk))) for one in resources]
    verdicts = Verdicts([user], resources)
    return [(one, verdicts.of(user, one)) for one in resources]


def explain(principal: Principal, resource: Resource) -> Verdict:
    return explain_all(principal, [resource])[0][1]
