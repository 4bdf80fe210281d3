"""The `/mcp` endpoint: checks the bearer token, then hands the request to the SDK's transport."""

import asyncio
import json
import secrets
from typing import Any

from django.conf import settings
from mcp.server.streamable_http_manager import StreamableHTTPSessionManager
from mcp.server.transport_security import TransportSecurityMiddleware, TransportSecuritySettings
from mcp_types.version import HANDSHAKE_PROTOCOL_VERSIONS
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.types import Message, Receive, Scope, Send

from workspace import access, queries
from workspace.errors import Limit, RateLimited, Refusal, Unauthenticated, failure

from . import cancel, server, threads
from .oauth import audience

_MAX_SEEN = 10_000
_BODY_BYTES = 4 * 2**20
_ACCEPT = b"application/json, text/event-stream"
_LOOPBACK = ("127.0.0.1", "localhost", "[::1]")
_EDITORS = ("vscode-file://*", "vscode-webview://*")


def _security() -> TransportSecuritySettings:
    local = [f"http://{host}{port}" for host in _LOOPBACK for port in ("", ":*")]
    return TransportSecuritySettings(
        allowed_hosts=[f"{host}{port}" for host in settings.ALLOWED_HOSTS for port in ("", ":*")],
        allowed_origins=[settings.NEKT_BASE_URL, *local, *_EDITORS, *settings.NEKT_ALLOWED_ORIGINS],
        validate_origin="*" not in settings.NEKT_ALLOWED_ORIGINS,
    )


def _identify(context: server.Context) -> server.Caller:
    assert context.request
    caller, session = context.request.scope["caller"]
    caller.cancel = cancel.Flag(session, context.request_id)
    return caller


def _failure(code: str, error: str, status: int, headers: dict[str, str] | None = None) -> Response:
    return JSONResponse(failure(code, error), status, headers, "application/json; charset=utf-8")


def _misdirected(status: int) -> Response:
    if status == 403:
        return _failure("forbidden", "Pages of this origin may not call the server (NEKT_ALLOWED_ORIGINS).", 403)
    return _failure("invalid", f"The server's address is {access.mcp_url()} (NEKT_BASE_URL).", status)


def _refuse(refusal: Refusal, host: str, had_token: bool) -> Response:
    headers = {}
    if isinstance(refusal, Unauthenticated):
        metadata = f"{audience.origin(host)}/.well-known/oauth-protected-resource/mcp"
        error = 'error="invalid_token", ' * had_token
        headers["WWW-Authenticate"] = f'Bearer {error}resource_metadata="{metadata}", scope="mcp"'
    if isinstance(refusal, RateLimited):
        headers["Retry-After"] = str(refusal.retry_after)
    return _failure(refusal.code, str(refusal), refusal.http_status, headers)


async def _read_body(receive: Receive) -> bytes:
    body = bytearray()
    while True:
        message = await receive()
        body += message.get("body", b"")
        if len(body) > _BODY_BYTES:
            raise Limit(f"The request is larger than {_BODY_BYTES >> 20} MB.")
        if not message.get("more_body"):
            return bytes(body)


def _peek(body: bytes) -> tuple[str, dict[str, Any]]:
    """A message's method and parameters. The SDK is the one to refuse a malformed one."""
    try:
        message = json.loads(body)
        return str(message["method"]), dict(message.get("params") or {})
    except (ValueError, TypeError, KeyError, RecursionError):
        return "", {}


def _reshape(send: Send, as_event: bool, new_session: bool) -> Send:
    """What hand-written clients need: one single-line SSE event, a session header, a declared charset."""
    start: Message = {}

    async def reshaped(message: Message) -> None:
        if message["type"] == "http.response.start":
            if not MutableHeaders(scope=message).get("content-type", "").startswith("application/json"):
                return await send(message)
            return start.update(message)
        if start:
            headers, event = MutableHeaders(scope=start), as_event and start["status"] == 200
            if event:
                # Line-splitting clients would also break at these, which JSON need not escape.
                data = message["body"]
                for separator in ("\x85", "\u2028", "\u2029"):
                    data = data.replace(separator.encode(), json.dumps(separator)[1:-1].encode())
                message["body"] = b"event: message\ndata: " + data + b"\n\n"
                headers["content-length"] = str(len(message["body"]))
            headers["content-type"] = f"{'text/event-stream' if event else 'application/json'}; charset=utf-8"
            headers["cache-control"] = "no-store"
            if new_session:
                headers["mcp-session-id"] = secrets.token_hex(16)
            await send(dict(start))
            start.clear()
        await send(message)

    return reshaped


