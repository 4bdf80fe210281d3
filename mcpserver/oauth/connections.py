"""A connection is one `Token`: it begins with a sign-in, and outlives the secrets that rotate under it."""

from datetime import datetime, timedelta

from django.conf import settings
from django.utils import timezone
from oauth2_provider.models import Grant, RefreshToken

from mcpserver.models import Consent
from workspace import access
from workspace.access import Principal
from workspace.actions.base import change, locked, record
from workspace.models import Event, Token, Workspace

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
    """Spend a refresh token, and no other: each session that refreshed within the grace keeps a line of its own.

    A thief who did so looks just like a session, so the log says when a connection first has two lines in use.
    """
    if not RefreshToken.objects.filter(pk=used.pk, revoked=None).update(revoked=timezone.now()):
        return
    others = RefreshToken.objects.filter(access_token__link__token=token).exclude(pk=used.pk)
    another_line_moved = others.filter(revoked__gt=used.created).exists()
    if another_line_moved and not Event.objects.filter(token=token, action="oauth.shared").exists():
        actor = Principal(token.user, token, "mcp", Workspace.get())
        reason = "More than one program refreshes this connection."
        record(actor, "oauth.shared", token, user=token.user.email, reason=reason)
