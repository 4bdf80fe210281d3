"""This server against mcp-server-motherduck, which checks nothing, in turn on the same data.

    python -m benchmarks.speed PEER TPCH [--seconds 60] [--only fresh,small,tpch,load]

PEER is the `mcp-server-motherduck` program of an environment of its own. TPCH is the folder that
benchmarks/tpch_data.py wrote. We answer as a member with group grants, and audit every call.
"""

import argparse
import asyncio
import csv
import itertools
import json
import math
import os
import statistics
import subprocess
import time
import timeit
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

import duckdb
import psutil

from . import setup
from .client import LEGACY, MODERN, Caller

CLIENTS = 32
SALES = "SELECT range AS id, range % 50 AS customer_id, range * 7 % 500 AS total FROM range(1000)"
_numbers = itertools.count()


def small_query() -> str:
    number = next(_numbers)
    return f"SELECT count(*) AS n{number}, sum(total) FROM shop.sales WHERE customer_id = {number % 50}"


def fill(tpch: Path) -> list[str]:
    """The workspace, and a token for each client. No two clients reach the same tables."""
    from workspace import access
    from workspace.actions import grants, groups, members, tokens
    from workspace.models import Level

    operator, secrets = access.operator(), []
    tables = [setup.load(f"tpch.{file.stem}", f"FROM '{file}'") for file in sorted(tpch.glob("tables/*.parquet"))]
    sales, _ = setup.load("shop.sales", SALES), setup.load("shop.notes", "SELECT 1")
    for index in range(CLIENTS):
        user, group = (
            members.add_member(operator, f"client{index}@example.com"),
            groups.create_group(operator, f"Group {index}"),
        )
        groups.change_members(operator, group, add=[user])
        own = [table for bit, table in enumerate(tables) if not index >> bit & 1]
        for table in (sales, *own):
            grants.set_grant(operator, table, group, Level.VIEWER)
        secrets.append(tokens.create_token(operator, user, "Benchmark")[1])
    return secrets


def peer_database(peer: Path, tpch: Path, path: Path) -> None:
    """Written by the peer's own DuckDB."""
    tables = "".join(f"CREATE TABLE {file.stem} AS FROM '{file}';" for file in tpch.glob("tables/*.parquet"))
    sql = f"{tables} CREATE SCHEMA shop; CREATE TABLE shop.sales AS {SALES}"
    script = "import duckdb, sys; duckdb.connect(sys.argv[1]).execute(sys.argv[2]).close()"
    subprocess.run([peer.with_name("python"), "-c", script, path, sql], check=True, stdout=subprocess.DEVNULL)


async def medians(*callers: Caller) -> list[float]:
    """Milliseconds, from rounds that alternate, so that a slow spell of the machine hits all alike."""
    times: list[list[float]] = [[] for _ in callers]
    for _ in range(11):
        for caller, taken in zip(callers, times, strict=True):
            taken += [(await caller.query(small_query()))[0] for _ in range(50)]
            caller.close()
    return [statistics.median(taken[50:]) * 1000 for taken in times]


async def processor_ms(*sides: tuple[Caller, subprocess.Popen[bytes]]) -> list[float]:
    """What a small query takes of the processors, in each server with its workers. Other load changes this little."""

    def used(server: subprocess.Popen[bytes]) -> float:
        process = psutil.Process(server.pid)
        return sum(sum(one.cpu_times()[:4]) for one in (process, *process.children()))

    seconds, rounds, calls = [0.0 for _ in sides], 5, 50
    for _ in range(rounds):
        for index, (caller, server) in enumerate(sides):
            before = used(server)
            for _ in range(calls):
                await caller.query(small_query())
            seconds[index] += used(server) - before
            caller.close()
    return [total * 1000 / (rounds * calls) for total in seconds]


def _same(got: Any, wanted: str) -> bool:
    with suppress(ValueError):
        return math.isclose(float(got), float(wanted), rel_tol=1e-9)
    return str(got).strip() == wanted.strip()


async def tpch_seconds(ours: Caller, peer: Caller, tpch: Path) -> list[float]:
    """The sum of each query's median of five. We page through long answers to check them, off the clock."""
    totals = [0.0, 0.0]
    for sql, answer in json.loads((tpch / "queries.json").read_text()):
        wanted = list(csv.reader(answer.splitlines()[1:], delimiter="|"))
        for index, caller in enumerate((ours, peer)):
            runs = [await caller.query(sql) for _ in range(6)][1:]
            totals[index] += statistics.median(seconds for seconds, _ in runs)
            page = runs[-1][1]
            rows = page["data" if caller is ours else "rows"]
            while "next_page_token" in page:
                _, page = await caller.query(sql, page_token=page["next_page_token"])
                rows += page["data"]
            assert len(rows) == len(wanted) or (caller is peer and rows), sql
            assert all(all(map(_same, row, right)) for row, right in zip(rows, wanted, strict=False)), sql
            caller.close()
    return totals


