"""Times search among many tables and indexed values, and what profiling adds to a large load.

    python -m benchmarks.values FOLDER [--tables 10000] [--values 1000000] [--rows 3000000] [--against CHECKOUT]

FOLDER holds Spider, as for `benchmarks.search`. The tables are copies of its schemas, with generated rows. With
--against, the same questions are also timed in another checkout of the product, on the same schemas,
with its own .venv if it has one.
Searches are timed for an owner, for a member who reaches half of the layers (and here also ten tables under a row
filter), and for the owner straight after a table is written. The last has no target.
The exit status is 1 if a target is missed.
"""

import argparse
import json
import os
import random
import re
import statistics
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count, cycle
from pathlib import Path
from typing import IO

import psutil
from django.db import transaction

from benchmarks import setup, spider

TIMES_SLOWER, SHARE_OF_LOAD = 3, 0.25
QUESTIONS, MEMBERS_QUESTIONS, WRITES, RESTRICTED = 200, 100, 5, 10
OWNER, MEMBER, AFTER_A_WRITE = "an owner", "a member", "after a write"
_SYLLABLES = [consonant + vowel for consonant in "bcdfglmnprstvz" for vowel in "aeiou"]
_PAIRS = [first + second for first in _SYLLABLES for second in _SYLLABLES]
_STATES = ["open", "paid", "closed", "France", "Brazil"]  # in one column of every table
_LOADED = """
    SELECT i AS id, i // 4 AS order_id, hash(i) % 200000 AS product_id, 1 + i % 50 AS quantity,
        (hash(i, 1) % 10000000 / 100)::DECIMAL(12, 2) AS price, (i % 11 / 100)::DECIMAL(4, 2) AS discount,
        DATE '2020-01-01' + (hash(i, 2) % 2000)::INT AS ordered_on, ['open', 'paid', 'returned'][1 + i % 3] AS status,
        'Carrier ' || hash(i, 3) % 7 AS carrier, 'City ' || hash(i, 4) % 5000 AS city,
        'note ' || md5(i::VARCHAR) AS note
    FROM range({}) AS t(i)
"""


def _cpu_seconds() -> float:
    """Of this process and its children, living or ended."""
    me = psutil.Process()
    return sum(sum(one.cpu_times()[:4]) for one in [me, *me.children(recursive=True)])


@transaction.atomic
def _fill_catalog(databases: list[spider.Database], size: int) -> None:
    """It uses only what every release has."""
    from workspace.models import Layer, Relation, Table

    made: list[Table] = []
    keys: list[Relation] = []
    layers: dict[str, Layer] = {}
    for copy, database in enumerate(cycle(databases)):
        if len(made) >= size:
            break
        is_first = copy < len(databases)
        layer_name = database.name if is_first else f"copies_{copy % 5}"
        layer = layers[layer_name] = layers.get(layer_name) or Layer.objects.create(name=layer_name)
        tables = {}
        for name, types in database.tables.items():
            own = name if is_first else f"{name}_{copy}"
            columns = [{"name": column, "type": kind, "description": ""} for column, kind in types.items()]
            tables[name] = Table(layer=layer, name=own, key=own.casefold(), columns=columns)
        made += tables.values()
        keys.extend(
            Relation(table=tables[own[0]], columns=[own[1]], target=tables[to[0]], target_columns=[to[1]])
            for own, to in database.foreign_keys.items()
        )
    Table.objects.bulk_create(made, 500)
    Relation.objects.bulk_create(keys, 500)


def _name(number: int) -> str:
    """Two words, which no other number has."""
    rest, first = divmod(number * 2_654_435_761 % len(_SYLLABLES) ** 7, len(_PAIRS))
    rest, second = divmod(rest, len(_PAIRS))
    last, third = divmod(rest, len(_PAIRS))
    return f"{_PAIRS[first]}{_SYLLABLES[last]} {_PAIRS[second]}{_PAIRS[third]}".title()


