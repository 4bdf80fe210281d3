"""Lets go of history and trash when their time is up, and makes room when the disk runs low."""

from datetime import timedelta

from django.conf import settings
from django.db.models import OuterRef, QuerySet, Subquery, Sum
from django.utils import timezone

from workspace import access
from workspace.access import trash as rules
from workspace.lakehouse import space
from workspace.models import Deletion, Garbage, Part, TableVersion, lake

from . import storage, trash
from .base import locked, record


def _retired() -> QuerySet[Part]:
    return Part.objects.exclude(retired_at=None)


def _unheld() -> QuerySet[Part]:
    """A table's versions go oldest first, so a part is free once its last version is older than all that remain."""
    oldest = TableVersion.objects.filter(table=OuterRef("table")).order_by("number").values("number")[:1]
    return _retired().filter(last_version__lt=Subquery(oldest))


def _release_parts() -> None:
    for part in _unheld().select_related("table").only("name", "retired_at", "table__folder"):
        assert part.retired_at
        storage.retire([part.path], storage.unread_after(part.retired_at))
        part.delete()


def _forget(table_id: int, up_to: int) -> None:
    TableVersion.objects.filter(table=table_id, number__lte=up_to).exclude(replaced_at=None).delete()


def _expire_history() -> None:
    old = TableVersion.objects.filter(replaced_at__lte=timezone.now() - timedelta(days=settings.NEKT_HISTORY_DAYS))
    if old.exists() or _unheld().exists():
        with locked():
            for table_id, number in dict(old.order_by("number").values_list("table", "number")).items():
                _forget(table_id, number)
            _release_parts()


def _shed_history(size: int, why: str) -> None:
    """Give up the oldest versions, until files of this many bytes are free."""
    with locked():
        last: dict[int, int] = {}
        for table_id, number, freed in _retired().order_by("retired_at").values_list("table", "last_version", "size"):
            if size <= 0:
                break
            last[table_id], size = max(number, last.get(table_id, 0)), size - freed
        for table_id, number in last.items():
            _forget(table_id, number)
        _release_parts()
        record(access.operator("system"), "history.trim", why, tables=len(last))


def _expire_trash() -> None:
    old = Deletion.objects.filter(counted_from__lte=timezone.now() - timedelta(days=settings.NEKT_TRASH_DAYS))
    for pk in old.order_by("at").values_list("pk", flat=True):
        with locked():
            for entry in rules.entries(old.filter(pk=pk)):
                trash.erase(access.operator("system"), entry)


def _shortfall() -> int:
    """How far the disk is from leaving data as much room again as its floor.

    What is being written does not count: a run that fills the disk is stopped, and must not cost any history.
    """
    disk = space.disk(lake().root)
    if disk.spare >= disk.floor:
        return 0
    passing = sum(space.used_by(lake().folder(name)) for name in ("staging", "incoming"))
    return disk.floor - disk.spare - passing


def relieve() -> bool:
    """On a disk that runs low, delete caches, then retired files, then history. Whether it was low.

    Never the trash: only a person empties that early.
    """
    if _shortfall() <= 0:
        return False
    space.make_room(settings.NEKT_DATA_DIR)
    lake().drop_caches()
    if _shortfall() > 0:
        storage.collect(Garbage.objects.all())
    with lake().unpinned() as free:
        worthwhile = free and _retired().exists()
    if worthwhile and (missing := _shortfall()) > 0:
        _shed_history(missing, "The disk was running low")
        storage.collect(Garbage.objects.all())
    return True


def keep_room() -> None:
    relieve()
    space.fill_reserve(settings.NEKT_DATA_DIR)


def trim_history() -> None:
    _expire_history()
    held = _retired().aggregate(size=Sum("size"))["size"] or 0
    if (excess := held - settings.NEKT_HISTORY_MB * space.MB) > 0:
        _shed_history(excess, "NEKT_HISTORY_MB")


def apply() -> None:
    """For servers. A command may have been given other settings, and must not erase the trash by those."""
    _expire_trash()
    trim_history()
    keep_room()
