"""Reads the activity log, for its page, its export and REST. Rows that 0.1.0 wrote can be of any size."""

from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import Any

from django.db.models import Case, JSONField, QuerySet, TextField, When
from django.db.models.functions import Cast, Left, Length
from django.db.models.lookups import LessThanOrEqual
from django.utils import timezone

from workspace import access
from workspace.access import Principal
from workspace.models import Event, abridging

from .search import containing

_CODES = {"refused": "", "hidden": "not_found", "missing": "not_found"}
_BATCH_ROWS = 1000
_BATCH_CHARACTERS = 500_000


def events(
    principal: Principal,
    q: str = "",
    kind: str = "",
    outcome: str = "",
    via: str = "",
    days: int | None = None,
    token: int | None = None,
) -> QuerySet[Event]:
    """`outcome` may also be "refused": anything but ok. For admins it may be "hidden" or "missing", the two
    kinds of not_found."""
    exact = {"kind": kind, "via": via, "token": token, "outcome": _CODES.get(outcome, outcome)}
    found = access.events(principal).filter(**{field: value for field, value in exact.items() if value})
    if outcome == "refused":
        found = found.exclude(outcome=Event.OK)
    if outcome in ("hidden", "missing"):
        access.require_admin(principal)
        found = found.exclude(hidden="") if outcome == "hidden" else found.filter(hidden="")
    if days:
        found = found.filter(at__gte=timezone.now() - timedelta(days=days))
    for word in q.split()[:20]:
        found = found.filter(containing(word, "actor", "token_name", "action", "target", "sql", "tables", "detail"))
    return found


def _length(field: str) -> Length:
    return Length(Cast(field, TextField()))


def _if_within(field: str, length: int) -> Case:
    return Case(When(LessThanOrEqual(_length(field), length), then=field), output_field=JSONField())


def abridged(page: Iterable[Event], sql_length: int = Event.SQL_BYTES) -> list[Event]:
    """One page of a list, from events that hold only their ids. The database cuts the SQL, so none is loaded whole."""
    rows = Event.objects.filter(pk__in=[event.pk for event in page]).defer("sql", "tables", "detail")
    found: list[Any] = list(
        rows.annotate(
            sql_start=Left("sql", sql_length),
            sql_length=Length("sql"),
            small_tables=_if_within("tables", Event.TABLES_BYTES),
            small_detail=_if_within("detail", Event.DETAIL_BYTES),
        )
    )
    for event in found:
        event.sql = event.sql_start
        if event.sql_length > sql_length:
            event.sql += abridging.mark(event.sql_length)
        # Reading a deferred field loads it, for this one row.
        if event.small_tables is None:
            event.tables = abridging.value(event.tables, Event.TABLES_BYTES)
        else:
            event.tables = event.small_tables
        if event.small_detail is None:
            event.detail = abridging.value(event.detail, Event.DETAIL_BYTES)
        else:
            event.detail = event.small_detail
    return found


def batches(found: QuerySet[Event], *fields: str) -> Iterator[list[tuple[Any, ...]]]:
    """Every row whole, newest first, in batches of a bounded size. No transaction stays open between two."""
    size = Length("sql") + Length("target") + _length("tables") + _length("detail")
    sized = found.annotate(size=size).values_list("pk", "size")
    ahead = list(sized[:_BATCH_ROWS])
    while ahead:
        for ids in _grouped(ahead):
            yield list(Event.objects.filter(pk__in=ids).values_list(*fields))
        ahead = list(sized.filter(pk__lt=ahead[-1][0])[:_BATCH_ROWS])


def _grouped(sizes: list[tuple[int, int]]) -> Iterator[list[int]]:
    ids: list[int] = []
    total = 0
    for pk, size in sizes:
        if ids and total + size > _BATCH_CHARACTERS:
            yield ids
            ids, total = [], 0
        ids.append(pk)
        total += size
    yield ids