class Endpoint:
    def __init__(self) -> None:
        self._seen: dict[str, tuple[object, str]] = {}
        self.security = TransportSecurityMiddleware(_security())
        self.manager = StreamableHTTPSessionManager(
            server.build(_identify), json_response=True, stateless=True, security_settings=_security()
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # Before the token, so that nobody is led through a sign-in only to be turned away.
        if refused := await self.security.validate_request(Request(scope)):
            return await _misdirected(refused.status_code)(scope, receive, send)
        if scope["method"] != "POST":
            return await Response(status_code=405, headers={"Allow": "POST"})(scope, receive, send)
        headers = Headers(scope=scope)
        scheme, _, secret = headers.get("authorization", "").partition(" ")
        secret = secret.strip() if scheme.lower() == "bearer" else ""
        try:
            if not secret:
                raise Unauthenticated("Send a token in the Authorization header, as: Bearer <token>.")
            body = await _read_body(receive)
            method, params = _peek(body)
            user, identity = await self._recognise(secret, method, params)
        except Refusal as refusal:
            return await _refuse(refusal, headers["host"], bool(secret))(scope, receive, send)
        caller, session = server.Caller(secret, user), (identity, headers.get("mcp-session-id", ""))
        if method == "notifications/cancelled":
            cancel.request(session, params.get("requestId"))
        version = headers.get("mcp-protocol-version")
        legacy = version is None or version in HANDSHAKE_PROTOCOL_VERSIONS
        as_event = legacy and "text/event-stream" in headers.get("accept", "")
        reshaped = _reshape(send, as_event, legacy and method == "initialize")

        async def answer(message: Message) -> None:
            if not caller.turned_away:
                await reshaped(message)
            elif message["type"] == "http.response.start":
                self._seen.pop(access.checksum(secret), None)
                await _refuse(caller.turned_away, headers["host"], True)(scope, receive, send)

        kept = [pair for pair in scope["headers"] if pair[0] not in (b"accept", b"mcp-session-id")]
        scope = {**scope, "caller": (caller, session), "headers": [*kept, (b"accept", _ACCEPT)]}
        await self._serve(scope, body, receive, answer)

    async def _recognise(self, secret: str, method: str, params: dict[str, Any]) -> tuple[object, str]:
        """The user and the identity behind a secret, or a refusal.

        A tool call checks and counts its token in its own thread, right before it runs. So a secret that was
        seen before is let through to that check, which saves the call a second hop between threads.
        """
        key, is_call = access.checksum(secret), method == "tools/call"
        if is_call and key in self._seen:
            return self._seen[key]
        counts = not (is_call or method.startswith("notifications/"))  # a caller over its limit may still cancel
        action = str(params.get("name")) if is_call else method
        principal = await threads.run(threads.GATE, queries.enter, secret, "mcp", action, counts)
        if len(self._seen) >= _MAX_SEEN:
            self._seen.clear()
        return self._seen.setdefault(key, (str(principal.user), principal.identity))

    async def _serve(self, scope: Scope, body: bytes, receive: Receive, send: Send) -> None:
        """Serve until the reply is out, or the client has gone: then its query stops too."""
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def replay() -> Message:
            return unread.pop() if unread else await asyncio.Future()

        serving = asyncio.ensure_future(self.manager.handle_request(scope, replay, send))
        leaving = asyncio.ensure_future(receive())
        try:
            await asyncio.wait([serving, leaving], return_when=asyncio.FIRST_COMPLETED)
            if serving.done():
                serving.result()
        finally:
            leaving.cancel()
            serving.cancel()
