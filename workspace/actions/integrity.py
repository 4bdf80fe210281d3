"""Finds the stored files that are no longer what was written."""

import threading
from collections.abc import Iterator
from typing import NamedTuple

from workspace.lakehouse import damage
from workspace.lakehouse.storage import checksum
from workspace.models import File, Part, lake


class Stored(NamedTuple):
    """A file of the lake, as the database knows it."""

    path: str
    owner: str  # for people: what it belongs to
    size: int
    checksum: str
    rows: int | None

    def fault(self) -> str | None:
        """It reads the whole file."""
        return damage.on_reading(lake().root / self.path, self.size, self.checksum, self.rows)


class Damage(NamedTuple):
    stored: Stored
    fault: str

    def __str__(self) -> str:
        return f"{self.stored.owner} ({self.stored.path} {self.fault})"


def _of_part(part: Part) -> Stored:
    owner = f"an earlier version of {part.table}" if part.retired_at else str(part.table)
    if part.table.in_trash or part.table.layer.in_trash:
        owner += ", in the trash"
    return Stored(part.path, owner, part.size, part.checksum, part.rows)


def _of_file(file: File) -> Stored:
    owner = f"{file}, in the trash" if file.in_trash or file.volume.in_trash else str(file)
    return Stored(file.path, owner, file.size, file.checksum, None)


def stored(alias: str = "default") -> Iterator[Stored]:
    """Every file that a table, its history, a volume or the trash holds."""
    parts = Part.objects.using(alias).select_related("table__layer").defer("table__columns", "table__part_names")
    yield from map(_of_part, parts.order_by("pk"))
    yield from map(_of_file, File.with_trash.using(alias).select_related("volume__layer"))


def damaged() -> list[Damage]:
    """It only looks. A file that was deleted in the ordinary way meanwhile does not count."""
    found = [Damage(one, fault) for one in stored() if (fault := one.fault())]
    still = {one.path for one in stored()} if found else set()
    return [one for one in found if one.stored.path in still]


def fill_checksums(stop: threading.Event) -> None:
    """Format 1 kept none. A file that passes the other checks gets one, and is held to it from then on."""
    rows: list[Part | File] = [*Part.objects.filter(checksum="")[:1000], *File.with_trash.filter(checksum="")[:1000]]
    for row in rows:
        known = _of_part(row) if isinstance(row, Part) else _of_file(row)
        if not stop.is_set() and not known.fault():
            type(row)._base_manager.filter(pk=row.pk).update(checksum=checksum(lake().root / row.path))