def plain_seconds(tpch: Path, folder: Path) -> float:
    """As `tpch_seconds`, in this process on one native file: what no server can beat."""
    total = 0.0
    with duckdb.connect(folder / "plain.duckdb") as engine:
        for file in tpch.glob("tables/*.parquet"):
            engine.execute(f"CREATE TABLE {file.stem} AS FROM '{file}'; CHECKPOINT")
        for sql, _ in json.loads((tpch / "queries.json").read_text()):
            total += statistics.median(timeit.repeat(partial(_fetch, engine, sql), number=1, repeat=6)[1:])
    return total


def _fetch(engine: duckdb.DuckDBPyConnection, sql: str) -> None:
    engine.execute(sql).fetchall()


def megabytes(server: subprocess.Popen[bytes]) -> float:
    """Of the server and all its workers. Pages that they share are counted once for each."""
    process = psutil.Process(server.pid)
    return sum(one.memory_info().rss for one in (process, *process.children(recursive=True))) / 2**20


async def under_load(callers: list[Caller], server: subprocess.Popen[bytes], seconds: int) -> tuple[float, list[int]]:
    """Calls a second, and the memory at six moments. Any failed call ends the benchmark."""
    deadline, memory = time.monotonic() + seconds, []

    async def keep_calling(caller: Caller) -> int:
        calls = 0
        while time.monotonic() < deadline:
            await caller.query(small_query())
            calls += 1
        caller.close()
        return calls

    async def watch() -> int:
        for _ in range(6):
            await asyncio.sleep(seconds / 6)
            memory.append(round(megabytes(server)))
        return 0

    return sum(await asyncio.gather(watch(), *map(keep_calling, callers))) / seconds, memory


def report(work: str, figures: list[float], unit: str, target: str) -> None:
    ours, other = figures
    print(
        f"{work:34}{ours:9.2f} {unit:8} against {other:8.2f}   ratio {ours / other:.2f} (target {target})",
        flush=True,
    )


async def main(options: argparse.Namespace, folder: Path, secrets: list[str]) -> None:
    os.environ["NEKT_RATE_LIMIT"] = str(10**6)  # calls are still counted
    flags = [
        "--transport",
        "http",
        "--stateless-http",
        "--no-ephemeral-connections",
        "--db-path",
        str(folder / "peer.duckdb"),
    ]
    with ExitStack() as stack:
        port, server, ready = stack.enter_context(setup.serving(*setup.MANAGE, "runmcp"))
        peer_port, peer, peer_ready = stack.enter_context(setup.serving(str(options.peer), *flags))
        report("Start to ready", [ready, peer_ready], "s", "under 3 s")

        def ours(client: int = 0, version: str = LEGACY) -> Caller:
            return Caller(port, "execute_sql", "sql_query", secrets[client], version)

        def theirs(version: str = LEGACY) -> Caller:
            return Caller(peer_port, "execute_query", "sql", version=version)

        if "fresh" in options.only:
            report("TPC-H, right after the load", await tpch_seconds(ours(), theirs(), options.tpch), "s", "at most 1")
        await (first := ours()).query(
            f"SELECT 1 FROM {', '.join(f.stem for f in options.tpch.glob('tables/*'))} LIMIT 0"
        )
        first.close()
        started = time.monotonic()
        while len(list(folder.glob("lake/tables/*/*.duckdb"))) < 8:
            await asyncio.sleep(0.2)
        print(f"Native copies built in the background: {time.monotonic() - started:.0f} s", flush=True)
        for version in (LEGACY, MODERN) if "small" in options.only else ():
            report(
                f"Small query, {version}",
                await medians(ours(0, version), theirs(version)),
                "ms",
                "at most 0.8",
            )
            spent = await processor_ms((ours(0, version), server), (theirs(version), peer))
            report("  Its processor time", spent, "ms", "none")
        if "tpch" in options.only:
            report("TPC-H, 22 queries", await tpch_seconds(ours(), theirs(), options.tpch), "s", "at most 0.85")
            print(f"The same in plain DuckDB {duckdb.__version__}: {plain_seconds(options.tpch, folder):.2f} s")
        if "load" in options.only:
            rate, memory = await under_load([ours(client) for client in range(CLIENTS)], server, options.seconds)
            peer_rate, _ = await under_load([theirs() for _ in range(CLIENTS)], peer, options.seconds)
            report(f"{CLIENTS} clients", [rate, peer_rate], "calls/s", "at least 1")
            print(f"Our memory through the load, MB: {memory} (target level, under 1,500)", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("peer", type=Path)
    parser.add_argument("tpch", type=Path)
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--only", default="fresh,small,tpch,load")
    given = parser.parse_args()
    with setup.workspace() as data:
        peer_database(given.peer, given.tpch, data / "peer.duckdb")
        asyncio.run(main(given, data, fill(given.tpch)))
