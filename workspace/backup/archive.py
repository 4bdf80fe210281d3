"""The zip file of a backup, and its manifest."""

import hashlib
import json
import zipfile
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import IO

from workspace.errors import Invalid

FORMAT = 2
MANIFEST, DATABASE = "manifest.json", "workspace.sqlite3"


@dataclass
class Manifest:
    """Format 1 has only the first two."""

    format: int
    release: str = ""
    workspace: str = ""  # its `uid`
    checksums: dict[str, str] = field(default_factory=dict)  # SHA-256, by name in the zip file
    damaged: list[str] = field(default_factory=list)  # paths in the lake that could not be saved

    def write(self, archive: zipfile.ZipFile) -> None:
        archive.writestr(MANIFEST, json.dumps(asdict(self)), zipfile.ZIP_DEFLATED)

    @classmethod
    def read(cls, archive: zipfile.ZipFile) -> "Manifest":
        """It raises KeyError, TypeError or ValueError for another program's zip file."""
        archive.getinfo(DATABASE)
        fields = json.loads(archive.read(MANIFEST))
        if fields["format"] > FORMAT:
            raise Invalid(f"{Path(str(archive.filename)).name} was written by a newer release. Upgrade first.")
        return cls(**fields)


def _copy(source: IO[bytes], target: IO[bytes]) -> str:
    digest = hashlib.sha256()
    while chunk := source.read(2**20):
        digest.update(chunk)
        target.write(chunk)
    return digest.hexdigest()


def pack(archive: zipfile.ZipFile, source: Path, name: str, compression: int = zipfile.ZIP_STORED) -> str:
    """The checksum of what was written."""
    entry = zipfile.ZipInfo.from_file(source, name, strict_timestamps=False)
    entry.compress_type = compression
    with source.open("rb") as file, archive.open(entry, "w") as packed:
        return _copy(file, packed)


def unpack(archive: zipfile.ZipFile, manifest: Manifest, name: str, target: Path) -> Path:
    with archive.open(name) as packed, target.open("wb") as file:
        checksum = _copy(packed, file)
    if manifest.format > 1 and checksum != manifest.checksums[name]:
        raise zipfile.BadZipFile(name)
    return target
