"""Why someone has a level: every source that gives access, and the one that wins."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from workspace.models import Level, Resource, User, Workspace

from . import grants
from .principal import Principal


@dataclass(frozen=True)
class Reason:
    source: str  # role, plan, direct, group or scope
    name: str  # of the role, plan, user, group or token
    level: Level
    on: Resource | None = None  # where the grant was made

    def __str__(self) -> str:
        if self.on is None:
            return f"{self.level.label} on everything through the {self.name.title()} {self.source}"
        through = {"direct": "a direct grant", "group": f"group {self.name}", "scope": "this token's scope"}
        return f"{self.level.label} on {self.on.kind} {self.on} through {through[self.source]}"


@dataclass(frozen=True)
class Verdict:
    reasons: list[Reason]  # the winner first

    @property
    def level(self) -> Level:
        return self.reasons[0].level if self.reasons else Level.NONE

    def as_json(self) -> dict[str, object]:
        reasons = [
            {
                "source": reason.source,
                "name": reason.name,
                "level": reason.level.slug,
                "resource": reason.on and reason.on.full_name,
                "wins": reason is self.reasons[0],
                "text": str(reason),
            }
            for reason in self.reasons
        ]
        return {"level": self.level.slug, "reasons": reasons}


class Verdicts:
    """Verdicts for many users on many resources, from three queries. It does not check who is asking."""

    def __init__(self, users: Iterable[User], resources: Iterable[Resource]) -> None:
        users = list(users)
        memberships = User.groups.through.objects.filter(user_id__in=grants.id_list(user.pk for user in users))
        self._workspace = Workspace.get()
        self._groups: dict[int, dict[int, str]] = defaultdict(dict)
        for user, group, name in memberships.values_list("user", "group", "group__name"):
            self._groups[user][group] = name
        self._levels: dict[tuple[str, int, str], dict[int, Level]] = defaultdict(dict)
        places = grants.on(place for resource in resources for place in grants.covering(resource))
        for grant in grants.find(grants.reaching(users), places):
            self._levels[grant.kind, grant.resource_id, grant.holder_kind][grant.holder_id] = grant.level

    def of(self, user: User, resource: Resource) -> Verdict:
        if not user.is_active:
            return Verdict([])
        reasons = [Reason(*source, Level.MANAGER) for source in grants.blanket_sources(user, self._workspace)]
        for place in grants.covering(resource):
            if level := self._levels[place.kind, place.pk, "user"].get(user.pk):
                reasons.append(Reason("direct", user.email, level, place))
            by_group, mine = self._levels[place.kind, place.pk, "group"], self._groups[user.pk]
            for group in sorted(by_group.keys() & mine.keys()):
                reasons.append(Reason("group", mine[group], by_group[group], place))
        return Verdict(sorted(reasons, key=lambda reason: -reason.level))


def explain_user(user: User, resource: Resource) -> Verdict:
    return Verdicts([user], [resource]).of(user, resource)


def explain_all(principal: Principal, resources: list[Resource]) -> list[tuple[Resource, Verdict]]:
    """The principal's own verdicts. For a scoped token, the scope is the only source."""
    user, token = principal.user, principal.token
    assert user
    if token and token.scoped:
        scope = ((one, Reason("scope", token.name, principal.level(one), one)) for one in resources)
        return [(one, Verdict([reason] if reason.level else [])) for one, reason in scope]
    verdicts = Verdicts([user], resources)
    return [(one, verdicts.of(user, one)) for one in resources]


def explain(principal: Principal, resource: Resource) -> Verdict:
    return explain_all(principal, [resource])[0][1]
