"""Writes a backup. It needs no room on the data folder's disk, and never costs an earlier backup's data."""

import logging
import tempfile
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

from django.conf import settings
from django.db import DatabaseError, connection
from django.utils import timezone

import workspace
from workspace import access
from workspace.access import Principal
from workspace.actions import integrity
from workspace.actions.base import record
from workspace.actions.integrity import Damage
from workspace.errors import Invalid
from workspace.lakehouse.storage import sync
from workspace.models import Layer, User, Workspace, lake
from workspace.models.context import ContextDocument

from . import snapshot
from .archive import DATABASE, FORMAT, Manifest, pack

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Saved:
    damaged: list[Damage]  # left out
    earlier: Path | None  # where the backup that had this name went, if it may hold what this one lacks


def _no_workspace() -> Invalid:
    return Invalid(f"There is no workspace in {settings.NEKT_DATA_DIR}. Check NEKT_DATA_DIR and DATABASE_URL.")


def require_a_workspace() -> None:
    """Before the first-use set-up would make one."""
    unmade = connection.vendor == "sqlite" and not Path(connection.settings_dict["NAME"]).exists()
    if unmade or Workspace._meta.db_table not in connection.introspection.table_names():
        raise _no_workspace()


def _require_contents() -> None:
    if not any(rows.exists() for rows in (User.objects, Layer.with_trash, ContextDocument.with_trash)):
        raise _no_workspace()
    has_folders = any(
        (lake().root / name).is_dir() and any((lake().root / name).iterdir()) for name in ("tables", "files")
    )
    if not has_folders and next(integrity.stored(), None):
        raise Invalid(f"{settings.NEKT_DATA_DIR} has none of this database's files. Check NEKT_DATA_DIR.")


def _earlier_backup(target: Path) -> Manifest | None:
    """Refuses to go on if the target is anything but a backup of this workspace."""
    if target.is_dir() or not target.parent.is_dir():
        raise Invalid(f"{target} must be a file in a folder that exists.")
    if not (target.exists() and target.stat().st_size):
        return None
    try:
        with zipfile.ZipFile(target) as archive:
            manifest = Manifest.read(archive)
    except (zipfile.BadZipFile, zlib.error, KeyError, TypeError, ValueError, EOFError):
        raise Invalid(f"{target} exists and is not a backup, so it will not be overwritten.") from None
    if manifest.workspace not in ("", str(Workspace.get().uid)):
        raise Invalid(f"{target} is a backup of another workspace, so it will not be overwritten. Check NEKT_DATA_DIR.")
    return manifest


def _fill(draft: Path) -> tuple[Manifest, list[Damage]]:
    database, damaged = draft.with_name(DATABASE), []
    manifest = Manifest(FORMAT, workspace.__version__, str(Workspace.get().uid))
    with lake().pinned(), zipfile.ZipFile(draft, "w") as archive:
        with snapshot.taken(database):
            files = list(integrity.stored(snapshot.ALIAS))
        manifest.checksums[DATABASE] = pack(archive, database, DATABASE, zipfile.ZIP_DEFLATED)
        for stored in files:
            if fault := stored.fault():
                damaged.append(Damage(stored, fault))
                manifest.damaged.append(stored.path)
            else:
                name = f"lake/{stored.path}"
                manifest.checksums[name] = pack(archive, lake().root / stored.path, name)
        manifest.write(archive)
    return manifest, damaged


def write(actor: Principal, target: Path) -> Saved:
    """An earlier file of that name stays whole until the new one is."""
    access.require_owner(actor)
    _require_contents()
    earlier, set_aside = _earlier_backup(target), None
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=f".{target.name}.") as beside:
        draft = Path(beside, "backup")
        draft.touch(0o600)
        manifest, damaged = _fill(draft)
        sync(draft)
        # It may have the only good copy of a damaged file. And format 1 does not say whose backup it is.
        if earlier and (set(manifest.damaged) - set(earlier.damaged) or not earlier.workspace):
            set_aside = target.with_stem(f"{target.stem}.before-{timezone.now():%Y%m%d-%H%M%S-%f}")
            target.rename(set_aside)
        draft.replace(target)
        sync(target.parent)
    try:
        left_out = [one.stored.owner for one in damaged]
        record(actor, "workspace.backup", target.name, files=len(manifest.checksums) - 1, damaged=left_out)
    except DatabaseError as error:
        logger.warning("The backup is whole, but could not be noted in the activity log: %s", error)
    return Saved(damaged, set_aside)
