"""Removes unused clients and dead tokens."""

from datetime import timedelta

from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone
from oauth2_provider.models import AccessToken, Application, Grant, RefreshToken

from workspace.actions.base import locked
from workspace.models import Secret, Token

from . import connections, throttle

_UNUSED_FOR = timedelta(days=7)
_MAX_UNUSED = 10_000
_BATCH = 5000


def run() -> None:
    """Called once a minute by every serving process."""
    throttle.forget_past()
    _expire_idle_connections()
    # Until then a spent refresh token still betrays a replay, and a call with a dead secret is still audited.
    lapsed = AccessToken.objects.filter(application__isnull=False, expires__lt=connections.idle_since())
    _delete(RefreshToken.objects.filter(access_token__in=lapsed))
    _delete(lapsed.filter(refresh_token=None))
    _delete(Grant.objects.filter(expires__lt=timezone.now() - timedelta(minutes=1)))
    _delete_unused_clients()


def _delete(rows: QuerySet) -> None:
    """The lock keeps a sign-in from starting to use a row between the look and the delete."""
    if rows.exists():
        with locked():
            rows.model.objects.filter(pk__in=list(rows.values_list("pk", flat=True)[:_BATCH])).delete()


def _expire_idle_connections() -> None:
    usable = Secret.objects.filter(token=OuterRef("pk"), access_token__expires__gte=connections.idle_since())
    idle = Token.objects.live().filter(~Exists(usable), application__isnull=False)
    if idle.exists():  # even an update of no rows would renew the workspace's revision
        with locked():
            idle.update(expires_at=timezone.now())


def _delete_unused_clients() -> None:
    """A client that ever connected stays: apps keep their client id, and come back with it."""
    unused = Application.objects.filter(
        ~Exists(Token.objects.filter(application=OuterRef("pk"))),
        ~Exists(Grant.objects.filter(application=OuterRef("pk"))),
    ).exclude(registration_source=Application.RegistrationSource.MANUAL)
    _delete(unused.filter(updated__lt=timezone.now() - _UNUSED_FOR))
    if surplus := unused.order_by("-pk")[_MAX_UNUSED:].first():
        _delete(unused.filter(pk__lte=surplus.pk))
