"""Hands requests to oauthlib. It makes an attribute of every parameter, so it gets only those that we know."""

from urllib.parse import urlencode

from django.http import HttpRequest, QueryDict
from oauth2_provider.oauth2_backends import OAuthLibCore

from workspace import access

from .errors import Refused

# No `scope`: there is one, and it is granted whatever a client asks for.
_AUTHORIZE = (
    "client_id",
    "redirect_uri",
    "response_type",
    "state",
    "code_challenge",
    "code_challenge_method",
)
_FORM = (
    *("client_id", "client_secret", "grant_type", "redirect_uri"),
    *("code", "code_verifier", "refresh_token", "token"),
)
_MAX_VALUE = 4000


def _known(given: QueryDict, names: tuple[str, ...]) -> list[tuple[str, str]]:
    kept = []
    for name in (*names, "resource"):
        values = list(filter(None, given.getlist(name)))  # RFC 6749: an empty parameter is an omitted one
        if len(values) > 1 and name != "resource":
            raise Refused("invalid_request", f"{name} is given more than once.")
        if not all(value.isprintable() and len(value) <= _MAX_VALUE for value in values):
            raise Refused("invalid_request", f"{name} must be up to {_MAX_VALUE:,} printable characters.")
        kept += [(name, value) for value in values]
    return kept


class Backend(OAuthLibCore):
    def _extract_params(self, request: HttpRequest) -> tuple[str, str, str, dict[str, str]]:
        headers = {name: request.META.get(name, "") for name in ("HTTP_AUTHORIZATION", "REMOTE_ADDR")}
        if not headers["HTTP_AUTHORIZATION"].isascii():
            raise Refused("invalid_client", "The Authorization header is not valid.", 401)
        if request.path.startswith("/authorize"):
            return f"{request.path}?{urlencode(_known(request.GET, _AUTHORIZE))}", "GET", "", headers
        # Codes are stored hashed, like tokens, and the toolkit looks them up as it is given them.
        body = [
            (name, access.checksum(value) if name == "code" else value) for name, value in _known(request.POST, _FORM)
        ]
        return request.path, "POST", urlencode(body), headers
