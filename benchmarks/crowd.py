"""Whether a call stays as fast among many people, many edits and many tables. Each pair of figures alternates.

python -m benchmarks.crowd [--only people,edits,tables]
"""

import argparse
import asyncio
import itertools
import os
import random
import statistics
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from . import setup
from .client import Caller
from .speed import SALES, medians, report, small_query

PEOPLE = 300
QUESTIONS = ["revenue by customer", "late invoices of each store", "which flights were refunded", "sales totals"]
WORDS = [
    "orders",
    "customers",
    "invoices",
    "flights",
    "refunds",
    "stores",
    "tickets",
    "payments",
    "suppliers",
    "shipments",
]


def fill() -> list[str]:
    """A token for each person. All reach one table, and no two the same others."""
    from workspace import access
    from workspace.actions import grants, members, tokens
    from workspace.models import Level

    operator, secrets = access.operator(), []
    sales = setup.load("shop.sales", SALES)
    others = [setup.load(f"shop.{word}", "SELECT 1 AS id, 2 AS customer_id, 'a' AS status") for word in WORDS[:9]]
    for index in range(PEOPLE):
        user = members.add_member(operator, f"client{index}@example.com")
        for table in (sales, *(table for bit, table in enumerate(others) if not index >> bit & 1)):
            grants.set_grant(operator, table, user, Level.VIEWER)
        secrets.append(tokens.create_token(operator, user, "Benchmark")[1])
    return secrets


def grow(tables: int, tag: str) -> None:
    """With 200 groups and 50,000 grants more. The first client joins three of the new groups."""
    from workspace.models import Group, Table, User

    from . import company

    company.grow(Table.objects.get(name="orders"), tables, 200, 1000, 50_000, tag=tag)
    teams = random.Random(0).sample(list(Group.objects.filter(name__startswith=f"Team {tag}")), 3)
    User.objects.get(email="client0@example.com").groups.add(*teams)


def copy_database(path: Path) -> None:
    from django.db import connection

    connection.cursor().execute("VACUUM INTO %s", [str(path)])


def sql_caller(port: int, secret: str) -> Caller:
    return Caller(port, "execute_sql", "sql_query", secret)


async def people(port: int, secrets: list[str]) -> None:
    alone, crowd = [sql_caller(port, secrets[0])] * PEOPLE, [sql_caller(port, secret) for secret in secrets]
    times: list[list[float]] = [[], []]
    for _ in range(6):
        for callers, taken in zip((crowd, alone), times, strict=True):
            taken += [(await caller.query(small_query()))[0] * 1000 for caller in callers]
    first = statistics.fmean(times[0][:PEOPLE])
    report(f"{PEOPLE} people in turn, to one", [statistics.fmean(one[PEOPLE:]) for one in times], "ms", "at most 1.5")
    print(f"  Each person's very first call: {first:.2f} ms", flush=True)


def keep_editing(editing: threading.Event, stop: threading.Event) -> None:
    """Five descriptions a second, of tables taken at random."""
    from workspace import access
    from workspace.actions import catalog

    chance, operator = random.Random(0), access.operator()
    tables, due = list(access.tables(operator)), time.monotonic()
    while not stop.wait(max(0, (due := due + 0.2) - time.monotonic())):
        if editing.is_set():
            catalog.describe(operator, chance.choice(tables), " ".join(chance.sample(WORDS, 4)))


async def during_edits(work: str, caller: Caller, argument: Callable[[], str]) -> None:
    """Means, so that the calls which meet a change count in full."""
    editing, stop = threading.Event(), threading.Event()
    (editor := threading.Thread(target=keep_editing, args=[editing, stop])).start()
    times: list[list[float]] = [[], []]
    try:
        await caller.query(argument())
        for _ in range(5):
            for switch, taken in zip((editing.set, editing.clear), times, strict=True):
                switch()
                until = time.monotonic() + 5
                while time.monotonic() < until:
                    taken.append((await caller.query(argument()))[0] * 1000)
    finally:
        stop.set()
        editor.join()
    report(f"{work} during edits, to none", list(map(statistics.fmean, times)), "ms", "at most 1.5")


async def main(only: str, folder: Path, secrets: list[str]) -> None:
    os.environ["NEKT_RATE_LIMIT"] = str(10**6)  # calls are still counted
    await asyncio.to_thread(copy_database, folder / "small.sqlite3")
    with ExitStack() as stack:
        port = stack.enter_context(setup.serving(*setup.MANAGE, "runmcp"))[0]
        if "people" in only:
            await people(port, secrets)
        if "edits" in only:
            await asyncio.to_thread(grow, 5000, "a")
            questions = itertools.cycle(QUESTIONS)
            await during_edits(
                "Search", Caller(port, "get_relevant_tables_ddl", "question", secrets[0]), questions.__next__
            )
            await during_edits("SQL", sql_caller(port, secrets[0]), small_query)
        if "tables" in only:
            await asyncio.to_thread(grow, 95_000 if "edits" in only else 100_000, "b")
            small = ("env", f"DATABASE_URL=sqlite:///{folder / 'small.sqlite3'}", *setup.MANAGE, "runmcp")
            ports = port, stack.enter_context(setup.serving(*small))[0]
            figures = await medians(*(sql_caller(one, secrets[0]) for one in ports))
            report("100,000 tables, to 10", figures, "ms", "at most 1.25")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", default="people,edits,tables")
    wanted = parser.parse_args().only
    with setup.workspace() as data:
        asyncio.run(main(wanted, data, fill()))
