"""Times `loadtable` on a large CSV file against DuckDB's own copy to Parquet, and measures its memory.

    python benchmarks/load.py [--megabytes 1000] [--repeat 3] [--brazilian] [--against CHECKOUT]

Both sides run as fresh processes and judge types on the whole file. Memory is the peak of the summed
resident size of the command and its children. The exit status is 1 if a target is missed.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import duckdb
import psutil

MANAGE = Path(__file__).resolve().parents[1] / "manage.py"
ROWS = """
    SELECT i AS id,
           hash(i) % 100000 AS customer,
           DATE '2020-01-01' + (hash(i, 1) % 2000)::INT AS ordered_on,
           TIMESTAMP '2020-01-01' + to_seconds(hash(i, 2) % 100000000) AS shipped_at,
           ((hash(i, 3) % 1000000) / 100)::DECIMAL(10, 2) AS amount,
           hash(i, 4) % 50 AS units,
           ['São Paulo', 'Belém', 'Recife'][1 + i % 3] AS city,
           i % 2 = 0 AS paid,
           lpad((hash(i, 5) % 99999)::VARCHAR, 5, '0') AS zip,
           'note, ' || md5(i::VARCHAR) AS note
    FROM range($rows) AS t(i)
"""
BRAZILIAN = f"""
    SELECT * REPLACE (strftime(ordered_on, '%d/%m/%Y') AS ordered_on,
                      strftime(shipped_at, '%d/%m/%Y %H:%M:%S') AS shipped_at,
                      replace(amount::VARCHAR, '.', ',') AS amount)
    FROM ({ROWS})
"""
BASELINE = """
import duckdb, sys
options = {"sep": ";", "decimal": ","} if sys.argv[3] == "True" else {}
duckdb.read_csv(sys.argv[1], sample_size=-1, **options).write_parquet(sys.argv[2])
"""


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def generate(path: Path, rows: int, brazilian: bool) -> None:
    query, delimiter = (BRAZILIAN, ";") if brazilian else (ROWS, ",")
    with duckdb.connect() as db:
        db.execute(f"COPY ({query}) TO $path (DELIMITER '{delimiter}')", {"rows": rows, "path": str(path)})


def measure(command: list[str], data: Path) -> Run:
    before, started, peak = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic(), 0
    environment = {**os.environ, "NEKT_DATA_DIR": str(data), "DATABASE_URL": ""}
    with psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.05)
    if process.returncode:
        sys.exit(f"Failed: {command}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return Run(time.monotonic() - started, cpu, peak / 1e6)


def summary(label: str, runs: list[Run]) -> Run:
    seconds, cpu, memory = zip(*runs, strict=True)
    run = Run(statistics.median(seconds), statistics.median(cpu), max(memory))
    print(f"{label:<28}{run.seconds:7.1f} s{run.cpu_seconds:7.1f} s CPU{run.megabytes:7.0f} MB")
    return run


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--megabytes", type=int, default=1000)
    parser.add_argument("--repeat", type=int, default=3, help="times are medians; memory is the worst")
    parser.add_argument("--brazilian", action="store_true", help="semicolons, decimal commas, day first")
    parser.add_argument("--against", type=Path, help="another checkout with its own .venv, to run in DuckDB's place")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        data, large, small = (Path(scratch) / name for name in ("data", "large.csv", "small.csv"))

        def load(table: str, path: Path) -> Run:
            return measure([sys.executable, str(MANAGE), "loadtable", table, str(path)], data)

        generate(small, 100_000, options.brazilian)
        rows = round(options.megabytes * 1e6 / small.stat().st_size * 100_000)
        load("bench.small", small)  # the first command also creates the workspace
        generate(large, rows, options.brazilian)
        generate(small, rows // 10, options.brazilian)
        print(f"{rows:,} rows, {large.stat().st_size / 1e6:,.0f} MB, {os.cpu_count()} cores")
        copy = [sys.executable, "-c", BASELINE, str(large), f"{scratch}/copy.parquet", str(options.brazilian)]
        other = Path(scratch) / "other"
        if options.against:
            command = [str(options.against / ".venv/bin/python"), str(options.against / "manage.py"), "loadtable"]
            measure([*command, "bench.small", str(small)], other)
            copy = [*command, "bench.large", str(large)]
        rounds = [
            (measure(copy, other), load("bench.large", large), load("bench.small", small))
            for _ in range(options.repeat)
        ]
        stored = duckdb.read_parquet([str(path) for path in data.rglob("*.parquet")], filename=True)
        by_table = stored.aggregate("count(*)", "parse_dirpath(filename)").fetchall()
        if (rows * options.repeat,) not in by_table:  # the history holds each load
            sys.exit("The loaded table does not have the file's rows.")
    labels = (
        "the other checkout" if options.against else "DuckDB's own copy",
        "loadtable",
        "loadtable, a tenth the rows",
    )
    theirs, ours, tenth = (summary(label, [runs[n] for runs in rounds]) for n, label in enumerate(labels))
    targets: list[tuple[str, float, float]] = [
        ("memory, MB", ours.megabytes, 1000),
        ("time against DuckDB's", ours.seconds / theirs.seconds, 2),
        ("time for ten times the rows", ours.seconds / tenth.seconds, 12),
    ]
    if options.against:
        targets[1] = ("time against the other's", ours.seconds / theirs.seconds, 1.1)
        targets.append(("memory against the other's", ours.megabytes / theirs.megabytes, 1.1))
    for label, value, most in targets:
        print(f"{label:<28}{value:7.2f} (at most {most}) {'met' if value <= most else 'MISSED'}")
    return any(value > most for _, value, most in targets)


if __name__ == "__main__":
    sys.exit(main())
