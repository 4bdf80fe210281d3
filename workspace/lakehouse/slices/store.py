"""Where slices lie, and which of them go when there are too many.

    slices/<table>/<rule>.<version>.<form>/manifest.json, and its Parquet files

A **whole** slice holds all of a cut's rows. A **patch** holds only what a cut adds to a whole slice that others share.
The manifest's time is that of the slice's last use.
"""

import hashlib
import hmac
import json
import os
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Literal, NamedTuple

from .. import space
from .cut import Cut

Form = Literal["whole", "patch"]
# Every file but a slice's last has this many rows, so that the layout tells nothing of the rows that were left out.
FILE_ROWS = 4 * 122_880
MANIFEST = "manifest.json"


def version_of(paths: Sequence[str]) -> str:
    return hashlib.sha256(" ".join(paths).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Wanted:
    """A cut of one version of a table."""

    table: str  # the name of its folder
    paths: tuple[str, ...]  # its parts, below the lake's root
    cut: Cut
    key: str = field(repr=False)  # the workspace's, for the hash mask and for names

    @property
    def rule(self) -> str:
        """Keyed, because a name shows in query plans, and a rule may hold values that its reader must not guess."""
        return hmac.new(self.key.encode(), json.dumps([self.table, self.cut]).encode(), "sha256").hexdigest()[:32]

    def folder(self, form: Form) -> str:
        return f"slices/{self.table}/{self.rule}.{version_of(self.paths)}.{form}"

    def with_cut(self, cut: Cut) -> "Wanted":
        return replace(self, cut=cut)


@dataclass
class Series:
    """Rows in order, in one or more files."""

    files: list[str]  # names in the slice's folder
    counts: list[int]  # how many of the rows came from each of the table's parts


@dataclass
class Manifest:
    parts: list[str]
    rows: Series  # of a patch, those that its base lacks
    size: int = 0
    base: str = ""  # of a patch: the folder of the whole slice under it
    changed: list[str] = field(default_factory=list)  # of a patch: the columns in `changes`
    changes: Series | None = None  # of a patch: positions in the base, and better values for them

    def write(self, folder: Path) -> None:
        (folder / MANIFEST).write_text(json.dumps(asdict(self)))


def read(folder: Path) -> Manifest | None:
    try:
        stored = json.loads((folder / MANIFEST).read_text())
    except (OSError, ValueError):
        return None
    changes = stored.pop("changes")
    return Manifest(rows=Series(**stored.pop("rows")), changes=changes and Series(**changes), **stored)


def use(folder: Path) -> bool:
    """Note a use. Whether the slice is still there."""
    try:
        os.utime(folder / MANIFEST)
    except OSError:
        return False
    return True


def remove(folder: Path) -> None:
    (folder / MANIFEST).unlink(missing_ok=True)  # first: without it, the rest counts as absent
    shutil.rmtree(folder, ignore_errors=True)


class Stored(NamedTuple):
    used_at: float
    folder: Path

    @property
    def table(self) -> str:
        return self.folder.parent.name

    @property
    def version(self) -> str:
        return self.folder.name.split(".")[1]


def stored(root: Path) -> Iterator[Stored]:
    for folder in root.glob("slices/*/*.*.*/"):
        manifest = folder / MANIFEST
        with suppress(FileNotFoundError):
            yield Stored(manifest.stat().st_mtime if manifest.exists() else 0, folder)


def evict(root: Path, most_bytes: int, in_use_seconds: float) -> None:
    """Delete the slices that were used longest ago, until the rest fit. Those that a query may be reading stay."""
    kept = 0
    for used_at, folder in sorted(stored(root), reverse=True):
        kept += space.used_by(folder)
        if kept > most_bytes and used_at < time.time() - in_use_seconds:
            remove(folder)
