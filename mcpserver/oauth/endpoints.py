"""What clients call themselves: metadata, registration, tokens and revocation. None of it reads a cookie."""

import json
import logging
from collections.abc import Callable
from functools import wraps

from django.conf import settings
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST
from oauth2_provider import views
from oauthlib.oauth2 import OAuth2Error

from . import audience, clients, throttle
from .errors import Refused

logger = logging.getLogger(__name__)
_View = Callable[[HttpRequest], HttpResponse]
_BODY_BYTES = 2**16
# oauthlib leaves these without a description. All other bad grants get theirs from the validator.
_CAUSES = {
    "invalid_client": "The client is not registered here, or its secret is missing or wrong.",
    "invalid_grant": "The code_verifier does not match the code_challenge.",
}
_token, _revoke = views.TokenView.as_view(), views.RevokeTokenView.as_view()


class ResourceMetadata(views.OAuthProtectedResourceMetadataView):
    def get_resource(self, request: HttpRequest) -> str:
        return f"{audience.origin(request.get_host())}/mcp"

    def get_authorization_servers(self, request: HttpRequest) -> list[str]:
        return [settings.NEKT_BASE_URL]


def _answer(error: OAuth2Error) -> HttpResponse:
    return HttpResponse(error.json, "application/json", error.status_code, headers=error.headers)


def _read_body(request: HttpRequest) -> None:
    """Django would take a chunked body for an empty one, and refuse a form that is declared as Latin-1."""
    request.encoding = "utf-8"
    stream = request.META["wsgi.input"] if "Transfer-Encoding" in request.headers else request
    request._body = stream.read(_BODY_BYTES + 1)
    if len(request.body) > _BODY_BYTES:
        raise Refused("invalid_request", f"The request is larger than {_BODY_BYTES >> 10} KB.")


def _endpoint(view: _View) -> _View:
    @wraps(view)
    def guarded(request: HttpRequest) -> HttpResponse:
        try:
            _read_body(request)
            response = view(request)
        except OAuth2Error as error:
            return _answer(error)
        except (OperationalError, InterfaceError) as error:
            logger.warning("The database is not available: %s", error)
            return _answer(Refused("temporarily_unavailable", "The database is not available.", 503))
        if response.status_code >= 400 and (body := json.loads(response.content))["error"] in _CAUSES:
            response.content = json.dumps({"error_description": _CAUSES[body["error"]], **body})
        return response

    return csrf_exempt(never_cache(require_POST(guarded)))


@_endpoint
def register(request: HttpRequest) -> HttpResponse:
    throttle.admit_registration(request.META.get("REMOTE_ADDR", ""))
    try:
        metadata = json.loads(request.body)
    except (ValueError, RecursionError):
        metadata = None
    if not isinstance(metadata, dict):
        raise Refused("invalid_client_metadata", "Send one JSON object.")
    return JsonResponse(clients.register(metadata), status=201)


@_endpoint
def token(request: HttpRequest) -> HttpResponse:
    if request.POST.get("grant_type") not in ("authorization_code", "refresh_token"):
        raise Refused("unsupported_grant_type", "Send a form whose grant_type is authorization_code or refresh_token.")
    return _token(request)


@_endpoint
def revoke(request: HttpRequest) -> HttpResponse:
    return _revoke(request)
