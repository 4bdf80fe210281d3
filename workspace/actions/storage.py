"""Keeps the lake's files in step with the catalog's transactions."""

import uuid
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path

from django.conf import settings
from django.contrib.sessions.models import Session
from django.db import transaction
from django.utils import timezone

from workspace.models import Event, File, Garbage, Table, Workspace, lake

from .base import locked


def keep(staged: Path, path: str) -> None:
    """Inside a change: if that never commits, `tidy` takes the file away again."""
    lake().keep(staged, path)
    transaction.on_commit(lambda: lake().settle(path))


def retire(paths: Iterable[str | None]) -> None:
    """Have files deleted once no query or run can still be reading them."""
    longest = max(settings.NEKT_QUERY_SECONDS, settings.NEKT_RUN_SECONDS)
    due = timezone.now() + timedelta(seconds=longest + 60)
    Garbage.objects.bulk_create([Garbage(path=path, delete_after=due) for path in paths if path])


def _is_known(path: str) -> bool:
    stored = uuid.UUID(Path(path).stem)
    known = (
        Table.objects.filter(version=stored),
        File.objects.filter(blob=stored),
        Garbage.objects.filter(path=path),
    )
    return any(rows.exists() for rows in known)


def tidy() -> None:
    """Delete what crashes left, retired files, expired sessions and old activity.

    A file is never deleted just for being unknown: pointing at the wrong database must not empty the lake.
    """
    lake().sweep()
    if lake().pending():
        with locked():  # no change is in flight now, so whatever is still pending has had its outcome
            for path in lake().pending():
                if not _is_known(path):
                    lake().discard(path)
                lake().settle(path)
    for garbage in Garbage.objects.filter(delete_after__lt=timezone.now()):
        lake().discard(garbage.path)
        garbage.delete()
    Session.objects.filter(expire_date__lt=timezone.now()).delete()
    if days := Workspace.get().retention_days:
        old = Event.objects.filter(at__lt=timezone.now() - timedelta(days=days)).order_by()
        while batch := list(old.values_list("pk", flat=True)[:5000]):  # short locks: calls write here too
            Event.objects.filter(pk__in=batch).delete()
