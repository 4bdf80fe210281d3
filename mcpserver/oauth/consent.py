"""`/authorize`: the page where a signed-in member lets an app act as them."""

import re
from collections import Counter
from typing import Any
from urllib.parse import urlsplit

from django import forms
from django.conf import settings
from django.db.models import Count, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from oauth2_provider.cimd import is_cimd_client_id
from oauth2_provider.exceptions import FatalClientError, OAuthToolkitError
from oauth2_provider.http import OAuth2ResponseRedirect
from oauth2_provider.oauth2_backends import get_oauthlib_core
from oauth2_provider.settings import oauth2_settings
from oauthlib.common import Request, add_params_to_uri
from oauthlib.oauth2 import InvalidClientIdError, MismatchingRedirectURIError, OAuth2Error

from workspace import access
from workspace.access import Principal
from workspace.actions.base import locked
from workspace.views.base import bound, page
from workspace.views.guards import POLICY

from . import documents, redirects
from .errors import Refused
from .validator import require_our_resource

_CHALLENGE = re.compile(r"[\w-]{43}", re.ASCII)
_LAYERS_SHOWN = 8


class ConsentForm(forms.Form):
    read_only = forms.BooleanField(
        label="Read-only",
        required=False,
        help_text="It can query, but not change or run anything.",
    )


@page("GET", "POST")
def authorize(request: HttpRequest, principal: Principal) -> HttpResponse:
    """The form posts to the same address, so a request is checked alike when it is shown and answered."""
    request.encoding = "utf-8"
    try:
        return _authorize(request, principal)
    except OAuthToolkitError as error:
        trusted = not isinstance(error, FatalClientError)
        return _fail(request, error.oauthlib_error, error.oauthlib_error.redirect_uri if trusted else None)


def _authorize(request: HttpRequest, principal: Principal) -> HttpResponse:
    core = get_oauthlib_core()
    scopes, credentials = core.validate_authorization_request(request)
    asked = credentials.pop("request")
    try:
        _require_supported(asked)
    except Refused as error:
        return _fail(request, error, asked.redirect_uri)
    form = ConsentForm(*bound(request))
    if not form.is_valid():
        return _ask(request, principal, asked, form)
    if "allow" not in request.POST:
        declined = Refused("access_denied", "The user declined.")
        return _redirect(_error_uri(request, declined, asked.redirect_uri))
    with locked():
        uri, *_ = core.create_authorization_response(request, scopes, credentials | form.cleaned_data, True)
    return _redirect(uri)


def _require_supported(asked: Request) -> None:
    if asked.response_type != "code":
        raise Refused("unsupported_response_type", "response_type must be code.")
    if asked.code_challenge_method != "S256" or not _CHALLENGE.fullmatch(asked.code_challenge):
        raise Refused("invalid_request", "Use PKCE: code_challenge_method S256, and 43 characters of base64url.")
    require_our_resource(asked.uri_query_params)


def _by_layer(rows: QuerySet[Any]) -> Counter[int]:
    return Counter(dict(rows.order_by().values_list("layer").annotate(Count("pk"))))


def _ask(request: HttpRequest, principal: Principal, asked: Request, form: ConsentForm) -> HttpResponse:
    layers = access.layers(principal)
    tables, volumes = _by_layer(access.tables(principal)), _by_layer(access.volumes(principal))
    context = {
        "form": form,
        "name": asked.client.name,
        "publisher": is_cimd_client_id(asked.client_id) and urlsplit(asked.client_id).hostname,
        "destination": redirects.destination(asked.redirect_uri),
        "is_local": redirects.is_local(asked.redirect_uri),
        "layers": [
            (layer.name, principal.level(layer), tables[layer.pk], volumes[layer.pk])
            for layer in layers[:_LAYERS_SHOWN]
        ],
        "more": max(0, layers.count() - _LAYERS_SHOWN),
    }
    response = render(request, "oauth/consent.html", context)
    # No form-action: browsers apply it to every redirect after the post, also those that the app makes.
    response["Content-Security-Policy"] = POLICY
    return response


def _redirect(uri: str) -> HttpResponse:
    return OAuth2ResponseRedirect(uri, oauth2_settings.ALLOWED_REDIRECT_URI_SCHEMES)


def _error_uri(request: HttpRequest, error: OAuth2Error, uri: str) -> str:
    error.state = request.GET.get("state")
    return add_params_to_uri(uri, [*error.twotuples, ("iss", settings.NEKT_BASE_URL)])


def _cause(error: OAuth2Error) -> str:
    if isinstance(error, MismatchingRedirectURIError):
        return "The app asked to return to an address (redirect_uri) that it did not register."
    if not isinstance(error, InvalidClientIdError):
        return error.description or f"The app's request is not supported ({error.error})."
    if is_cimd_client_id(error.client_id):
        return f"The app's metadata document cannot be used: {documents.failure(error.client_id)}."
    return "The app is not registered here. Remove this server from the app, and add it again."


def _fail(request: HttpRequest, error: OAuth2Error, uri: str | None) -> HttpResponse:
    """`uri` is the client's registered address, when the request got that far."""
    context = {"cause": _cause(error)}
    if uri:
        back = _error_uri(request, error, uri)
        # Anyone can register a site, so a link here must not forward to one unasked (RFC 9700, 4.11.2).
        # Nor would the sign-in form's policy let the browser follow a redirect.
        if redirects.is_local(uri) and settings.LOGIN_URL not in request.headers.get("Referer", ""):
            return _redirect(back)
        context |= {"back_to_app": back, "destination": redirects.destination(uri)}
    return render(request, "oauth/failed.html", context, status=429 if error.status_code == 429 else 400)
