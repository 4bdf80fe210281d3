"""Keeps the lake's files in step with the catalog's transactions."""

import uuid
from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path

from django.conf import settings
from django.contrib.sessions.models import Session
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from workspace.models import Event, File, Garbage, Part, Workspace, lake

from .base import locked


def keep(staged: Path, path: str) -> None:
    """Inside a change: if that never commits, `tidy` takes the file away again."""
    lake().keep(staged, path)
    transaction.on_commit(lambda: lake().settle(path))


def unread_after(moment: datetime) -> datetime:
    """When the last query or run that began before this moment must have ended."""
    return moment + timedelta(seconds=max(settings.NEKT_QUERY_SECONDS, settings.NEKT_RUN_SECONDS) + 60)


def retire(paths: Iterable[str | None], due: datetime | None = None) -> None:
    """Have files deleted, by default once no query or run can still be reading them."""
    due = due or unread_after(timezone.now())
    Garbage.objects.bulk_create([Garbage(path=path, delete_after=due) for path in paths if path], ignore_conflicts=True)


def collect(garbage: QuerySet[Garbage] | None = None) -> None:
    """Delete retired files: by default, those that are due. While a backup or a restore runs, they wait."""
    garbage = Garbage.objects.filter(delete_after__lte=timezone.now()) if garbage is None else garbage
    with lake().unpinned() as free:
        while free and (batch := dict(garbage.values_list("pk", "path")[:500])):
            for path in batch.values():
                lake().discard(path)
            Garbage.objects.filter(pk__in=batch).delete()


def _is_known(path: str) -> bool:
    stored = uuid.UUID(Path(path).stem)
    known = (
        Part.objects.filter(name=stored),
        File.with_trash.filter(blob=stored),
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
    collect()
    Session.objects.filter(expire_date__lt=timezone.now()).delete()
    if days := Workspace.get().retention_days:
        old = Event.objects.filter(at__lt=timezone.now() - timedelta(days=days)).order_by()
        while batch := list(old.values_list("pk", flat=True)[:5000]):  # short locks: calls write here too
            Event.objects.filter(pk__in=batch).delete()
