"""Where tables and files lie. Paths are made of generated ids, never of users' names."""

import errno
import fcntl
import hashlib
import os
import shutil
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from workspace.errors import Unavailable

from . import space

RESULT_SECONDS = 3600  # how long the later pages of a query stay readable
RESULTS_BYTES = 4 * 2**30  # past this, the oldest go early


def table_folder(table: uuid.UUID) -> str:
    return f"tables/{table.hex}"


def table_file(table: uuid.UUID, version: uuid.UUID) -> str:
    return f"{table_folder(table)}/{version.hex}.parquet"


def native_copy(paths: Sequence[str]) -> str:
    """The cache of exactly these files of one table. It is named after the first, and goes with it."""
    stem = paths[0].removesuffix(".parquet")
    if len(paths) == 1:
        return f"{stem}.duckdb"
    return f"{stem}.{hashlib.sha256(' '.join(paths).encode()).hexdigest()[:32]}.duckdb"


def volume_file(blob: uuid.UUID) -> str:
    return f"files/{blob.hex}"


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@dataclass(frozen=True)
class Lake:
    root: Path

    def folder(self, name: str) -> Path:
        path = self.root / name
        path.mkdir(parents=True, exist_ok=True)
        return path

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """A scratch folder on the lake's disk. It goes on exit, or at the next sweep if its process dies."""
        folder = self.folder("staging") / uuid.uuid4().hex
        lock = folder.with_suffix(".lock")
        try:
            with FileLock(lock, thread_local=False):
                folder.mkdir()
                yield folder
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise Unavailable(space.FULL) from None
            raise
        finally:
            shutil.rmtree(folder, ignore_errors=True)
            lock.unlink(missing_ok=True)

    @contextmanager
    def _folder_lock(self, name: str, how: int) -> Iterator[bool]:
        """A lock that needs no new file, and so no room on the disk."""
        descriptor = os.open(self.folder(name), os.O_RDONLY)
        try:
            try:
                fcntl.flock(descriptor, how)
                held = True
            except BlockingIOError:
                held = False
            yield held
        finally:
            os.close(descriptor)

    def pinned(self) -> AbstractContextManager[bool]:
        """No retired file is deleted while the block runs."""
        return self._folder_lock("pending", fcntl.LOCK_SH)

    def unpinned(self) -> AbstractContextManager[bool]:
        """Whether retired files may be deleted in the block."""
        return self._folder_lock("pending", fcntl.LOCK_EX | fcntl.LOCK_NB)

    def turn(self, table: uuid.UUID, wait: bool = True) -> AbstractContextManager[bool]:
        """Those who build on a table's current files take turns. Each would otherwise be refused for the other."""
        return self._folder_lock(table_folder(table), fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)

    def keep(self, staged: Path, path: str) -> None:
        """Move a staged file to its place, durably. It stays on the pending list until `settle`."""
        target = self.root / path
        sync(staged)
        self._note(path).touch()
        target.parent.mkdir(parents=True, exist_ok=True)
        staged.rename(target)
        for folder in (target.parent, target.parent.parent):
            sync(folder)

    def _note(self, path: str) -> Path:
        return self.folder("pending") / path.replace("/", "+")

    def settle(self, path: str) -> None:
        self._note(path).unlink(missing_ok=True)

    def pending(self) -> list[str]:
        """Files that were moved into place by a transaction that may never have committed."""
        return [note.name.replace("+", "/") for note in self.folder("pending").iterdir()]

    def discard(self, path: str) -> None:
        """Delete a stored file with any cached copy of it, and a table's folder and profiles once that is empty."""
        target = self.root / path
        for copy in target.parent.glob(f"{target.stem}.*"):
            copy.unlink(missing_ok=True)
        target.unlink(missing_ok=True)
        if path.startswith("tables/"):
            with suppress(OSError):
                target.parent.rmdir()
                for profile in self.root.glob(f"profiles/*/{target.parent.name}-*"):
                    profile.unlink(missing_ok=True)

    def drop_caches(self) -> None:
        """Delete the native copies, the slices, the profiles, and the later pages of queries."""
        for manifest in self.root.glob("slices/*/*/manifest.json"):
            manifest.unlink(missing_ok=True)  # first, so that no slice is taken for whole while its files go
        shutil.rmtree(self.root / "slices", ignore_errors=True)
        shutil.rmtree(self.root / "profiles", ignore_errors=True)
        for cache in [*self.root.glob("tables/*/*.duckdb"), *self.folder("results").iterdir()]:
            cache.unlink(missing_ok=True)

    def sweep(self) -> None:
        """Delete what dead processes left, and query results too old to page through."""
        for name in {entry.stem for entry in self.folder("staging").iterdir()}:
            folder = self.root / "staging" / name
            with suppress(Timeout), FileLock(folder.with_suffix(".lock"), timeout=0):
                shutil.rmtree(folder, ignore_errors=True)
                folder.with_suffix(".lock").unlink(missing_ok=True)
        for upload in self.folder("incoming").iterdir():
            with suppress(FileNotFoundError):
                if upload.stat().st_mtime < time.time() - RESULT_SECONDS:
                    upload.unlink()
        results = []
        for result in self.folder("results").iterdir():
            with suppress(FileNotFoundError):
                results.append((result.stat().st_mtime, result.stat().st_size, result))
        kept = 0
        for written, size, result in sorted(results, reverse=True):
            kept += size
            if written < time.time() - RESULT_SECONDS or kept > RESULTS_BYTES:
                result.unlink(missing_ok=True)
