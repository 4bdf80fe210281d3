"""Copies of table versions in DuckDB's own format, which it scans about twice as fast as Parquet.

A copy lies beside its Parquet file, which stays the record: any copy may be deleted at any time.
"""

import os
import subprocess
import sys
import threading
from pathlib import Path

from ..names import literal
from ..parquet import scan
from ..storage import Lake, sync


def copy_of(path: str) -> str:
    return path.removesuffix(".parquet") + ".duckdb"


def build(lake: Lake, path: str, stop: threading.Event) -> None:
    """In a process of low priority, so that queries come first and the memory goes back."""
    with lake.staging() as folder:
        draft, source = folder / "copy.duckdb", lake.root / path
        command = [sys.executable, "-P", "-m", __name__, str(source), str(draft)]
        environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[3])}
        with subprocess.Popen(
            command,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ) as builder:
            while builder.poll() is None:
                if stop.wait(0.1):
                    builder.kill()
        if builder.returncode == 0 and source.exists():
            sync(draft)
            draft.rename(lake.root / copy_of(path))


def _write(source: str, draft: str) -> None:
    def die_with_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    os.nice(10)
    threading.Thread(target=die_with_parent, daemon=True).start()
    import duckdb

    with duckdb.connect(config={"memory_limit": "512MiB", "temp_directory": f"{draft}.spill"}) as connection:
        connection.execute(f"ATTACH {literal(draft)} AS copy; CREATE TABLE copy.rows AS FROM {scan(source)}")


if __name__ == "__main__":
    _write(*sys.argv[1:])