def _write_rows(values: int) -> None:
    """Every text column but a table's second has names of its own, to make so many in all."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    from workspace.models import Table, lake

    tables = list(Table.objects.filter(version=None))
    texts = {table: [one["name"] for one in table.columns if one["type"] == "VARCHAR"] for table in tables}
    rows = max(len(_STATES), -(-values // sum(len(names) - (len(names) > 1) for names in texts.values())))
    names: Iterator[str] = map(_name, count())
    for table in tables:
        data = {}
        for column in table.columns:
            if column["type"] != "VARCHAR":
                kind = pa.int64() if column["type"] == "BIGINT" else pa.timestamp("us")
                data[column["name"]] = pa.array(range(rows), kind)
            elif column["name"] in texts[table][1:2]:
                data[column["name"]] = pa.array([_STATES[row % len(_STATES)] for row in range(rows)])
            else:
                data[column["name"]] = pa.array([next(names) for _ in range(rows)])
        table.version = uuid.uuid4()
        table.part_names, table.packed, table.row_count = [table.version.hex], 1, rows
        (lake().root / table.paths[0]).parent.mkdir(parents=True)
        pq.write_table(pa.table(data), lake().root / table.paths[0])
    with transaction.atomic():
        for table in tables:
            table.save(update_fields=["version", "part_names", "packed", "row_count"])


def _questions(questions: list[spider.Question], values: int) -> list[str]:
    """Spider's. Every second one also names a stored value, and every fourth misspells it."""
    chance, asked = random.Random(1), []
    for at, question in enumerate(questions[:QUESTIONS]):
        name = _name(chance.randrange(values))
        spelt = name[:-1] if at % 4 == 0 else name
        asked.append(question.question if at % 2 else re.sub(r"\W*$", f" for {spelt}?", question.question, count=1))
    return asked


def _add_callers(with_restrictions: bool) -> tuple[str, str]:
    """The secrets of an owner's token and a member's."""
    from workspace import access
    from workspace.actions import grants, members, tokens
    from workspace.models import Layer, Level, Table

    operator, layers = access.operator(), list(Layer.objects.exclude(name="large"))
    owner, member = (members.add_member(operator, f"{role}@example.com", role) for role in ("owner", "member"))
    for layer in layers[::2]:
        grants.set_grant(operator, layer, member, Level.VIEWER)
    if with_restrictions:
        from workspace.access import restrictions

        for table in Table.objects.filter(layer__in=layers[1::2])[:RESTRICTED]:
            rows = f'"{table.columns[0]["name"]}" IS NOT NULL'
            grants.set_grant(operator, table, member, Level.VIEWER, restrictions.make(table, rows, []))
    return tokens.create_token(operator, owner, "Benchmark")[1], tokens.create_token(operator, member, "Benchmark")[1]


def _write_a_table() -> None:
    """A new version of the table that was made last. In a large catalog, it lies in one of the largest layers."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    from workspace import access
    from workspace.actions import catalog
    from workspace.models import Table, lake

    table = Table.objects.latest("pk")
    with lake().staging() as folder:
        pq.write_table(pa.table({"name": _STATES}), folder / "table")
        catalog.publish_table(access.operator(), table.full_name, folder / "table")


def _time_search(secret: str, question: str) -> float:
    """In milliseconds, through the tool's own code."""
    from mcpserver.tools.discovery import get_relevant_tables_ddl
    from workspace import access

    principal, started = access.authenticate(secret), time.perf_counter()
    get_relevant_tables_ddl(principal, question)
    return (time.perf_counter() - started) * 1000


def _time_searches(owner: str, member: str, questions: list[str]) -> dict[str, list[float]]:
    times = {OWNER: [_time_search(owner, question) for question in questions]}
    _time_search(member, "orders")
    times[MEMBER] = [_time_search(member, question) for question in questions[:MEMBERS_QUESTIONS]]
    _write_a_table()  # this one changes its columns, and the timed ones only its rows
    _time_search(owner, "orders")
    times[AFTER_A_WRITE] = []
    for question in questions[:WRITES]:
        _write_a_table()
        times[AFTER_A_WRITE].append(_time_search(owner, question))
    return times


