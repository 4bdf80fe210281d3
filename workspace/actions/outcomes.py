"""What a move, a rename or an undelete did. A preview makes the real change and rolls it back."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field

from django.db import transaction

from workspace.access.shifts import Shift
from workspace.models import ScopeEntry


@dataclass
class Outcome:
    name: str  # in full, afterwards
    shifts: list[Shift] = field(default_factory=list)
    stale: list[ScopeEntry] = field(default_factory=list)  # scopes that reach it beyond their creator's access
    followed: list[str] = field(default_factory=list)
    not_followed: list[str] = field(default_factory=list)
    applied: bool = False

    @property
    def gains(self) -> list[Shift]:
        return [shift for shift in self.shifts if shift.gains]

    @property
    def losses(self) -> list[Shift]:
        return [shift for shift in self.shifts if not shift.gains]

    @property
    def fingerprint(self) -> str:
        levels = [(shift.user.pk, shift.before, shift.after, shift.is_restricted) for shift in self.shifts]
        return hashlib.sha256(repr((self.name, levels, [entry.pk for entry in self.stale])).encode()).hexdigest()

    def settle(self, keep: "Keep") -> "Outcome":
        """Last in a change: keep it, or have it rolled back."""
        self.applied = keep(self)
        transaction.set_rollback(not self.applied)
        return self


Keep = Callable[[Outcome], bool]


def always(outcome: Outcome) -> bool:
    return True
