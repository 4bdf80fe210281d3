"""Client ID metadata documents: the client's id is an https address, where it describes itself."""

import re
from typing import Any

from django.core.cache import cache
from oauth2_provider.cimd import CIMDError, SafeMetadataFetcher
from oauth2_provider.settings import oauth2_settings
from oauthlib.common import Request

from workspace import access

from . import clients, throttle
from .errors import Refused


class DuringConsent:
    """Only a signed-in member's visit to the consent page makes the server fetch anything."""

    def has_permission(self, request: Request, client_id: str) -> bool:
        # A request has its user only while its code is issued, under the lock that all writes wait for.
        if not request.uri.startswith("/authorize") or request.user:
            return False
        throttle.admit_registration(request.headers["REMOTE_ADDR"])
        return True


class Fetcher(SafeMetadataFetcher):
    """The toolkit's fetcher, which reaches public addresses only, with the rules of a registration."""

    def fetch(self, client_id: str) -> tuple[dict[str, Any], int]:
        try:
            document, max_age = super().fetch(client_id)
            if document.get("client_id") != client_id:
                raise CIMDError("its client_id is not its own address")
            if "client_secret" in document or "client_secret_expires_at" in document:
                raise CIMDError("it must have no client_secret")
            if clients.auth_method(document, "none") != "none":
                raise CIMDError(
                    "its token_endpoint_auth_method must be none, or private_key_jwt with none among "
                    "its token_endpoint_auth_methods_supported"
                )
            # The toolkit reads the method again, and knows only `none`.
            return document | clients.clean(document) | {"token_endpoint_auth_method": "none"}, max_age
        except (CIMDError, Refused) as error:
            # What follows a colon or a bracket can tell of the server's own network.
            cause = error.description if isinstance(error, Refused) else re.split(r": | \(", str(error))[0]
            cache.set(_key(client_id), cause, oauth2_settings.CIMD_FAILURE_BACKOFF_SECONDS)
            raise CIMDError(cause) from error


def _key(client_id: str) -> str:
    return f"client-document:{access.checksum(client_id)}"


def failure(client_id: str) -> str:
    """Why the document was not taken. The toolkit tells its caller only that it was not."""
    if not oauth2_settings.CIMD_ENABLED:
        return "this server fetches none (NEKT_OAUTH_DOCUMENTS)"
    return cache.get(_key(client_id), "it is not valid, or the server is busy").removesuffix(".")
