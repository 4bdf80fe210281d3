"""Unpacks gzip and zip files into scratch files, within the limit on unpacked size."""

import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from workspace.errors import Invalid, Limit

from .encodings import CHUNK
from .job import Job

MAX_MEMBERS = 20_000


@contextmanager
def _refusing_damage(kind: str) -> Iterator[None]:
    try:
        yield
    except (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, UnicodeDecodeError):
        raise Invalid(f"This {kind} file is cut off or damaged.") from None
    except NotImplementedError:
        raise Invalid(f"This {kind} file uses an unusual kind of compression. Unpack it first.") from None


def _unpack(job: Job, packed: IO[bytes] | gzip.GzipFile, target: Path, counted: bool) -> Path:
    with packed, target.open("wb") as file:
        while chunk := packed.read(CHUNK):
            job.count_unpacked(0 if counted else len(chunk))
            file.write(chunk)
            job.progress(f"Unpacking, {file.tell() // 2**20:,} MB so far", None)
    return target


def gunzip(job: Job, path: Path) -> Path:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 4))
        declared = int.from_bytes(file.read(), "little")
    with _refusing_damage("gzip"):
        # The end of a file that is cut off is no size at all, so a large one is checked, but without writing.
        if declared > job.order.unpacked_mb * 2**20:
            with gzip.open(path) as packed:
                while chunk := packed.read(CHUNK):
                    job.count_unpacked(len(chunk))
        return _unpack(job, gzip.open(path), job.scratch(), counted=False)


def members(job: Job, path: Path) -> list[zipfile.ZipInfo]:
    """The files in a zip. Their sizes count at once: `zipfile` reads no further than a member declares."""
    with _refusing_damage("zip or Excel"), zipfile.ZipFile(path) as archive:
        found = [member for member in archive.infolist() if not member.is_dir()]
    if len(found) > MAX_MEMBERS:
        raise Limit(f"It holds more than {MAX_MEMBERS:,} files.")
    if any(member.flag_bits & 1 for member in found):
        raise Invalid("It is protected by a password. Save a copy without one.")
    job.count_unpacked(sum(member.file_size for member in found))
    return found


def unzip(job: Job, path: Path, wanted: list[zipfile.ZipInfo]) -> dict[PurePosixPath, Path]:
    with _refusing_damage("zip"), zipfile.ZipFile(path) as archive:
        files = {
            PurePosixPath(member.filename.replace("\\", "/")): _unpack(
                job, archive.open(member), job.scratch(), counted=True
            )
            for member in wanted
        }
    if len(files) < len(wanted):
        raise Invalid("It holds two files of the same name.")
    return files


def verify(path: Path) -> None:
    """Check that no member is longer than it declares, before a reader that would not notice opens it."""
    with _refusing_damage("Excel"), zipfile.ZipFile(path) as archive:
        if archive.testzip():
            raise zipfile.BadZipFile
