"""Who gains and who loses access when a resource moves, or comes back from the trash."""

from dataclasses import dataclass

from workspace.models import Layer, Level, Resource, User

from . import grants
from .reasons import Reason, Verdicts

# Each active member's sources of access to a resource, the highest first. On a layer, those inside it count.
Standing = dict[User, list[Reason]]


@dataclass(frozen=True)
class Shift:
    user: User
    before: Level
    after: Level
    reasons: list[Reason]  # for what they have afterwards


def standing(resource: Resource) -> Standing:
    """It does not check who is asking."""
    users = list(User.objects.filter(is_active=True))
    verdicts = Verdicts(users, [resource])
    found = {user: verdicts.of(user, resource).reasons for user in users}
    if isinstance(resource, Layer):
        inside = Verdicts(users, grants.resources_of(grants.find(None, grants.inside([resource]))).values())
        for user in users:
            found[user] += [reason for reason in inside.granted(user) if reason.on != resource]
    return {user: sorted(reasons, key=lambda reason: -reason.level) for user, reasons in found.items()}


def _level(reasons: list[Reason]) -> Level:
    return reasons[0].level if reasons else Level.NONE


def between(before: Standing, after: Standing) -> list[Shift]:
    shifts = [Shift(user, _level(before.get(user, [])), _level(reasons), reasons) for user, reasons in after.items()]
    return [shift for shift in shifts if shift.before != shift.after]
