"""The `/mcp` endpoint: checks the bearer token, then hands the request to the SDK's transport."""

import asyncio
import json
import secrets
import time
from collections.abc import Awaitable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from django.conf import settings
from mcp.server.streamable_http_manager import StreamableHTTPSessionManager
from mcp.server.transport_security import TransportSecurityMiddleware, TransportSecuritySettings
from mcp_types.version import HANDSHAKE_PROTOCOL_VERSIONS
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.types import Message, Receive, Scope, Send

from workspace import access, queries
from workspace.errors import Invalid, Limit, RateLimited, Refusal, Unauthenticated, failure
from workspace.queries import calls

from . import batches, cancel, images, server, threads
from .oauth import audience
from .tools import TOOLS

_MAX_SEEN = 10_000
_BODY_BYTES = 8 * 2**20  # the longest context document takes 6 MB as JSON escapes
_ACCEPT = b"application/json, text/event-stream"
_JSON = "application/json; charset=utf-8"
_EVENTS = "text/event-stream; charset=utf-8"
# Line-splitting clients would also break at these, which JSON need not escape.
_SEPARATORS = {one.encode(): json.dumps(one)[1:-1].encode() for one in ("\x85", "\u2028", "\u2029")}
_LOOPBACK = ("127.0.0.1", "localhost", "[::1]")
_EDITORS = ("vscode-file://*", "vscode-webview://*")
_HOSTED = ("https://claude.ai", "https://claude.com", "https://chatgpt.com", "https://chat.openai.com")


def _security() -> TransportSecuritySettings:
    local = [f"http://{host}{port}" for host in _LOOPBACK for port in ("", ":*")]
    return TransportSecuritySettings(
        allowed_hosts=[f"{host}{port}" for host in settings.ALLOWED_HOSTS for port in ("", ":*")],
        allowed_origins=[settings.NEKT_BASE_URL, *local, *_EDITORS, *_HOSTED, *settings.NEKT_ALLOWED_ORIGINS],
        validate_origin="*" not in settings.NEKT_ALLOWED_ORIGINS,
    )


@dataclass
class _Post:
    """What the messages of one request share."""

    scope: Scope  # as the SDK is to see it
    secret: str
    session: str
    client: str
    revision: str
    as_events: bool
    arrived: float
    gone: asyncio.Future[Message]  # done once the client has disconnected

    @property
    def is_legacy(self) -> bool:
        return self.revision in HANDSHAKE_PROTOCOL_VERSIONS

    @classmethod
    def of(cls, scope: Scope, headers: dict[str, str], secret: str, receive: Receive) -> "_Post":
        kept = [pair for pair in scope["headers"] if pair[0] not in (b"accept", b"mcp-session-id")]
        session = headers.get("mcp-session-id", "")
        revision = headers.get("mcp-protocol-version", batches.REVISION)  # later revisions send the header
        return cls(
            scope={**scope, "headers": [*kept, (b"accept", _ACCEPT)]},
            secret=secret,
            session=session,
            client=f"{headers.get('user-agent', '')} {session}",
            revision=revision,
            as_events=revision in HANDSHAKE_PROTOCOL_VERSIONS and "text/event-stream" in headers.get("accept", ""),
            arrived=time.time(),
            gone=asyncio.ensure_future(receive()),
        )


def _headers(scope: Scope) -> dict[str, str]:
    """The first of each name."""
    return {name.decode("latin-1"): value.decode("latin-1") for name, value in reversed(scope["headers"])}


def _identify(context: server.Context) -> server.Caller:
    assert context.request
    caller, session, arrived = context.request.scope["caller"]
    caller.cancel = cancel.Flag(session, context.request_id, arrived)
    return caller


def _failure(code: str, error: str, status: int, headers: dict[str, str] | None = None) -> Response:
    return JSONResponse(failure(code, error), status, headers, _JSON)


def _misdirected(status: int) -> Response:
    if status == 403:
        return _failure("forbidden", "Pages of this origin may not call the server (NEKT_ALLOWED_ORIGINS).", 403)
    return _failure("invalid", f"The server's address is {access.mcp_url()} (NEKT_BASE_URL).", status)


def _refuse(refusal: Refusal, host: str, had_token: bool) -> Response:
    headers = {}
    if isinstance(refusal, Unauthenticated):
        metadata = f"{audience.origin(host)}/.well-known/oauth-protected-resource/mcp"
        error = 'error="invalid_token", ' if had_token else ""
        headers["WWW-Authenticate"] = f'Bearer {error}resource_metadata="{metadata}", scope="mcp"'
    if isinstance(refusal, RateLimited):
        headers["Retry-After"] = str(refusal.retry_after)
    return _failure(refusal.code, str(refusal), refusal.http_status, headers)


