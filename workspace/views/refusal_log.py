"""Gives a refused page or REST request its row in the activity log, if nothing else has."""

import logging
from urllib.parse import parse_qsl

from django.db import DatabaseError, InterfaceError
from django.http import HttpRequest, HttpResponse

from workspace import access
from workspace.access import Principal
from workspace.errors import Forbidden, Invalid, Limit, NotFound, Refusal, Unavailable
from workspace.queries import calls

logger = logging.getLogger(__name__)
_BY_STATUS = {401: Forbidden, 403: Forbidden, 404: NotFound, 413: Limit, 429: Limit, 503: Unavailable}
_TARGETS = ("resource", "table", "layer", "path")  # the parameters that say what a request is about


def record(request: HttpRequest, response: HttpResponse, trail: calls.Trail) -> None:
    refusal = trail.refusal or _from_status(response)
    if trail.settled or refusal is None or _is_stray(request, response):
        return
    # A link's secret is in its address.
    path = "/join/" if request.path.startswith("/join/") else request.path
    try:
        if caller := _caller(request):
            calls.turned_away(caller, f"{request.method} {path}", refusal, _target(request), response.status_code)
    except (DatabaseError, InterfaceError) as error:  # the refusal stands, and its own cause is the one to show
        logger.error("A refusal could not be recorded: %s", error)


def _from_status(response: HttpResponse) -> Refusal | None:
    status = response.status_code
    if status in _BY_STATUS or 400 <= status < 500:
        return _BY_STATUS.get(status, Invalid)(f"{response.reason_phrase}.")
    return None


def _is_stray(request: HttpRequest, response: HttpResponse) -> bool:
    """No page has this address. Browsers ask for icons and the like by themselves."""
    return response.status_code == 404 and request.resolver_match is None and not request.path.startswith("/api/")


def _caller(request: HttpRequest) -> Principal | None:
    if request.path.startswith("/api/"):
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        return calls.holder_of(secret.strip(), "api") if scheme.lower() == "bearer" else None
    return access.for_user(request.user) if request.user.is_authenticated else None


def _target(request: HttpRequest) -> str:
    # Not `request.GET`, which raises for the very queries that are refused as malformed.
    given = dict(parse_qsl(request.META.get("QUERY_STRING", "")))
    return next((given[name] for name in _TARGETS if name in given), "")
