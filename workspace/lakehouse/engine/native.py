"""Copies of table versions in DuckDB's own format, which it scans about twice as fast as Parquet.

A copy lies beside its Parquet files, which stay the record: any copy may be deleted at any time.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path

from .. import space
from ..names import literal
from ..parquet import scan_all
from ..storage import Lake, native_copy, sync


def copy_of(path: str) -> str:
    return native_copy([path])


def build(lake: Lake, path: str, stop: threading.Event, later_paths: Sequence[str] = ()) -> None:
    """In a process of low priority, so that queries come first and the memory goes back."""
    with lake.staging() as folder:
        draft, paths = folder / "copy.duckdb", [path, *later_paths]
        command = [sys.executable, "-P", "-m", __name__, str(draft), *paths]
        environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[3])}
        with subprocess.Popen(
            command,
            cwd=lake.root,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ) as builder:
            while builder.poll() is None:
                if stop.wait(0.1) or space.disk(folder).spare < 0:
                    builder.kill()
        if builder.returncode == 0 and (lake.root / path).exists():
            sync(draft)
            draft.rename(lake.root / native_copy(paths))


def _write(draft: str, *paths: str) -> None:
    def die_with_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    os.nice(10)
    threading.Thread(target=die_with_parent, daemon=True).start()
    import duckdb

    with duckdb.connect(config={"memory_limit": "512MiB", "temp_directory": f"{draft}.spill"}) as connection:
        connection.execute(f"ATTACH {literal(draft)} AS copy; CREATE TABLE copy.rows AS FROM {scan_all(paths)}")


if __name__ == "__main__":
    _write(*sys.argv[1:])
