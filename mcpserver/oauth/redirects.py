"""Where an authorization code may be sent."""

import re
from urllib.parse import urlsplit

from oauth2_provider.models import redirect_to_uri_allowed
from oauth2_provider.settings import oauth2_settings

_LOOPBACK = ("127.0.0.1", "::1", "localhost")
# Browsers and Python agree on the host of an address made of these. With a backslash or a space they do not.
_PLAIN = re.compile(r"[\w.~:/?\[\]@!$&'()*+,;=%-]{1,2000}", re.ASCII)


def objection(uri: str) -> str | None:
    if not _PLAIN.fullmatch(uri):
        return "must be a percent-encoded URI of up to 2,000 characters, with no fragment"
    try:
        parts = urlsplit(uri)
        if parts.port == 0 or "@" in parts.netloc:
            raise ValueError
    except ValueError:
        return "must have a valid host and port, and no user name"
    if parts.scheme not in (schemes := oauth2_settings.ALLOWED_REDIRECT_URI_SCHEMES):
        return f"must use one of the schemes {', '.join(schemes)} (NEKT_OAUTH_SCHEMES adds more)"
    if parts.scheme == "http" and parts.hostname not in _LOOPBACK:
        return "must use https, unless its host is 127.0.0.1, [::1] or localhost"
    return None


def is_registered(uri: str, registered: list[str]) -> bool:
    return not objection(uri) and redirect_to_uri_allowed(_rooted(uri), list(map(_rooted, registered)))


def _rooted(uri: str) -> str:
    """An empty path is `/`. Some clients register one form and send the other."""
    parts = urlsplit(uri)
    return uri if parts.path else parts._replace(path="/").geturl()


def is_local(uri: str) -> bool:
    """Whether it leads to a program on the user's own computer, and not to a site."""
    parts = urlsplit(uri)
    return parts.scheme != "https" or parts.hostname in _LOOPBACK


def destination(uri: str) -> str:
    """The part that tells a person who receives the code."""
    parts = urlsplit(uri)
    return parts.netloc if parts.scheme in ("http", "https") else f"{parts.scheme}://{parts.netloc}"
