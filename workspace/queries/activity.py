"""Filters on the activity log, for its page, its export and REST."""

from datetime import timedelta

from django.db.models import QuerySet
from django.utils import timezone

from workspace import access
from workspace.access import Principal
from workspace.models import Event

from .search import containing


def events(
    principal: Principal,
    q: str = "",
    kind: str = "",
    outcome: str = "",
    via: str = "",
    days: int | None = None,
    token: int | None = None,
) -> QuerySet[Event]:
    """`outcome` may also be "refused": anything but ok."""
    exact = {"kind": kind, "via": via, "token": token, "outcome": "" if outcome == "refused" else outcome}
    found = access.events(principal).filter(**{field: value for field, value in exact.items() if value})
    if outcome == "refused":
        found = found.exclude(outcome=Event.OK)
    if days:
        found = found.filter(at__gte=timezone.now() - timedelta(days=days))
    for word in q.split()[:20]:
        found = found.filter(containing(word, "actor", "token_name", "action", "target", "sql", "tables", "detail"))
    return found
