"""What all actions share: the transaction, the audit row and the cleaning of text."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from django.conf import settings
from django.core.exceptions import ObjectDoesNotExist
from django.db import connection, transaction

from workspace import access
from workspace.access import Principal
from workspace.errors import Invalid, NotFound
from workspace.lakehouse import space
from workspace.lakehouse.names import is_text
from workspace.models import Event, Resource, Workspace


@contextmanager
def locked() -> Iterator[None]:
    """A transaction that holds the workspace's one write lock, and is on disk when it returns."""
    space.make_room(settings.NEKT_DATA_DIR)
    # The audit rows of calls skip SQLite's fsync. A revoke has to survive a power cut.
    flush = connection.vendor == "sqlite" and not connection.in_atomic_block
    if flush:
        connection.cursor().execute("PRAGMA synchronous=FULL")
    try:
        with transaction.atomic():
            Workspace.objects.select_for_update().get(pk=1)
            yield
    finally:
        if flush:
            connection.cursor().execute("PRAGMA synchronous=NORMAL")


@contextmanager
def change(actor: Principal) -> Iterator[Principal]:
    """Yields the actor as they are once the lock is held, so no check rests on a level just revoked."""
    with locked():
        actor = actor.refreshed()
        access.require_writable(actor)
        yield actor


def reload(resource: Resource) -> None:
    """Inside a change: see the resource as it is now that the lock is held."""
    with suppress(ObjectDoesNotExist):
        resource.refresh_from_db()
        if not resource.in_trash:
            return
    raise NotFound(f"The {resource.kind} was not found.")


def email_of(actor: Principal) -> str:
    """Empty for the operator."""
    return actor.user.email if actor.user else ""


def record(actor: Principal, action: str, target: object, **detail: Any) -> None:
    Event.objects.create(
        kind=Event.Kind.CHANGE,
        action=action,
        via=actor.via,
        user=actor.user,
        actor=email_of(actor),
        token=actor.token,
        token_name=actor.token.name if actor.token else "",
        target=str(target),
        detail=detail,
    )


def clean_line(text: str, what: str, max_length: int, required: bool = True) -> str:
    text = " ".join(text.split())
    if len(text) > max_length or not text.isprintable() or (required and not text):
        raise Invalid(f"{what} must be {'1' if required else 'up'} to {max_length} printable characters.")
    return text


def clean_text(text: str, what: str, max_length: int = 10_000) -> str:
    text = text.replace("\r\n", "\n")  # first, since a browser sends each line end as two characters
    if len(text) > max_length:
        raise Invalid(f"{what} is longer than {max_length:,} characters.")
    if not is_text(text):
        raise Invalid(f"{what} holds characters that are not text.")
    return text.strip()
