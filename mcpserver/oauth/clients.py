"""A client's description of itself, from a registration or a metadata document."""

from typing import Any

from django.core.exceptions import ValidationError
from oauth2_provider.models import Application
from oauth2_provider.settings import oauth2_settings

from . import redirects
from .errors import Refused

_MAX_REDIRECTS = 20
_BY_KEY = ("private_key_jwt", "tls_client_auth", "self_signed_tls_client_auth")


def _strings(metadata: dict[str, Any], key: str, default: list[str]) -> list[str]:
    values = default if metadata.get(key) is None else metadata[key]
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise Refused("invalid_client_metadata", f"{key} must be an array of strings.")
    return values


def _name(metadata: dict[str, Any]) -> str:
    name = metadata.get("client_name") or ""
    if not isinstance(name, str):
        raise Refused("invalid_client_metadata", "client_name must be a string.")
    # Unprintable characters include those that reverse the text around them.
    name = "".join(filter(str.isprintable, " ".join(name.split())))
    return name[:100].strip() or "Unnamed app"


def clean(metadata: dict[str, Any]) -> dict[str, Any]:
    """What is kept of it. Grant types beyond the code flow are dropped, since real clients list them."""
    if "authorization_code" not in _strings(metadata, "grant_types", ["authorization_code"]):
        raise Refused("invalid_client_metadata", "grant_types must include authorization_code: every token has a user.")
    uris = _strings(metadata, "redirect_uris", [])
    if not 0 < len(uris) <= _MAX_REDIRECTS:
        raise Refused("invalid_redirect_uri", f"redirect_uris must hold 1 to {_MAX_REDIRECTS} addresses.")
    for position, uri in enumerate(uris, 1):
        if objection := redirects.objection(uri):
            raise Refused("invalid_redirect_uri", f"Redirect URI {position} {objection}.")
    return {
        "client_name": _name(metadata),
        "redirect_uris": uris,
        "grant_types": oauth2_settings.OAUTH2_GRANT_TYPES_SUPPORTED,
        "response_types": ["code"],
        "scope": "mcp",
    }


def auth_method(metadata: dict[str, Any], default: str) -> Any:
    """How the client will authenticate here.

    One that prefers to sign with a key, which this server does not take, may list `none` as its other choice.
    """
    method = metadata.get("token_endpoint_auth_method") or default
    if method in _BY_KEY and "none" in _strings(metadata, "token_endpoint_auth_methods_supported", []):
        return "none"
    return method


def register(metadata: dict[str, Any]) -> dict[str, Any]:
    """RFC 7591. The toolkit's own view would also hand out a management token that has no user."""
    kept = clean(metadata)
    method = auth_method(metadata, "client_secret_basic")
    if method not in (methods := oauth2_settings.OAUTH2_TOKEN_ENDPOINT_AUTH_METHODS_SUPPORTED):
        raise Refused("invalid_client_metadata", f"token_endpoint_auth_method must be one of {', '.join(methods)}.")
    client = Application(
        name=kept["client_name"],
        redirect_uris=" ".join(kept["redirect_uris"]),
        client_type=Application.CLIENT_PUBLIC if method == "none" else Application.CLIENT_CONFIDENTIAL,
        authorization_grant_type=Application.GRANT_AUTHORIZATION_CODE,
        registration_source=Application.RegistrationSource.DCR,
    )
    if method != "none":  # saving hashes it
        kept |= {"client_secret": client.client_secret, "client_secret_expires_at": 0}
    try:
        client.full_clean()
    except ValidationError as error:
        raise Refused("invalid_redirect_uri", " ".join(error.messages)) from None
    client.save()
    return kept | {
        "client_id": client.client_id,
        "client_id_issued_at": int(client.created.timestamp()),
        "token_endpoint_auth_method": method,
    }
