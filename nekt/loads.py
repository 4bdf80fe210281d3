"""Keeps loads and uploads off the page threads.

A request first shows who sent it, then its body is taken in, and then it waits for a slot. All of that happens
in the event loop. Only with a slot does it reach Django, on threads that serve nothing else.
"""

import asyncio
import re
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module

from django.conf import settings
from django.contrib.auth import get_user
from django.http import HttpRequest
from django.http.cookie import parse_cookie
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from mcpserver import threads
from workspace import access
from workspace.errors import RateLimited, Refusal
from workspace.lakehouse.readers import process
from workspace.models import Level
from workspace.views.guards import REFUSAL

from . import bodies
from .turns import Turns

# Those that run a reader, those of them that change nothing, and those that only store a file.
LOADS = re.compile(r"/api/v1/loads/(preview/)?|/catalog/-/load/[^/]+/(check|load)/")
PREVIEWS = re.compile(r"/api/v1/loads/preview/|/catalog/-/load/[^/]+/check/")
UPLOADS = re.compile(r"/catalog/-/(load|add-file)/|/api/v1/volumes/[^/]+/[^/]+/files/")
UPLOAD_SLOTS = 2
_FULL_SHARES = 4  # the queue holds this many times what one person may have in it
_FIELD_BYTES = 2**14  # as in the guard: room for the other fields of an upload
_RETRY_SECONDS = 10


def _sender(path: str, headers: Headers) -> int | None:
    """The id of the member whose request may wait here. Django checks everything again, and words any refusal."""
    try:
        if path.startswith("/api/"):
            scheme, _, secret = headers.get("authorization", "").partition(" ")
            principal = access.authenticate(secret.strip() if scheme.lower() == "bearer" else "", "api")
        else:
            key = parse_cookie("; ".join(headers.getlist("cookie"))).get(settings.SESSION_COOKIE_NAME)
            request = HttpRequest()
            request.session = import_module(settings.SESSION_ENGINE).SessionStore(key)
            principal = access.for_user(get_user(request))  # type: ignore[arg-type]
        access.require_person(principal)
        access.require_writable(principal)
        if not access.volumes(principal, Level.EDITOR).exists():
            access.require_somewhere_to_load(principal)
    except Refusal:
        return None
    assert principal.user
    return principal.user.pk


class _Lane:
    def __init__(self, slots: int, serve: Callable[[int], ASGIApp]) -> None:
        self.turns = Turns(slots)
        self.app = serve(slots)


class Gate:
    """`serve(n)` gives Django on n threads of its own."""

    def __init__(self, pages: ASGIApp, serve: Callable[[int], ASGIApp]) -> None:
        self._pages = pages
        self._loads = _Lane(settings.NEKT_LOAD_SLOTS, serve)
        self._uploads = _Lane(UPLOAD_SLOTS, serve)  # apart, so that storing a file never waits for a long load
        self._places: Counter[int] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        lane = self._lane(scope)
        if lane is None:
            return await self._pages(scope, receive, send)
        headers = Headers(scope=scope)
        length = int(headers.get("content-length", 0))
        if "transfer-encoding" in headers or length > settings.NEKT_UPLOAD_MB * 2**20 + _FIELD_BYTES:
            return await self._pages(scope, bodies.nothing, send)
        with suppress(ClientDisconnect), bodies.spooled() as body:
            try:
                person = await threads.run(threads.GATE, _sender, scope["path"], headers)
                if person is None:
                    # A small form still goes along, or its CSRF token would be missed and hide the real cause.
                    await body.take(receive, length if length <= bodies.IN_MEMORY else 0)
                    return await self._pages(scope, body.replay, send)
                with self._place(person):
                    await body.take(receive, length)
                    await _in_turn(lane, person, scope, body, receive, send)
            except Refusal as refusal:
                await self._pages({**scope, REFUSAL: refusal}, bodies.nothing, send)

    def _lane(self, scope: Scope) -> _Lane | None:
        if scope["method"].upper() != "POST":  # as Django reads it
            return None
        if LOADS.fullmatch(scope["path"]):
            return self._loads
        return self._uploads if UPLOADS.fullmatch(scope["path"]) else None

    @contextmanager
    def _place(self, person: int) -> Iterator[None]:
        """A place in the queue, from a request's first byte to its reply."""
        share = settings.NEKT_LOAD_QUEUE
        if self._places[person] >= share:
            raise RateLimited(
                f"You have {share:,} loads and uploads under way, which is the most (NEKT_LOAD_QUEUE). "
                "Try again when one has ended.",
                _RETRY_SECONDS,
            )
        # However full it is, there is room for one of each member, so that a few cannot shut out the rest.
        if self._places[person] and self._places.total() >= _FULL_SHARES * share:
            raise RateLimited("The queue of loads is full (NEKT_LOAD_QUEUE). Try again shortly.", _RETRY_SECONDS)
        self._places[person] += 1
        try:
            yield
        finally:
            self._places[person] -= 1


async def _in_turn(lane: _Lane, person: int, scope: Scope, body: bodies.Body, receive: Receive, send: Send) -> None:
    """If its caller goes away, a waiting request is dropped and a running preview stops. A running load ends whole."""
    gone, stop = asyncio.ensure_future(_disconnect(receive)), threading.Event()
    if PREVIEWS.fullmatch(scope["path"]):
        gone.add_done_callback(lambda _: stop.set())
    try:
        async with lane.turns.slot(person, gone) as granted:
            if granted:
                with process.stopped_by(stop):
                    await lane.app(scope, body.replay, send)
    finally:
        gone.cancel()


async def _disconnect(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass
