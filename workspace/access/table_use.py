"""Who has used a table, for its Managers. They learn who and when, and never the SQL, which may name other tables."""

import json
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Count, Max, Q, TextField
from django.db.models.functions import Cast
from django.utils import timezone

from workspace.models import Event, Level, Table

from .principal import Principal
from .rules import require_level
from .usage import RENAMES

DAYS = 30


class Use(NamedTuple):
    email: str
    by_agents: int
    otherwise: int
    last_at: datetime


class Uses(NamedTuple):
    since: datetime
    members: list[Use]  # the busiest first


def _named_since(table: Table) -> datetime:
    """The log holds names, and before this time the name may have been another table's."""
    start = max(table.created_at, timezone.now() - timedelta(days=DAYS))
    renames = Event.objects.filter(
        at__gt=start, kind=Event.Kind.CHANGE, action__in=RENAMES, target__in=[table.full_name, table.layer.name]
    )
    return renames.aggregate(last=Max("at"))["last"] or start


def of(principal: Principal, table: Table) -> Uses:
    require_level(principal, table, Level.MANAGER)
    since, name = _named_since(table), table.full_name
    # PostgreSQL gives JSON back with its letters as they are, and SQLite with them escaped.
    names_it = Q(listed__contains=json.dumps(name)) | Q(listed__contains=json.dumps(name, ensure_ascii=False))
    calls = Event.objects.alias(listed=Cast("tables", TextField())).filter(
        names_it, at__gte=since, kind=Event.Kind.CALL, outcome=Event.OK
    )
    rows = calls.values_list("actor").annotate(
        by_agents=Count("pk", filter=Q(via="mcp")), otherwise=Count("pk", filter=~Q(via="mcp")), last_at=Max("at")
    )
    members = [Use(*row) for row in rows.order_by() if row[0]]
    return Uses(since, sorted(members, key=lambda use: (-use.by_agents - use.otherwise, use.email)))
