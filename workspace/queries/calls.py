"""One audit row for every call, refusals too. If the row cannot be written, the call fails."""

import json
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from django.conf import settings
from django.db.models import Count, F, Q
from django.utils import timezone

from workspace import access
from workspace.access import Principal
from workspace.errors import Canceled, Forbidden, NotFound, RateLimited, Refusal, Unauthenticated
from workspace.models import Event, Workspace, abridging, hot

_INSERT = """
    INSERT INTO workspace_event (at, kind, action, via, user_id, actor, token_id, token_name,
                                 target, sql, tables, detail, outcome, duration_ms, hidden)
    VALUES (%s, 'call', %s, %s, %s, %s, %s, %s, %s, %s, %s, %s, %s, %s, %s) RETURNING id
"""
TURNED_AWAY_ROWS = 60  # for one caller in one clock minute
_ERROR_BYTES = 500


@dataclass
class Call:
    """What a call touched, filled in as it goes, and the flag that stops its query."""

    target: str = ""
    sql: str = ""
    tables: list[str] = field(default_factory=list)
    cancel: threading.Event = field(default_factory=threading.Event)
    hidden: str = ""  # if it was refused: what it named that exists
    detail: dict[str, str | int] = field(default_factory=dict)  # a few short facts, such as an export's format

    def touch(self, tables: Iterable[object]) -> None:
        self.tables = list(dict.fromkeys([*self.tables, *map(str, tables)]))


@dataclass
class Trail:
    """What the log knows of one page or REST request."""

    settled: bool = False  # it has its row, or is meant to have none
    refusal: Refusal | None = None


_current: ContextVar[Call] = ContextVar("call")
_trail: ContextVar[Trail] = ContextVar("trail")


def current_call() -> Call:
    return _current.get(None) or Call()


@contextmanager
def trailing() -> Iterator[Trail]:
    trail = Trail()
    reset = _trail.set(trail)
    try:
        yield trail
    finally:
        _trail.reset(reset)


def note_refusal(refusal: Refusal) -> None:
    """For code that turns a refusal into a reply: the request's row, if it has none yet, will give this cause."""
    _trail.get(Trail()).refusal = refusal


def _settle() -> None:
    if trail := _trail.get(None):
        trail.settled = True


def _outcome(refusal: Refusal) -> str:
    return "canceled" if isinstance(refusal, Canceled) else refusal.code


def _logged_sql(sql: str, outcome: str) -> str:
    """A query that failed may still have run, and its error may have shown data."""
    if outcome != Event.OK and len(sql.encode(errors="replace")) > settings.NEKT_SQL_BYTES:
        return abridging.text(sql, Event.UNRUN_SQL_BYTES)
    if outcome in (NotFound.code, Forbidden.code):
        return abridging.sql(sql, Event.UNRUN_SQL_BYTES)
    return abridging.sql(sql, Event.SQL_BYTES)


def _write(
    principal: Principal, action: str, call: Call, outcome: str, detail: dict[str, Any], seconds: float = 0
) -> None:
    user, token, database = principal.user, principal.token, hot.database()
    row = [
        hot.now(database),
        abridging.text(action, Event.ACTION_BYTES),
        principal.via,
        *((user.pk, user.email) if user else (None, "")),
        *((token.pk, token.name) if token else (None, "")),
        abridging.text(call.target, Event.TARGET_BYTES),
        _logged_sql(call.sql, outcome),
        json.dumps(abridging.value(call.tables, Event.TABLES_BYTES)),
        json.dumps(detail),
        outcome,
        round(seconds * 1000),
        abridging.text(call.hidden, Event.TARGET_BYTES),
    ]
    hot.hot_write(_INSERT, row, database)
    _settle()


def _hidden(refusal: Refusal) -> str:
    return refusal.hidden if isinstance(refusal, NotFound) else ""


def _cause(refusal: Refusal) -> dict[str, Any]:
    return {"error": abridging.text(str(refusal), _ERROR_BYTES)}


@contextmanager
def audited(principal: Principal, action: str, call: Call | None = None) -> Iterator[Call]:
    call, started = call or Call(), time.monotonic()
    outcome, detail = "error", {}
    reset = _current.set(call)
    try:
        yield call
        outcome = Event.OK
    except Refusal as refusal:
        outcome, detail, call.hidden = _outcome(refusal), _cause(refusal), _hidden(refusal)
        raise
    finally:
        _current.reset(reset)
        _write(principal, action, call, outcome, call.detail | detail, time.monotonic() - started)


def turned_away(principal: Principal, action: str, refusal: Refusal, target: str = "", status: int = 0) -> None:
    """The row of a request that was refused outside `audited`.

    These cost their caller nothing, so each caller gets only so many in a minute. The last one says so.
    """
    _settle()
    assert principal.user
    minute = timezone.now().replace(second=0, microsecond=0)
    # The sums keep the database on the index of times: the other two indexes reach all of a caller's rows.
    recent = Event.objects.alias(who=F("user_id") + 0, key=F("token_id") + 0).filter(
        Q(key=principal.token.pk) if principal.token else Q(key__isnull=True),
        at__gte=minute,
        who=principal.user.pk,
        detail__has_key="status",
    )
    found = recent.aggregate(rows=Count("pk"), closed=Count("pk", filter=Q(detail__has_key="note")))
    if found["closed"]:
        return
    detail = _cause(refusal) | {"status": status or refusal.http_status}
    if found["rows"] + 1 >= TURNED_AWAY_ROWS:
        detail["note"] = "More refusals like this one, of this caller in this minute, are not recorded."
    _write(principal, action, Call(target=target, hidden=_hidden(refusal)), _outcome(refusal), detail)


def holder_of(secret: str, via: str) -> Principal | None:
    """Whom to record for a bearer secret, also a revoked or expired one. It is for the log, and admits nobody."""
    try:
        return access.authenticate(secret, via)
    except Unauthenticated:
        token = access.dead_token(secret)
        return Principal(token.user, token, via, Workspace.get()) if token else None


def enter(secret: str, via: str, action: str, count: bool = True) -> Principal:
    """The principal of a bearer secret, counted against its rate limit.

    A refusal is audited when it can be tied to a token, but not so often that a caller could flood the log.
    """
    try:
        principal = access.authenticate(secret, via)
    except Unauthenticated as refusal:
        _settle()
        if token := access.dead_token(secret):
            refused = Principal(token.user, token, via, Workspace.get())
            access.admit(refused)
            turned_away(refused, action, refusal)
        raise
    try:
        if count:
            access.admit(principal)
    except RateLimited as refusal:
        _settle()
        if refusal.first:
            _write(principal, action, Call(), refusal.code, _cause(refusal))
        raise
    return principal
