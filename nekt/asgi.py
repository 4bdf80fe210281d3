"""One application on one port: `/mcp` goes to the MCP endpoint, and everything else to Django."""

import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from a2wsgi import WSGIMiddleware
from django.conf import settings
from django.core.wsgi import get_wsgi_application
from starlette.middleware.cors import CORSMiddleware
from starlette.routing import Router
from starlette.types import ASGIApp, Receive, Scope, Send

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "nekt.settings")
_wsgi = get_wsgi_application()

from mcpserver import http, services  # noqa: E402  These need Django set up.

from . import loads  # noqa: E402

_PAGE_THREADS = 12

# What a client in a browser calls from its own origin. None of these reads a cookie.
_CROSS_ORIGIN = ("/.well-known/", "/register", "/token", "/revoke")


def _django(threads: int) -> ASGIApp:
    """Django's own ASGI handler holds whole uploads and downloads; through WSGI they stream."""
    app: Any = WSGIMiddleware(_wsgi, workers=threads)  # type: ignore[arg-type]
    return app


def _cors(app: ASGIApp) -> ASGIApp:
    exposed = ["Mcp-Session-Id", "Retry-After", "WWW-Authenticate"]
    return CORSMiddleware(app, ["*"], ["GET", "POST", "DELETE"], ["*"], expose_headers=exposed)


def create_application() -> ASGIApp:
    endpoint = http.Endpoint()

    @asynccontextmanager
    async def lifespan(app: Any) -> AsyncIterator[None]:
        with services.running():
            async with endpoint.manager.run():
                yield

    pages = loads.Gate(_django(_PAGE_THREADS), _django)
    startup, mcp, shared = Router(lifespan=lifespan), _cors(endpoint), _cors(pages)

    async def route(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await startup(scope, receive, send)
        elif scope["path"] in ("/mcp", "/mcp/"):
            await mcp(scope, receive, send)
        else:
            # An https base URL means that a proxy ends TLS, unless the proxy says that this request had none.
            if settings.SECURE_SSL_REDIRECT and (b"x-forwarded-proto", b"http") not in scope["headers"]:
                scope["scheme"] = "https"
            await (shared if scope["path"].startswith(_CROSS_ORIGIN) else pages)(scope, receive, send)

    return route


application = create_application()
