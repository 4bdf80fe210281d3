"""A connection is one `Token`: it begins with a sign-in, and outlives the secrets that rotate under it."""

from datetime import datetime, timedelta

from django.conf import settings
from django.utils import timezone
from oauth2_provider.models import Grant, RefreshToken

from mcpserver.models import Consent
from workspace import access
from workspace.access import Principal
from workspace.actions.base import change, locked, record
from workspace.models import Token, Workspace

from . import redirects


def begin(grant: Grant) -> Token | None:
    """Spend a code. A second use means that two parties hold it, and ends what the first began."""
    with change(access.for_user(grant.user, "mcp")) as actor:
        access.require_own_token(actor, grant.user)
        consent = Consent.objects.get(grant=grant)
        if consent.token:
            end(consent.token, "oauth.replay", reason="Its authorization code was used twice.")
            return None
        client = grant.application
        token = consent.token = Token.objects.create(
            user=grant.user, name=client.name[:100], application=client, read_only=consent.read_only
        )
        consent.save()
        detail = {"client": client.client_id, "returns_to": redirects.destination(grant.redirect_uri)}
        record(actor, "oauth.connect", token, user=token.user.email, read_only=token.read_only, **detail)
        return token


def end(token: Token, action: str, reason: str) -> None:
    with locked():
        if Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now()):
            actor = Principal(token.user, token, "mcp", Workspace.get())
            record(actor, action, token, user=token.user.email, reason=reason)


def grace_began() -> datetime:
    return timezone.now() - timedelta(seconds=settings.NEKT_OAUTH_GRACE_SECONDS)


def idle_since() -> datetime:
    """A refresh token lapses once its access token expired before this."""
    return timezone.now() - timedelta(days=settings.NEKT_OAUTH_IDLE_DAYS)


def retire(token: Token, used: RefreshToken) -> None:
    """Spend a refresh token, and those left over from an earlier burst of parallel refreshes.

    Each refresh of a burst gets a token of its own, and the client keeps any one of them. Were the others to
    stay valid, a thief who joined the burst would never be noticed.
    """
    unspent = RefreshToken.objects.filter(access_token__link__token=token, revoked=None)
    (unspent.filter(pk=used.pk) | unspent.filter(created__lt=grace_began())).update(revoked=timezone.now())
