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
    was_restricted: bool = False

    @property
    def is_restricted(self) -> bool:
        return bool(self.reasons and self.reasons[0].restriction)

    @property
    def is_freed(self) -> bool:
        """They have a restricted grant, and something else gives them the whole table."""
        return not self.is_restricted and any(reason.restriction for reason in self.reasons)

    @property
    def gains(self) -> bool:
        return (self.after, not self.is_restricted) > (self.before, not self.was_restricted)


def standing(resource: Resource) -> Standing:
    """It does not check who is asking."""
    users = list(User.objects.filter(is_active=True))
    verdicts = Verdicts(users, [resource])
    found = {user: verdicts.of(user, resource).reasons for user in users}
    if isinstance(resource, Layer):
        inside = Verdicts(users, grants.resources_of(grants.find(None, grants.inside([resource]))).values())
        for user in users:
            found[user] += [reason for reason in inside.granted(user) if reason.on != resource]
    return {user: sorted(reasons, key=lambda reason: reason.rank, reverse=True) for user, reasons in found.items()}


def _rank(reasons: list[Reason]) -> tuple[Level, bool]:
    """The level, and whether it is unrestricted."""
    return reasons[0].rank if reasons else (Level.NONE, True)


def between(before: Standing, after: Standing) -> list[Shift]:
    shifts = []
    for user, reasons in after.items():
        (level, was_whole), now = _rank(before.get(user, [])), _rank(reasons)
        if (level, was_whole) != now:
            shifts.append(Shift(user, level, now[0], reasons, not was_whole))
    return shifts
