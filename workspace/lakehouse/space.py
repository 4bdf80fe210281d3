"""Room on the data folder's disk.

Whatever writes data stops at a floor, which leaves the rest to the database. Something else may fill the disk
all the same. For that there is a reserve: a file that is given up a little at a time, so that a revoke or a
delete can always be written.
"""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from workspace.errors import Limit, Unavailable

MB = 2**20
RESERVE_BYTES = 32 * MB
_CHANGE_BYTES = 4 * MB  # what a change to the database is given
FULL = "The data folder's disk is full. Nothing was changed. To free space, delete data for good or empty the trash."


class Disk(NamedTuple):
    free: int
    floor: int

    @property
    def spare(self) -> int:
        """What data may still take."""
        return self.free - self.floor


def disk(folder: Path) -> Disk:
    usage = shutil.disk_usage(folder)
    return Disk(usage.free, min(max(usage.total // 20, 16 * MB), 256 * MB))


def require_room(folder: Path, size: int = 0) -> None:
    if disk(folder).spare < size:
        raise Unavailable(FULL)


def is_full(folder: Path) -> bool:
    """Well past the floor, so not just because a load has run into it."""
    found = disk(folder)
    return found.free < found.floor // 2


def used_by(folder: Path) -> int:
    """The bytes below a folder that is being written to."""
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(FileNotFoundError):
                total += Path(parent, name).stat().st_size
    return total


def require_output_fits(size: int, most_mb: int) -> None:
    if size > most_mb * MB:
        raise Limit(f"The output is larger than {most_mb:,} MB (NEKT_OUTPUT_MB).")


def fill_reserve(data: Path) -> None:
    reserve = data / "reserve"
    with suppress(OSError):
        missing = RESERVE_BYTES - (reserve.stat().st_size if reserve.exists() else 0)
        if 0 < missing < disk(data).spare:
            with reserve.open("ab") as file:
                if hasattr(os, "posix_fallocate"):
                    os.posix_fallocate(file.fileno(), 0, RESERVE_BYTES)
                else:
                    file.write(os.urandom(missing))  # zeros might be compressed away


def make_room(data: Path) -> None:
    """Before a change to the database."""
    with suppress(OSError):
        if (missing := _CHANGE_BYTES - disk(data).free) > 0:
            reserve = data / "reserve"
            os.truncate(reserve, max(0, reserve.stat().st_size - missing))
