"""The OpenID provider for single sign-on. Who may use it is set in the workspace: see `SignInPolicy`."""

from urllib.parse import urlsplit

from django.core.exceptions import ImproperlyConfigured

from .environment import text

NEKT_OIDC_ISSUER = text("NEKT_OIDC_ISSUER")
NEKT_OIDC_CLIENT_ID = text("NEKT_OIDC_CLIENT_ID")
NEKT_OIDC_CLIENT_SECRET = text("NEKT_OIDC_CLIENT_SECRET")
NEKT_OIDC_NAME = text("NEKT_OIDC_NAME", "single sign-on")
NEKT_OIDC_SCOPES = ["openid", *text("NEKT_OIDC_SCOPES", "email profile").replace(",", " ").split()]


def _is_issuer(address: str) -> bool:
    try:
        url = urlsplit(address)
    except ValueError:
        return False
    is_local = url.scheme == "http" and url.hostname in ("127.0.0.1", "localhost", "::1")
    is_plain = not (url.query or url.fragment or url.username or "/.well-known/" in url.path)
    return bool(url.hostname) and is_plain and (url.scheme == "https" or is_local)


_needed = (NEKT_OIDC_ISSUER, NEKT_OIDC_CLIENT_ID, NEKT_OIDC_CLIENT_SECRET)
if any(_needed) and not all(_needed):
    raise ImproperlyConfigured("Set all of NEKT_OIDC_ISSUER, NEKT_OIDC_CLIENT_ID and NEKT_OIDC_CLIENT_SECRET, or none.")
if NEKT_OIDC_ISSUER and not _is_issuer(NEKT_OIDC_ISSUER):
    raise ImproperlyConfigured(
        "NEKT_OIDC_ISSUER must look like https://login.example.com, without /.well-known/. Only loopback may use http."
    )
