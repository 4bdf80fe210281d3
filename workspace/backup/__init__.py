"""The whole workspace in one zip file: a manifest, the database as SQLite, and every stored file."""

import json
import os
import shutil
import tempfile
import zipfile
import zlib
from contextlib import ExitStack
from pathlib import Path

from django.db import DatabaseError

import workspace
from workspace import access
from workspace.access import Principal
from workspace.actions import storage
from workspace.actions.base import change, record
from workspace.errors import Invalid
from workspace.lakehouse.storage import sync
from workspace.models import File, Garbage, Layer, Table, User, lake
from workspace.models.context import ContextDocument

from . import snapshot

FORMAT = 1
_MANIFEST, _DATABASE = "manifest.json", "workspace.sqlite3"


def _stored(alias: str) -> set[str]:
    rows: list[Table | File] = [
        *Table.objects.using(alias).only("folder", "version"),
        *File.objects.using(alias).only("blob"),
    ]
    return {row.path for row in rows if row.path}


def write(actor: Principal, target: Path) -> None:
    """An earlier file of that name stays whole until the new one is."""
    access.require_owner(actor)
    if target.is_dir() or not target.parent.is_dir():
        raise Invalid(f"{target} must be a file in a folder that exists.")
    if target.exists() and target.stat().st_size and not zipfile.is_zipfile(target):
        raise Invalid(f"{target} exists and is not a backup, so it will not be overwritten.")
    with lake().staging() as folder, tempfile.TemporaryDirectory(dir=target.parent) as beside:
        with snapshot.taken(folder / _DATABASE):
            paths = sorted(_stored(snapshot.ALIAS))
        for index, path in enumerate(paths):  # a link keeps a version that is replaced while this runs
            os.link(lake().root / path, folder / str(index))
        draft = Path(beside, "backup")
        draft.touch(0o600)
        with zipfile.ZipFile(draft, "w", strict_timestamps=False) as archive:
            archive.writestr(_MANIFEST, json.dumps({"format": FORMAT, "release": workspace.__version__}))
            archive.write(folder / _DATABASE, _DATABASE, zipfile.ZIP_DEFLATED)
            for index, path in enumerate(paths):
                archive.write(folder / str(index), f"lake/{path}")
        sync(draft)
        draft.replace(target)
    record(actor, "workspace.backup", target.name, files=len(paths))


def _unpack(archive: zipfile.ZipFile, name: str, target: Path) -> Path:
    with archive.open(name) as packed, target.open("wb") as file:
        shutil.copyfileobj(packed, file, 2**20)
    return target


def _require_empty() -> None:
    if any(model.objects.exists() for model in (User, Layer, ContextDocument)):
        raise Invalid("This workspace is not empty. Restore into a new data folder, or pass --replace to overwrite it.")


def _switch(actor: Principal, staged: dict[str, Path], replace: bool, name: str) -> None:
    with change(actor):
        if not replace:
            _require_empty()
        storage.retire(_stored("default") - staged.keys())
        Garbage.objects.filter(pk__in=[one.pk for one in Garbage.objects.all() if one.path in staged]).delete()
        snapshot.copy_rows(snapshot.ALIAS, "default")
        for path, file in staged.items():
            storage.keep(file, path)
        record(actor, "workspace.restore", name, files=len(staged))
    for result in lake().folder("results").iterdir():  # they name callers and tables by ids that have changed hands
        result.unlink(missing_ok=True)


def restore(actor: Principal, source: Path, replace: bool) -> None:
    """Everything is unpacked and checked first; then the workspace switches in one transaction."""
    access.require_owner(actor)
    if not replace:
        _require_empty()
    with lake().staging() as folder, ExitStack() as stack:
        try:
            archive = stack.enter_context(zipfile.ZipFile(source))
            if json.loads(archive.read(_MANIFEST))["format"] > FORMAT:
                raise Invalid(f"{source.name} was written by a newer release. Upgrade before restoring it.")
            stack.enter_context(snapshot.opened(_unpack(archive, _DATABASE, folder / _DATABASE)))
            # Paths come from the database's ids, never from the archive's own names.
            paths = enumerate(_stored(snapshot.ALIAS))
            staged = {path: _unpack(archive, f"lake/{path}", folder / str(index)) for index, path in paths}
        except (zipfile.BadZipFile, zlib.error, DatabaseError, KeyError, TypeError, ValueError, EOFError):
            raise Invalid(f"{source.name} is not a workspace backup, or is damaged. Nothing was changed.") from None
        _switch(actor, staged, replace, source.name)
