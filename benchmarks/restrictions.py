"""Times queries through restricted grants against unrestricted ones, and weighs the slices of many members.

    python -m benchmarks.restrictions [--rows 6000000] [--members 500]

Queries go through the query path in turns, once the server's background work (native copies) is done. Each member owns
an equal share of the rows, spread evenly over the table.
"""

import argparse
import shutil
import statistics
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb

from benchmarks import setup

if TYPE_CHECKING:
    from workspace.access import Principal
    from workspace.models import Group, User

ROWS = """
    SELECT i AS id, 'rep' || hash(i) % {members} || '@example.com' AS owner, 'region ' || hash(i, 1) % 5 AS region,
           DATE '2020-01-01' + (hash(i, 2) % 2000)::INT AS day, ((hash(i, 3) % 1000000) / 100)::DECIMAL(9, 2) AS amount,
           'buyer' || hash(i, 4) % 1000000 || '@shop' || hash(i, 5) % 50 || '.example' AS email
    FROM range({rows}) AS t(i)
"""
QUERIES = {
    "Sum by year": "SELECT year(day), count(*), sum(amount) FROM crm.deals WHERE {} GROUP BY 1",
    "Top ten rows": "SELECT * FROM crm.deals WHERE {} ORDER BY amount DESC, id LIMIT 10",
    "Group by the email's domain": "SELECT split_part(email, '@', 2), sum(amount) FROM crm.deals WHERE {} GROUP BY 1",
}
TURNS = 15


def load(folder: Path, rows: int, members: int) -> None:
    from workspace import access
    from workspace.actions import loads

    path = folder / "deals.parquet"
    duckdb.execute(f"COPY ({ROWS.format(rows=rows, members=members)}) TO '{path}'")
    loads.load_table(access.operator(), "crm.deals", loads.Request(path, path.name))


def restrict(name: str, users: list["User"], rows: str = "", masked: bool = False) -> "Group":
    from workspace import access
    from workspace.access import restrictions
    from workspace.actions import grants, groups
    from workspace.lakehouse.slices.masks import Mask
    from workspace.models import Level

    operator = access.operator()
    group, table = groups.create_group(operator, name), access.get_table(operator, "crm.deals")
    groups.change_members(operator, group, add=users)
    rule = restrictions.make(table, rows, [("email", Mask.DOMAIN)] if masked else [])
    grants.set_grant(operator, table, group, Level.VIEWER, rule)
    return group


def build(user: "User") -> float:
    """The seconds until the user's slice was there."""
    from workspace import access
    from workspace.queries import rows

    principal, began = access.for_user(user), time.perf_counter()
    rows.of(principal, access.get_table(principal, "crm.deals"), 600)
    return time.perf_counter() - began


def timed(principal: "Principal", sql: str) -> float:
    from workspace import queries

    began = time.perf_counter()
    queries.execute(principal, sql)
    return time.perf_counter() - began


def compare(title: str, user: "User", same_rows: str) -> None:
    """The unrestricted query has the filter in its own WHERE, so that both give as many rows."""
    from workspace import access
    from workspace.queries import cache

    print(f"{title}: built in {build(user):.1f} s")
    whole, restricted = access.operator(), access.for_user(user)
    timed(restricted, "SELECT count(*) FROM crm.deals")
    cache.fill(threading.Event())
    for name, sql in QUERIES.items():
        pairs = [(timed(whole, sql.format(same_rows)), timed(restricted, sql.format("true"))) for _ in range(TURNS)]
        theirs, ours = (statistics.median(times) for times in zip(*pairs[2:], strict=True))
        print(f"  {name}: {ours * 1000:.0f} ms against {theirs * 1000:.0f} ms, {ours / theirs:.2f}", flush=True)


def megabytes(folder: str, suffix: str = "") -> float:
    from workspace.models import lake

    return sum(path.stat().st_size for path in (lake().root / folder).rglob(f"*{suffix}") if path.is_file()) / 2**20


def weigh(title: str, users: list["User"]) -> None:
    with ThreadPoolExecutor(2) as pool:
        seconds = statistics.median(pool.map(build, users))
    print(f"{title}: each built in {seconds:.2f} s, two at a time")
    for label, suffix in (("Parquet", ".parquet"), ("With native copies", "")):
        ours, theirs = megabytes("slices", suffix), megabytes("tables", suffix)
        print(f"  {label}: {ours:.0f} MB against the table's {theirs:.0f} MB, {ours / theirs:.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--rows", type=int, default=6_000_000)
    parser.add_argument("--members", type=int, default=500)
    parser.add_argument("--only", choices=["time", "disk"])
    options = parser.parse_args()
    with setup.workspace() as folder:
        from workspace import access
        from workspace.actions import attributes, groups, members
        from workspace.models import lake
        from workspace.queries import cache

        load(folder, options.rows, options.members)
        operator = access.operator()
        reps = [members.add_member(operator, f"rep{number}@example.com") for number in range(options.members)]
        regional = members.add_member(operator, "regional@example.com")
        attributes.set_attribute(operator, regional, "region", ["region 1"])
        restrict("Regional", [regional], "region = :region")
        restrict("Own rows", reps, "owner = :email")
        masked = restrict("The rest masked", reps, masked=True)
        if options.only != "disk":
            compare("A fifth of the rows", regional, "region = 'region 1'")
            compare("Own rows clear, the rest masked", reps[0], "true")
        if options.only != "time":
            shutil.rmtree(lake().root / "slices", ignore_errors=True)
            build(reps[0])
            timed(access.for_user(reps[0]), "SELECT count(*) FROM crm.deals")
            cache.fill(threading.Event())
            weigh(f"{len(reps)} members with their own rows clear and the rest masked", reps)
            groups.delete_group(operator, masked)
            shutil.rmtree(lake().root / "slices")
            weigh(f"{len(reps)} members on their own rows", reps)


if __name__ == "__main__":
    main()
