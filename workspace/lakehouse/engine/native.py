"""Copies of table versions in DuckDB's own format, which it scans about twice as fast as Parquet.

A copy lies beside its Parquet files, which stay the record: any copy may be deleted at any time.
"""

import os
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from workspace.errors import Canceled, Refusal

from .. import launcher, space
from ..launcher import Child, Failed, Progress, Request, Stopped
from ..names import literal
from ..parquet import scan_all
from ..storage import Lake, native_copy, sync

_MEMORY_MB = 512  # for DuckDB, which does not count all that it takes


def copy_of(path: str) -> str:
    return native_copy([path])


@dataclass
class Build(Request[Progress, bool]):
    paths: list[str]
    draft: str

    def answer(self, context: Progress) -> bool:
        os.nice(10)
        import duckdb

        spill = f"{self.draft}.spill"
        with duckdb.connect(config={"memory_limit": f"{_MEMORY_MB}MiB", "temp_directory": spill}) as connection:
            connection.execute(f"ATTACH {literal(self.draft)} AS copy")
            connection.execute(f"CREATE TABLE copy.rows AS FROM {scan_all(self.paths)}")
        return True


def build(lake: Lake, path: str, stop: threading.Event, later_paths: Sequence[str] = ()) -> None:
    """In a process of low priority, so that queries come first and the memory goes back. A failure leaves no copy."""

    def watch() -> None:
        if stop.is_set() or builder.megabytes() > 4 * _MEMORY_MB:
            raise Canceled("The copy was given up.")
        space.require_room(folder)

    with (
        suppress(Refusal, Failed, Stopped, MemoryError),
        lake.staging() as folder,
        Child(__name__, cwd=lake.root, scratch=folder) as builder,
    ):
        draft, paths = folder / "copy.duckdb", [path, *later_paths]
        builder.ask(Build(paths, str(draft)), watch)
        if (lake.root / path).exists():
            sync(draft)
            draft.rename(lake.root / native_copy(paths))


if __name__ == "__main__":
    launcher.serve(lambda request, progress: request.answer(progress))
