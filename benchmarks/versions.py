"""Times appends to a small and a large table, and scans of a table that was appended to 500 times.

    python -m benchmarks.versions [--rows 10000000] [--appends 500]

Appends go through the loader, from a CSV file, as `loadtable --append` does. Scans go through the query path, with
the server's background work (compaction, then native copies) done as the server would. The exit status is 1 if a
target is missed.
"""

import argparse
import statistics
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import duckdb

from benchmarks import setup

ROWS = """
    SELECT i AS id, hash(i) % 100000 AS customer, DATE '2020-01-01' + (hash(i, 1) % 2000)::INT AS day,
           (hash(i, 2) % 1000000) / 100 AS amount, 'note ' || md5(i::VARCHAR) AS note
    FROM range({start}, {start} + {count}) AS t(i)
"""
SCAN = "SELECT year(day), count(*), sum(amount), sum(length(note)) FROM {table} GROUP BY 1"
BATCH = 10_000


def load(folder: Path, table: str, start: int, count: int, append: bool = False, keys: tuple[str, ...] = ()) -> float:
    """The seconds that the loader took."""
    from workspace import access
    from workspace.actions import loads

    path = folder / "rows.csv"
    duckdb.execute(f"COPY ({ROWS.format(start=start, count=count)}) TO '{path}'")
    began = time.perf_counter()
    loads.load_table(access.operator(), table, loads.Request(path, path.name), append, keys)
    return time.perf_counter() - began


def in_turns(first: Callable[[int], float], second: Callable[[int], float], times: int) -> tuple[float, float]:
    """The median of each."""
    pairs = [(first(turn), second(turn)) for turn in range(times)]
    return statistics.median(pair[0] for pair in pairs), statistics.median(pair[1] for pair in pairs)


def stored(table: str) -> tuple[int, float]:
    """The current version's files, and the megabytes of all versions."""
    from workspace import access

    found = access.get_table(access.operator(), table)
    return len(found.paths), sum(part.size for part in found.parts.all()) / 2**20


def appending(folder: Path, rows: int) -> float:
    load(folder, "raw.small", 0, 100_000)
    load(folder, "raw.large", 0, rows)
    before = stored("raw.large")[1]
    small, large = in_turns(
        lambda turn: load(folder, "raw.small", rows + turn * BATCH, BATCH, append=True),
        lambda turn: load(folder, "raw.large", rows + turn * BATCH, BATCH, append=True),
        9,
    )
    appended = stored("raw.large")[1]
    print(f"Appending {BATCH:,} rows: {small:.2f} s to 100,000, {large:.2f} s to {rows:,}: {large / small:.2f} times")
    print(f"  Each added {(appended - before) / 9:.1f} MB to a table of {before:.0f} MB")
    seconds = load(folder, "raw.large", rows // 2, 1000, keys=("id",))
    print(f"Merging 1,000 neighbouring rows into it: {seconds:.2f} s, {stored('raw.large')[1] - appended:.1f} MB")
    return large / small


def scan(table: str) -> float:
    from workspace import access, queries

    operator, began = access.operator(), time.perf_counter()
    queries.execute(operator, SCAN.format(table=table))
    return time.perf_counter() - began


def scanning(folder: Path, appends: int) -> float:
    from workspace.actions import additions
    from workspace.queries import cache

    def here(request: Any, label: str, allowance: object, progress: object, watch: object) -> object:
        return request.answer(progress)

    with mock.patch("workspace.lakehouse.readers.process.ask", here):  # not timed, so without a process for each
        for turn in range(appends + 1):
            load(folder, "raw.appended", turn * BATCH, BATCH, append=True)
            if turn % 4 == 0 or turn == appends:  # the server looks every two seconds
                additions.compact_all()
    load(folder, "raw.whole", 0, (appends + 1) * BATCH)
    ratios = []
    for stage in ("as Parquet", "with native copies"):
        whole, appended = in_turns(lambda _: scan("raw.whole"), lambda _: scan("raw.appended"), 31)
        ratios.append(appended / whole)
        print(f"Scan {stage}: {whole * 1000:.0f} ms whole, {appended * 1000:.0f} ms appended: {ratios[-1]:.2f} times")
        cache.fill(threading.Event())
    for table in ("raw.whole", "raw.appended"):
        print("  {}: {} files, and {:.0f} MB with its history".format(table, *stored(table)))
    return max(ratios)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--appends", type=int, default=500)
    options = parser.parse_args()
    with setup.workspace() as folder:
        met = [appending(folder, options.rows) <= 1.5, scanning(folder, options.appends) <= 1.3]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
