"""Fills a workspace from a backup."""

import zipfile
import zlib
from contextlib import ExitStack
from pathlib import Path

from django.db import DatabaseError
from django.utils import timezone

from workspace import access
from workspace.access import Principal
from workspace.actions import integrity, storage
from workspace.actions.base import change, record
from workspace.actions.integrity import Damage
from workspace.errors import Invalid
from workspace.lakehouse import damage, space
from workspace.models import Deletion, Garbage, Layer, TableVersion, User, lake
from workspace.models.context import ContextDocument

from . import snapshot
from .archive import DATABASE, Manifest, unpack


def _require_empty() -> None:
    if any(rows.exists() for rows in (User.objects, Layer.with_trash, ContextDocument.with_trash)):
        raise Invalid("This workspace is not empty. Restore into a new data folder, or pass --replace to overwrite it.")


def _switch(actor: Principal, staged: dict[str, Path], damaged: list[Damage], replace: bool, name: str) -> None:
    wanted = {*staged, *(one.stored.path for one in damaged)}  # a good copy of a damaged file may be here still
    with lake().pinned(), change(actor):
        if not replace:
            _require_empty()
        storage.retire({one.path for one in integrity.stored()} - wanted)
        for garbage in Garbage.objects.all():
            if garbage.path in wanted:
                garbage.delete()
        snapshot.copy_rows(snapshot.ALIAS, "default")
        # An old backup's trash and history would otherwise expire before anyone could bring them back.
        Deletion.objects.update(counted_from=timezone.now())
        TableVersion.objects.exclude(replaced_at=None).update(replaced_at=timezone.now())
        for path, file in staged.items():
            storage.keep(file, path)
        record(actor, "workspace.restore", name, files=len(staged), damaged=[one.stored.owner for one in damaged])
    lake().drop_caches()  # later pages name callers and tables by ids that have changed hands


def _unpack_lake(archive: zipfile.ZipFile, manifest: Manifest, folder: Path) -> tuple[dict[str, Path], list[Damage]]:
    """Paths come from the database's ids, never from the archive's own names."""
    staged, damaged = {}, []
    for index, stored in enumerate(integrity.stored(snapshot.ALIAS)):
        if stored.path in manifest.damaged:
            damaged.append(Damage(stored, "was damaged before the backup was made"))
            continue
        try:
            file = unpack(archive, manifest, f"lake/{stored.path}", folder / str(index))
        except (zipfile.BadZipFile, zlib.error, KeyError, EOFError):
            raise Invalid(f"The backup's copy of {stored.owner} is missing or damaged. Nothing was changed.") from None
        # Format 1 saved whatever it found.
        if manifest.format == 1 and (fault := damage.on_reading(file, stored.size, "", stored.rows)):
            damaged.append(Damage(stored, fault))
        else:
            staged[stored.path] = file
    return staged, damaged


def restore(actor: Principal, source: Path, replace: bool) -> list[Damage]:
    """Everything is unpacked and checked first; then the workspace switches in one transaction.

    It returns what was already damaged when the backup was made, and is still missing.
    """
    access.require_owner(actor)
    if not replace:
        _require_empty()
    with lake().staging() as folder, ExitStack() as stack:
        try:
            archive = stack.enter_context(zipfile.ZipFile(source))
            manifest = Manifest.read(archive)
            space.require_room(folder, sum(entry.file_size for entry in archive.infolist()))
            stack.enter_context(snapshot.opened(unpack(archive, manifest, DATABASE, folder / DATABASE)))
            staged, damaged = _unpack_lake(archive, manifest, folder)
        except (zipfile.BadZipFile, zlib.error, DatabaseError, KeyError, TypeError, ValueError, EOFError):
            raise Invalid(f"{source.name} is not a workspace backup, or is damaged. Nothing was changed.") from None
        _switch(actor, staged, damaged, replace, source.name)
    return [one for one in damaged if one.stored.fault()]
