"""Checks on every request, the Content-Security-Policy, and Django's error pages."""

import sys
from typing import Any

from django.conf import settings
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.views import defaults

from workspace.errors import Forbidden, Invalid, Limit, NotFound, RateLimited, Refusal, Unavailable, failure
from workspace.lakehouse import space
from workspace.queries import calls

from . import refusal_log
from .base import in_dialog, refused
from .health import Handler

POLICY = "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; frame-ancestors 'none'"
REFUSAL = "nekt.refusal"  # in an ASGI scope: what stands before Django has refused the request, and this is why
_FORM_BYTES = 2 * 2**20
_FIELD_BYTES = 2**14  # room for the other fields of an upload


def _refuse(request: HttpRequest, refusal: Refusal) -> HttpResponse:
    response: HttpResponse
    if request.path.startswith("/api/"):
        calls.note_refusal(refusal)
        response = JsonResponse(failure(refusal.code, str(refusal)), status=refusal.http_status)
    else:
        response = refused(request, refusal)
    if isinstance(refusal, RateLimited):
        response["Retry-After"] = refusal.retry_after
    return response


def _objection(request: HttpRequest) -> Refusal | None:
    if refusal := request.META.get("asgi.scope", {}).get(REFUSAL):
        return refusal
    if "\0" in request.path or "%00" in request.META.get("QUERY_STRING", ""):
        return Invalid("The address holds characters that are not text.")
    length = request.META.get("CONTENT_LENGTH", "")
    if not length and "Transfer-Encoding" in request.headers and request.path.startswith("/api/"):
        return Invalid("Send the body with a Content-Length, not in chunks.")  # Django would read it as empty
    size = int(length) if length.isdecimal() else 0
    if size > settings.NEKT_UPLOAD_MB * 2**20 + _FIELD_BYTES:
        return Limit(f"The upload is larger than {settings.NEKT_UPLOAD_MB:,} MB (NEKT_UPLOAD_MB).")
    # The CSRF check reads a whole upload to disk before any view could turn a stranger away.
    if size > _FORM_BYTES and not request.path.startswith("/api/") and not request.user.is_authenticated:
        return Limit("The request is too large. Sign in to upload files.")
    if size > _FORM_BYTES and space.disk(settings.NEKT_DATA_DIR).spare < size:
        return Unavailable(space.FULL)
    return None


def guard_middleware(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        if request.method != "GET":  # its session, its count and its audit row need room too
            space.make_room(settings.NEKT_DATA_DIR)
        with calls.trailing() as trail:
            refusal = _objection(request)
            response = _refuse(request, refusal) if refusal else get_response(request)
        refusal_log.record(request, response, trail)
        response.setdefault("Content-Security-Policy", f"{POLICY}; form-action 'self'")
        return response

    return middleware


def not_found(request: HttpRequest, exception: Any = None) -> HttpResponse:
    return _refuse(request, NotFound("There is nothing at this address."))


def bad_request(request: HttpRequest, exception: Any = None) -> HttpResponse:
    return _refuse(
        request,
        Invalid(f"The request is malformed, too large, or not addressed to {settings.NEKT_BASE_URL}."),
    )


def server_error(request: HttpRequest) -> HttpResponse:
    """It reads nothing from the database, which may be what failed."""
    error, is_rest = sys.exception(), request.path.startswith("/api/")
    if isinstance(error, OperationalError | OSError) and space.is_full(settings.NEKT_DATA_DIR):
        text, status = space.FULL, Unavailable.http_status
    elif isinstance(error, OperationalError | InterfaceError):
        text, status = "The workspace's database is not available. Try again shortly.", Unavailable.http_status
    elif is_rest:
        text, status = "The server failed on this request. Its log has the details.", 500
    else:
        return defaults.server_error(request)
    if is_rest:
        return JsonResponse(failure(Unavailable.code, text), status=status)
    layout = "parts/bare.html" if in_dialog(request) else "alone.html"
    context = {"layout": layout, "title": "Not available", "text": text, "status": status}
    return render(request, "refusal.html", context, status=status)


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    response = _refuse(
        request, Forbidden("This form has expired, or came from another site. Reload the page and try again.")
    )
    response["X-Form-Expired"] = "1"  # our own pages renew their token, and keep their input
    return response