def _record_unread(secret: str, refusal: Refusal) -> None:
    if caller := calls.holder_of(secret, "mcp"):
        calls.turned_away(caller, "POST /mcp", refusal)


async def _read_body(receive: Receive) -> bytes:
    body = bytearray()
    while True:
        message = await receive()
        body += message.get("body", b"")
        if len(body) > _BODY_BYTES:
            raise Limit(f"The request is larger than {_BODY_BYTES >> 20} MB.")
        if not message.get("more_body"):
            return bytes(body)


def _parse(body: bytes) -> Any:
    """None for what is not JSON. The SDK is the one to refuse a malformed message."""
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        return None


def _peek(message: Any) -> tuple[str, dict[str, Any]]:
    """A message's method and parameters."""
    if not isinstance(message, dict) or not isinstance(message.get("method"), str):
        return "", {}
    params = message.get("params")
    return message["method"], params if isinstance(params, dict) else {}


def _new_session(params: dict[str, Any]) -> str:
    """No state is kept, so the id itself carries what later calls need to know of the client."""
    client = params.get("clientInfo")
    name = images.client_that_drops(str(client.get("name"))) if isinstance(client, dict) else ""
    return secrets.token_hex(16) + name


def _event(data: bytes) -> bytes:
    for separator, escape in _SEPARATORS.items():
        data = data.replace(separator, escape)
    return b"event: message\ndata: " + data + b"\n\n"


def _reshape(send: Send, as_event: bool, new_session: str | None) -> Send:
    """What hand-written clients need: one single-line SSE event, a session header, a declared charset."""
    start: Message = {}

    async def reshaped(message: Message) -> None:
        if message["type"] == "http.response.start":
            if not dict(message["headers"]).get(b"content-type", b"").startswith(b"application/json"):
                return await send(message)
            return start.update(message)
        if start:
            headers, event = dict(start["headers"]), as_event and start["status"] == 200
            if event:
                message["body"] = _event(message["body"])
                headers[b"content-length"] = b"%d" % len(message["body"])
            headers[b"content-type"] = (_EVENTS if event else _JSON).encode()
            headers[b"cache-control"] = b"no-store"
            if new_session:
                headers[b"mcp-session-id"] = new_session.encode()
            await send({**start, "headers": list(headers.items())})
            start.clear()
        await send(message)

    return reshaped


def _ends_with_connection(post: _Post, method: str, params: dict[str, Any]) -> bool:
    """From 2026 a disconnect is a cancel. Before, it is not, and stops only a read: nobody can get its reply."""
    tool = TOOLS.get(str(params.get("name"))) if method == "tools/call" else None
    return not post.is_legacy or bool(tool and tool.read_only)


async def _until(gone: asyncio.Future[Message], work: Awaitable[None]) -> None:
    """Work until it is done, or the client has gone: then its query stops too."""
    limit = asyncio.timeout(None)

    def stop(_: object) -> None:
        if working:
            limit.reschedule(0)

    working = True
    gone.add_done_callback(stop)
    try:
        async with limit:
            await work
    except TimeoutError:
        if not limit.expired():
            raise
    finally:
        working = False


def _enter_malformed(secret: str, action: str) -> None:
    """A call that the SDK refused is still checked, counted and audited."""
    principal = queries.enter(secret, "mcp", action)
    with suppress(Invalid), queries.audited(principal, action):
        raise Invalid("The request is not a valid tools/call.")


def _action(method: str, params: dict[str, Any]) -> str:
    """What the activity log calls a message."""
    name = params.get("name")
    return name if method == "tools/call" and isinstance(name, str) else method