def _as_other_checkout(databases: list[spider.Database], size: int, questions: list[str]) -> None:
    """It gets ready, says so, and is timed once it is told to start."""
    _fill_catalog(databases, size)
    owner, member = _add_callers(with_restrictions=False)
    _time_search(owner, "orders")
    print("ready", flush=True)
    if sys.stdin.readline():
        print(json.dumps(_time_searches(owner, member, questions)), flush=True)


class _Other:
    """This same file, running with another checkout's packages."""

    def __init__(self, orders: IO[str], replies: IO[str]) -> None:
        self._orders, self._replies = orders, replies

    def next_line(self) -> str:
        return self._replies.readline() or sys.exit("The other checkout failed.")

    def times(self) -> dict[str, list[float]]:
        print("start", file=self._orders, flush=True)
        return json.loads(self.next_line())


@contextmanager
def _started(checkout: Path | None) -> Iterator[_Other | None]:
    if checkout is None:
        yield None
        return
    own = checkout / ".venv" / "bin" / "python"
    command = [str(own) if own.exists() else sys.executable, "-P", __file__, *sys.argv[1:], "--schemas-only"]
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    with subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as other:
        assert other.stdin and other.stdout
        yield _Other(other.stdin, other.stdout)


def _profile_all() -> float:
    """Its CPU time."""
    from workspace.queries import profiles

    before = _cpu_seconds()
    profiles.build_missing(threading.Event())
    return _cpu_seconds() - before


def search(options: argparse.Namespace, databases: list[spider.Database], questions: list[str]) -> bool:
    from workspace.models import Table
    from workspace.queries import profiles

    with _started(options.against) as other:  # both set up at once, but nothing is measured beside other work
        _fill_catalog(databases, options.tables)
        _write_rows(options.values)
        owner, member = _add_callers(with_restrictions=True)
        if other:
            other.next_line()
        seconds = _profile_all()
        built = list(filter(None, map(profiles.load, profiles.names())))
        indexed = sum(column.indexed for profile in built for column in profile.columns.values())
        print(f"{Table.objects.count():,} tables with {indexed:,} indexed values, profiled in {seconds:.0f} s of CPU")
        print(f"  the first search: {_time_search(owner, 'orders'):.0f} ms", flush=True)
        ours, theirs = _time_searches(owner, member, questions), other.times() if other else {}
    ratios = {}
    for case, times in ours.items():
        median = statistics.median(times)
        print(f"  {case}: median {median:.1f} ms, slowest {max(times):.1f}, of {len(times)}")
        if theirs:
            ratios[case] = median / statistics.median(theirs[case])
            print(f"    {ratios[case]:.2f} times the other checkout's {statistics.median(theirs[case]):.1f} ms")
    return indexed >= options.values and (not ratios or max(ratios[OWNER], ratios[MEMBER]) <= TIMES_SLOWER)


def load(folder: Path, rows: int) -> bool:
    import duckdb

    from workspace import access
    from workspace.actions import loads
    from workspace.queries import workers

    path = folder / "lines.csv"
    duckdb.execute(f"COPY ({_LOADED.format(rows)}) TO '{path}'")
    workers.close()  # starting a worker counts as profiling
    before = _cpu_seconds()
    loads.load_table(access.operator(), "large.lines", loads.Request(path, path.name))
    loading, profiling = _cpu_seconds() - before, _profile_all()
    print(f"A load of {rows:,} rows of CSV ({path.stat().st_size / 2**20:.0f} MB): {loading:.1f} s of CPU")
    print(f"  its profile: {profiling:.1f} s, which adds {profiling / loading:.0%}")
    return profiling <= SHARE_OF_LOAD * loading


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tables", type=int, default=10_000, help="0 leaves search out")
    parser.add_argument("--values", type=int, default=1_000_000)
    parser.add_argument("--rows", type=int, default=3_000_000, help="of the load; 0 leaves it out")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--schemas-only", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    databases, known = spider.read(options.folder)
    questions, met = _questions(known, options.values), []
    with setup.workspace() as folder:
        if options.schemas_only:
            _as_other_checkout(databases, options.tables, questions)
            return
        if options.rows:
            met.append(load(folder, options.rows))
        if options.tables:
            met.append(search(options, databases, questions))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
