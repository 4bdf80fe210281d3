"""One audit row for every call, refusals too. If the row cannot be written, the call fails."""

import json
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field

from django.db import connection
from django.utils import timezone

from workspace import access
from workspace.access import Principal
from workspace.errors import Canceled, RateLimited, Refusal, Unauthenticated
from workspace.models import Event, Workspace
from workspace.models.hot import hot_write

_INSERT = """
    INSERT INTO workspace_event (at, kind, action, via, user_id, actor, token_id, token_name,
                                 target, sql, tables, detail, outcome, duration_ms)
    VALUES (%s, 'call', %s, %s, %s, %s, %s, %s, %s, %s, %s, %s, %s, %s) RETURNING id
"""


@dataclass
class Call:
    """What a call touched, filled in as it goes, and the flag that stops its query."""

    target: str = ""
    sql: str = ""
    tables: list[str] = field(default_factory=list)
    cancel: threading.Event = field(default_factory=threading.Event)

    def touch(self, tables: Iterable[object]) -> None:
        self.tables = list(dict.fromkeys([*self.tables, *map(str, tables)]))


_current: ContextVar[Call] = ContextVar("call")


def current_call() -> Call:
    return _current.get(None) or Call()


def _storable(text: str, max_length: int) -> str:
    return text[:max_length].replace("\0", "\\0").encode(errors="backslashreplace").decode()


@contextmanager
def audited(principal: Principal, action: str, call: Call | None = None) -> Iterator[Call]:
    call, started = call or Call(), time.monotonic()
    outcome, detail = "error", {}
    reset = _current.set(call)
    try:
        yield call
        outcome = Event.OK
    except Refusal as refusal:
        outcome = "canceled" if isinstance(refusal, Canceled) else refusal.code
        detail = {"error": _storable(str(refusal), 500)}
        raise
    finally:
        _current.reset(reset)
        user, token = principal.user, principal.token
        row = [
            *(
                connection.ops.adapt_datetimefield_value(timezone.now()),
                _storable(action, 100)[:100],
                principal.via,
            ),
            *((user.pk, user.email) if user else (None, "")),
            *((token.pk, token.name) if token else (None, "")),
            *(_storable(call.target, 1000), _storable(call.sql, 2**18)),
            *(json.dumps([_storable(name, 300) for name in call.tables]), json.dumps(detail)),
            *(outcome, round((time.monotonic() - started) * 1000)),
        ]
        hot_write(_INSERT, row)


def enter(secret: str, via: str, action: str, count: bool = True) -> Principal:
    """The principal of a bearer secret, counted against its rate limit.

    A refusal is audited when it can be tied to a token, but not so often that a caller could flood the log.
    """
    try:
        principal = access.authenticate(secret, via)
    except Unauthenticated:
        if token := access.dead_token(secret):
            refused = Principal(token.user, token, via, Workspace.get())
            access.admit(refused)
            with audited(refused, action):
                raise
        raise
    try:
        if count:
            access.admit(principal)
    except RateLimited as refusal:
        with audited(principal, action) if refusal.first else nullcontext():
            raise
    return principal