class Endpoint:
    def __init__(self) -> None:
        self._seen: dict[str, tuple[object, str]] = {}
        self.security = TransportSecurityMiddleware(_security())
        self.manager = StreamableHTTPSessionManager(
            server.build(_identify),
            json_response=True,
            stateless=True,
            security_settings=TransportSecuritySettings(enable_dns_rebinding_protection=False),  # `security` has run
            max_request_body_size=_BODY_BYTES,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # Before the token, so that nobody is led through a sign-in only to be turned away.
        if refused := await self.security.validate_request(Request(scope)):
            return await _misdirected(refused.status_code)(scope, receive, send)
        if scope["method"] != "POST":
            return await Response(status_code=405, headers={"Allow": "POST"})(scope, receive, send)
        headers = _headers(scope)
        scheme, _, secret = headers.get("authorization", "").partition(" ")
        secret = secret.strip() if scheme.lower() == "bearer" else ""
        try:
            if not secret:
                raise Unauthenticated("Send a token in the Authorization header, as: Bearer <token>.")
            await self._answer(scope, headers, secret, receive, send)
        except Refusal as refusal:
            await _refuse(refusal, headers["host"], bool(secret))(scope, receive, send)

    async def _answer(self, scope: Scope, headers: dict[str, str], secret: str, receive: Receive, send: Send) -> None:
        try:
            body = await _read_body(receive)
        except Limit as refusal:
            await threads.run(threads.GATE, _record_unread, secret, refusal)
            raise
        content, post = _parse(body), _Post.of(scope, headers, secret, receive)
        media_type = headers.get("content-type", "").partition(";")[0].strip()
        try:
            if isinstance(content, list) and media_type == "application/json":
                response = await self._serve_batch(post, content)
                await response(scope, receive, send)
            else:
                method, params = _peek(content)
                session = _new_session(params) if post.is_legacy and method == "initialize" else None
                await self._serve(post, body, method, params, _reshape(send, post.as_events, session))
        finally:
            post.gone.cancel()

    async def _serve_batch(self, post: _Post, messages: list[Any]) -> Response:
        if objection := batches.objection(messages, post.revision):
            await self._recognise(post.secret, "batch", {})
            await threads.run(threads.GATE, _record_unread, post.secret, objection)
            return Response(batches.error(objection), objection.http_status, media_type=_JSON)
        outcome = await batches.run(messages, partial(self._serve_part, post))
        if outcome.refusal:
            raise outcome.refusal
        if not outcome.replies:
            return Response(status_code=202)
        headers = {"Cache-Control": "no-store"}
        if post.as_events:
            return Response(b"".join(map(_event, outcome.replies)), headers=headers, media_type=_EVENTS)
        return Response(batches.join(outcome.replies), headers=headers, media_type=_JSON)

    async def _serve_part(self, post: _Post, message: Any) -> bytes | None:
        """One message of a batch, as if it had come alone."""
        try:
            body = batches.encode(message)
        except RecursionError:
            body = b""
        if len(body) > _BODY_BYTES:  # numbers may be written longer than they came
            raise Limit(f"The request is larger than {_BODY_BYTES >> 20} MB.")
        reply = bytearray()

        async def collect(sent: Message) -> None:
            reply.extend(sent.get("body", b""))

        await self._serve(post, body, *_peek(message), collect)
        return bytes(reply) or None

    async def _serve(self, post: _Post, body: bytes, method: str, params: dict[str, Any], send: Send) -> None:
        """Serve one message. If its token is turned away, nothing is sent and the refusal is raised."""
        user, identity = await self._recognise(post.secret, method, params)
        caller, session = server.Caller(post.secret, user, client=post.client), (identity, post.session)
        if method == "notifications/cancelled":
            cancel.request(session, params.get("requestId"))
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def replay() -> Message:
            return unread.pop() if unread else await asyncio.Future()

        async def answer(message: Message) -> None:
            if message["type"] == "http.response.start" and method == "tools/call" and not caller.reached_tools:
                try:
                    await threads.run(threads.GATE, _enter_malformed, post.secret, _action(method, params))
                except Refusal as refusal:
                    caller.turned_away = refusal
            if not caller.turned_away:
                await send(message)

        scope = {**post.scope, "caller": (caller, session, post.arrived)}
        if not _ends_with_connection(post, method, params):
            await self.manager.handle_request(scope, replay, answer)
        elif not post.gone.done():
            await _until(post.gone, self.manager.handle_request(scope, replay, answer))
        if caller.turned_away:
            self._seen.pop(access.checksum(post.secret), None)
            raise caller.turned_away

    async def _recognise(self, secret: str, method: str, params: dict[str, Any]) -> tuple[object, str]:
        """The user and the identity behind a secret, or a refusal.

        A tool call checks and counts its token in its own thread, right before it runs. So a secret that was
        seen before is let through to that check, which saves the call a second hop between threads.
        """
        key, is_call = access.checksum(secret), method == "tools/call"
        if is_call and key in self._seen:
            return self._seen[key]
        counts = not (is_call or method.startswith("notifications/"))  # a caller over its limit may still cancel
        principal = await threads.run(threads.GATE, queries.enter, secret, "mcp", _action(method, params), counts)
        if len(self._seen) >= _MAX_SEEN:
            self._seen.clear()
        return self._seen.setdefault(key, (str(principal.user), principal.identity))
