"""What this server adds to the toolkit's checks, and where its tokens are tied to a connection."""

from typing import Any

from django.core.exceptions import ObjectDoesNotExist
from django.db.models import Q
from oauth2_provider.models import AccessToken, Application, Grant, RefreshToken
from oauth2_provider.oauth2_validators import OAuth2Validator
from oauth2_provider.settings import oauth2_settings
from oauthlib.common import Request

from mcpserver.models import Consent
from workspace import access
from workspace.actions.base import locked
from workspace.errors import Unauthenticated
from workspace.models import Secret, Token

from . import audience, connections, redirects, throttle
from .errors import Refused


def require_our_resource(parameters: list[tuple[str, str]]) -> None:
    if not all(audience.is_ours(value) for name, value in parameters if name == "resource"):
        raise Refused("invalid_target", f"This server issues tokens for {access.mcp_url()} only.")


def _invalid_grant(cause: str) -> Refused:
    return Refused("invalid_grant", f"{cause} Sign in again.")


class Validator(OAuth2Validator):
    def _load_application(self, client_id: str | None, request: Request) -> Application | None:
        if not client_id or len(client_id) > 255 or not client_id.isprintable():
            return None
        return super()._load_application(client_id, request)

    def _check_secret(self, provided_secret: str, stored_secret: str) -> bool:
        """Django's own check would stretch every wrong guess to the cost of a password."""
        hasher = oauth2_settings.CLIENT_SECRET_HASHER
        return stored_secret.startswith(hasher.algorithm) and hasher.verify(provided_secret, stored_secret)

    def authenticate_client(self, request: Request, *args: Any, **kwargs: Any) -> bool:
        return super().authenticate_client(request) and request.client_id in (None, request.client.client_id)

    def validate_redirect_uri(self, client_id: str, redirect_uri: str, request: Request) -> bool:
        return redirects.is_registered(redirect_uri, request.client.redirect_uris.split())

    def save_authorization_code(self, client_id: str, code: dict[str, str], request: Request) -> None:
        request.resource = [access.mcp_url()]
        grant = self._create_authorization_code(request, {"code": access.checksum(code["code"])})
        Consent.objects.create(grant=grant, read_only=request.read_only)

    def invalidate_authorization_code(self, client_id: str, code: str, request: Request) -> None:
        """Its `Consent` marks it as spent. It stays until it expires, so that a second use is recognised."""

    def validate_code(self, client_id: str, code: str, client: Application, request: Request) -> bool:
        if not super().validate_code(client_id, code, client, request):
            raise _invalid_grant("The code is unknown or expired, or was issued to another client.")
        return True

    def validate_refresh_token(self, refresh_token: str, client: Application, request: Request) -> bool:
        """The toolkit's grace period repeats its first answer, which needs tokens stored in clear text."""
        used = RefreshToken.objects.filter(token_checksum=access.checksum(refresh_token), application=client)
        found = used.select_related("access_token").first()
        token = found and Token.objects.filter(secrets__access_token__refresh_token=found).first()
        if not token:
            raise _invalid_grant("The refresh token is unknown, or was issued to another client.")
        if not token.is_live or found.resource != [access.mcp_url()]:
            raise _invalid_grant("The connection has ended.")
        if found.revoked and found.revoked < connections.grace_began():
            connections.end(token, "oauth.replay", "A spent refresh token was used again.")
            raise _invalid_grant("The refresh token was already used, so the connection has ended.")
        if found.access_token.expires < connections.idle_since():
            raise _invalid_grant("The refresh token has expired.")
        throttle.admit(f"token {token.pk}", "refreshes")
        request.user, request.connection, request.used = token.user, token, found
        return True

    def get_original_scopes(self, refresh_token: str, request: Request) -> list[str]:
        return request.used.access_token.scope.split()

    def save_bearer_token(self, token: dict[str, Any], request: Request, *args: Any, **kwargs: Any) -> None:
        require_our_resource(request.decoded_body)
        request.resource = [access.mcp_url()]
        with locked():
            if connection := self._spend(request):
                super().save_bearer_token(token, request)
                issued = AccessToken.objects.get(token_checksum=access.checksum(token["access_token"]))
                Secret.objects.create(access_token=issued, token=connection)
        if not connection:  # raised out here, so that the end of the connection is committed
            raise _invalid_grant("The code was already used, so its connection has ended.")

    def _spend(self, request: Request) -> Token | None:
        if request.grant_type == "refresh_token":
            connections.retire(request.connection, request.used)
            return request.connection
        try:
            return connections.begin(Grant.objects.get(code=request.code, application=request.client))
        except (ObjectDoesNotExist, Unauthenticated):
            raise _invalid_grant("The code has expired, or its user is deactivated.") from None

    def revoke_token(self, token: str, token_type_hint: str | None, request: Request) -> None:
        """Either of a connection's tokens ends all of it."""
        checksum = access.checksum(token)
        either = Q(token_checksum=checksum) | Q(refresh_token__token_checksum=checksum)
        issued = AccessToken.objects.filter(either, application=request.client)
        for connection in Token.objects.filter(secrets__access_token__in=issued):
            connections.end(connection, "oauth.revoke", "The app signed out.")
