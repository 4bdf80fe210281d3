"""OpenID Connect's code flow with PKCE, on django-allauth's client. Slow to import: only a single sign-on does so."""

import logging
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import jwt
import requests
from allauth.socialaccount.adapter import get_adapter
from allauth.socialaccount.internal import jwtkit, statekit
from allauth.socialaccount.providers.oauth2.client import OAuth2Client, OAuth2Error
from allauth.socialaccount.providers.oauth2.utils import generate_code_challenge
from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse
from pydantic import BaseModel

from workspace.errors import Forbidden, Invalid, Unavailable

from .claims import Claims

logger = logging.getLogger(__name__)
_PROVIDER = "oidc"
_ALGORITHMS = ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA"]
_CLOCK_SKEW = 120  # seconds
_DOWN = "The identity provider is not answering. Try again shortly. Agents that are connected keep working."
# A provider that hangs must not take all the threads that serve pages.
_turns = threading.BoundedSemaphore(4)


class Discovery(BaseModel):
    issuer: str
    authorization_endpoint: str
    token_endpoint: str
    jwks_uri: str
    userinfo_endpoint: str | None = None
    token_endpoint_auth_methods_supported: list[str] = []


@contextmanager
def _talking() -> Iterator[None]:
    """Details go to the log alone: the person at the browser is not known yet."""
    if not _turns.acquire(timeout=2):
        raise Unavailable(_DOWN)
    try:
        yield
    except requests.RequestException as error:
        logger.warning("The identity provider failed: %s", error)
        raise Unavailable(_DOWN) from None
    except (OAuth2Error, jwt.PyJWTError, ValueError, KeyError, TypeError) as error:
        logger.warning("The identity provider's answer was refused: %s: %.500s", type(error).__name__, error)
        raise Forbidden("The identity provider's answer cannot be accepted. The server's log says why.") from None
    finally:
        _turns.release()


def _get(url: str, headers: dict[str, str] | None = None) -> dict[str, Any]:
    with get_adapter().get_requests_session() as session:
        response = session.get(url, headers=headers)
    response.raise_for_status()
    return dict(response.json())


def _discover() -> Discovery:
    issuer = settings.NEKT_OIDC_ISSUER.rstrip("/")
    found = Discovery.model_validate(_get(f"{issuer}/.well-known/openid-configuration"))
    if found.issuer.rstrip("/") != issuer:
        raise ValueError(f"it calls itself {found.issuer}, which is not NEKT_OIDC_ISSUER")
    endpoints = [found.authorization_endpoint, found.token_endpoint, found.jwks_uri, found.userinfo_endpoint or issuer]
    if not all(url.startswith(("https://", f"{issuer.partition(':')[0]}://")) for url in endpoints):
        raise ValueError("one of its endpoints is not https")
    return found


def trouble() -> str:
    """For the operator: why the provider's description and keys cannot be had, if they cannot."""
    try:
        keys = _get(_discover().jwks_uri).get("keys")
    except (requests.RequestException, ValueError, TypeError) as error:
        return str(error)
    return "" if keys else "it publishes no signing key"


def _client(request: HttpRequest, provider: Discovery) -> OAuth2Client:
    return OAuth2Client(
        request,
        settings.NEKT_OIDC_CLIENT_ID,
        settings.NEKT_OIDC_CLIENT_SECRET,
        "POST",
        provider.token_endpoint,
        settings.NEKT_BASE_URL + reverse("sso_return"),
        basic_auth="client_secret_post" not in provider.token_endpoint_auth_methods_supported,
    )


def start(request: HttpRequest, destination: str, ask_again: bool) -> str:
    """The provider's address to send the browser to. With `ask_again`, its own session does not suffice."""
    with _talking():
        provider = _discover()
    parameters = generate_code_challenge() | {"nonce": secrets.token_urlsafe(24)}
    if ask_again:
        parameters["prompt"] = "login"
    state = {"verifier": parameters.pop("code_verifier"), "nonce": parameters["nonce"], "destination": destination}
    client = _client(request, provider)
    client.state = statekit.stash_state(request, provider_id=_PROVIDER, state=state)
    endpoint, _, own_query = provider.authorization_endpoint.partition("?")
    url = client.get_redirect_url(endpoint, settings.NEKT_OIDC_SCOPES, parameters)
    return f"{url}&{own_query}" if own_query else url


def _verified(provider: Discovery, id_token: str, nonce: str) -> dict[str, Any]:
    """allauth's own check has no nonce and allows no clock skew, so only its key look-up is used."""
    _, key = jwtkit.fetch_key(id_token, provider.jwks_uri, jwtkit.lookup_kid_jwk)
    claims = jwt.decode(
        id_token,
        key,
        _ALGORITHMS,
        options={"require": ["iss", "sub", "aud", "exp", "nonce"]},
        issuer=provider.issuer,
        audience=settings.NEKT_OIDC_CLIENT_ID,
        leeway=_CLOCK_SKEW,
    )
    if claims["nonce"] != nonce or claims.get("azp", settings.NEKT_OIDC_CLIENT_ID) != settings.NEKT_OIDC_CLIENT_ID:
        raise ValueError("the ID token is for another sign-in")
    if not (0 < len(claims["sub"]) <= 255 and claims["sub"].isprintable()):
        raise ValueError("the subject is not 1 to 255 printable characters")
    return claims


def finish(request: HttpRequest) -> tuple[Claims, str]:
    """What the provider says of the person who has come back, and where they were going."""
    state = statekit.unstash_state(request, provider_id=_PROVIDER, state_id=request.GET.get("state", ""))
    if state is None:
        raise Invalid("This sign-in has expired, or was started in another browser. Start again.")
    if "code" not in request.GET:
        raise Forbidden(f"The identity provider did not sign you in ({request.GET.get('error', 'no code')[:100]}).")
    with _talking():
        provider = _discover()
        tokens = _client(request, provider).get_access_token(request.GET["code"], state["verifier"])
        signed, more = _verified(provider, tokens["id_token"], state["nonce"]), {}
        if provider.userinfo_endpoint:
            more = _get(provider.userinfo_endpoint, {"Authorization": f"Bearer {tokens['access_token']}"})
            if more.get("sub") != signed["sub"]:
                raise ValueError("the user info is of another subject")
    return Claims(provider.issuer.rstrip("/"), signed, more), state["destination"]
