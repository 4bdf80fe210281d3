"""Daily budgets of the bytes that tables and files return. A day is one of UTC."""

from typing import NamedTuple

from django.utils import timezone

from workspace.errors import Limit
from workspace.models import Spending, Token, User
from workspace.models.hot import hot_write

from .principal import Principal

MB = 2**20
_SPEND = """
    INSERT INTO workspace_spending AS known (payer, day, spent) VALUES (%s, %s, %s)
    ON CONFLICT (payer) DO UPDATE SET
        spent = CASE WHEN known.day = excluded.day THEN known.spent + excluded.spent ELSE excluded.spent END,
        day = excluded.day
    RETURNING spent
"""


class Budget(NamedTuple):
    kind: str  # user or token
    pk: int
    daily_mb: int

    @property
    def payer(self) -> str:
        return f"{self.kind} {self.pk}"

    @property
    def size(self) -> int:
        return self.daily_mb * MB

    def spent(self) -> int:
        found = Spending.objects.filter(payer=self.payer, day=_today()).first()
        return min(found.spent, self.size) if found else 0

    def refusal(self, cause: str) -> Limit:
        whose = "This token's" if self.kind == "token" else "Your"
        return Limit(f"{whose} daily budget of {self.daily_mb:,} MB {cause}. It starts again at 00:00 UTC.")


def _today() -> int:
    return timezone.now().toordinal()


def own(holder: User | Token | None) -> Budget | None:
    if holder is None or holder.daily_mb is None:
        return None
    return Budget("user" if isinstance(holder, User) else "token", holder.pk, holder.daily_mb)


def of(principal: Principal) -> list[Budget]:
    return [budget for holder in (principal.token, principal.user) if (budget := own(holder))]


def require_left(principal: Principal, size: int = 1) -> None:
    """Before the work. A size is given only where the caller knows it already, as with a file."""
    for budget in of(principal):
        if (left := budget.size - budget.spent()) < size:
            raise budget.refusal(f"has only {left / MB:,.2f} MB left" if left else "is used up")


def spend(principal: Principal, size: int) -> None:
    """Before the bytes are sent. What does not fit is refused and still counts, so that its size cannot be probed."""
    totals = [(budget, hot_write(_SPEND, [budget.payer, _today(), size])[0][0]) for budget in of(principal)]
    for budget, total in totals:
        if total > budget.size:
            raise budget.refusal("is used up")
