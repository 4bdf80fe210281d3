import resource
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import duckdb
import psutil
import pytest
from django.db import connection

from tests import support
from tests.support import children, eventually, grant, manage
from workspace import access
from workspace.actions import catalog, loads, storage
from workspace.errors import Forbidden, Invalid, Limit, NotFound, Refusal
from workspace.models import Event, Layer, lake


@pytest.fixture
def file(tmp_path):
    def write(text, name="data.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
        return loads.Request(tmp_path / name, name)

    return write


def table(name):
    return access.get_table(access.operator(), name)


def rows(name):
    with duckdb.connect() as engine:
        return engine.read_parquet(str(lake().root / table(name).path)).fetchall()


def stored():
    """Lock files aside: query workers and held uploads of other tests come and go with theirs."""
    return {path for path in lake().root.rglob("*") if path.is_file() and path.suffix != ".lock"}


def database(path, script):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(script)
    return loads.Request(path, path.name)


def test_replace_and_append_keep_grants_scopes_and_descriptions(agent, people, data, file):
    operator = access.operator()
    grant(people.member, "viewer", "raw.customers")
    catalog.describe(operator, table("raw.customers"), "Who buys", {"name": "In full"})
    member, scoped = agent(people.member), agent(people.member, tables=["raw.customers"])
    loads.load_table(operator, "RAW.Customers", file("id,name\n7,Ana\n"))
    loads.load_table(operator, "raw.customers", file("name;id\nBia;8\n"), append=True)
    assert member.rows("from raw.customers") == scoped.rows("from raw.customers") == [[7, "Ana"], [8, "Bia"]]
    loaded = table("raw.customers")
    assert (loaded.description, loaded.columns[1]["description"], loaded.row_count) == (
        "Who buys",
        "In full",
        2,
    )
    assert Event.objects.filter(action="table.append", target="raw.customers").count() == 1


@pytest.mark.parametrize(
    "level, resource, name, refusal",
    [
        ("editor", "raw.orders", "raw.orders", None),
        ("editor", "raw", "raw.new", None),
        ("viewer", "raw", "raw.orders", Forbidden),
        ("viewer", "raw", "raw.new", Forbidden),
        ("editor", "raw.orders", "raw.new", Forbidden),
        ("editor", "raw.orders", "raw.salaries", Forbidden),
        ("editor", "raw", "trusted.customer_orders", NotFound),
        ("editor", "raw", "nowhere.new", NotFound),
    ],
)
def test_loading_needs_editor(people, data, file, level, resource, name, refusal):
    grant(people.member, level, resource)
    actor, before = access.for_user(people.member), stored()
    if refusal is None:
        loads.load_table(actor, name, file("a\n1\n"))
        assert rows(name) == [(1,)]
        return
    for append in (False, True):
        with pytest.raises(refusal):
            loads.load_table(actor, name, file("a\n1\n"), append)
    assert stored() == before


def test_a_layer_needs_editor_on_the_layer(people, data, file):
    grant(people.member, "editor", "raw.orders")
    with pytest.raises(Forbidden):
        loads.load_layer(access.for_user(people.member), "raw", file("a\n1\n", "orders.csv"))
    grant(people.member, "editor", "raw")
    loads.load_layer(access.for_user(people.member), "raw", file("a\n1\n", "orders.csv"))
    assert rows("raw.orders") == [(1,)]


def test_a_revoke_in_mid_load_stops_it(people, data, file):
    grant(people.member, "editor", "raw")
    request = file("a\n1\n")
    request.progress = lambda stage, share: grant(people.member, "viewer", "raw")
    with pytest.raises(Forbidden):
        loads.load_table(access.for_user(people.member), "raw.orders", request)
    assert len(rows("raw.orders")) == 3


def test_a_database_becomes_a_layer_with_its_keys(db, tmp_path):
    script = """
        CREATE TABLE "Order Lines (old)" (id INTEGER PRIMARY KEY, parent INT REFERENCES "order lines (OLD)",
                                          item INT REFERENCES items (ID), lost INT REFERENCES gone (id));
        CREATE TABLE items (id INTEGER PRIMARY KEY);
    """
    request = database(tmp_path / "shop.db", script)
    for _ in range(2):
        loaded = loads.load_layer(access.operator(), "shop", request)
    lines = table("shop.Order Lines_old")
    assert (lines.primary_key, lines.row_count) == (["id"], 0)
    keys = {(*key.columns, key.target.name, *key.target_columns) for key in lines.relations.all()}
    assert keys == {("parent", "Order Lines_old", "id"), ("item", "items", "id")}
    assert ["'gone'" in warning for warning in loaded.warnings] == [True]


def test_comments_fill_only_empty_descriptions(db, tmp_path):
    with duckdb.connect(tmp_path / "d.duckdb") as engine:
        engine.execute("CREATE TABLE t (a INT); COMMENT ON TABLE t IS 'Theirs'; COMMENT ON COLUMN t.a IS 'Cents'")
    catalog.describe(access.operator(), support.load("raw.t"), "Ours")
    loads.load_layer(access.operator(), "raw", loads.Request(tmp_path / "d.duckdb", "d.duckdb"))
    assert (table("raw.t").description, table("raw.t").columns[0]["description"]) == ("Ours", "Cents")


@pytest.mark.parametrize("second, cause", [("z.csv", "Line 2"), ("a.json", "both be the table")])
def test_one_bad_file_stops_the_whole_layer(db, file, tmp_path, second, cause):
    file("a\n1\n", "export/a.csv")
    file("a,b\n1\n" if second.endswith("csv") else '[{"a": 1}]', f"export/{second}")
    before = stored()
    with pytest.raises(Invalid, match=cause):
        loads.load_layer(access.operator(), "shop", loads.Request(tmp_path / "export", "export"))
    assert not Layer.objects.exists() and stored() == before


def test_a_reader_that_is_over_its_limit_or_dies_costs_only_the_load(data, file, settings):
    def end_the_reader(stage, share):
        for child in children("readers.process"):
            child.kill()

    request = file("a\n1\n")
    request.progress = end_the_reader
    with pytest.raises(Refusal, match="stopped short"):
        loads.load_table(access.operator(), "raw.orders", request)
    settings.NEKT_RUN_MEMORY_MB = 1
    with pytest.raises(Limit, match="NEKT_RUN_MEMORY_MB"):
        loads.load_table(access.operator(), "raw.orders", file("a\n1\n"))
    assert len(rows("raw.orders")) == 3


def test_appends_at_the_same_time_all_land(transactional_db, file):
    def append(number):
        with closing(connection):
            loads.load_table(access.operator(), "raw.log", file(f"id\n{number}\n", f"{number}.csv"), True)

    support.load("raw.log")
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(append, [2, 3, 4]))
    assert sorted(rows("raw.log")) == [(1,), (2,), (3,), (4,)]


def test_queries_during_replaces_see_one_version_whole(agent, people, file):
    def replace():
        with closing(connection):
            for version in (2, 3, 4):
                loads.load_table(access.operator(), "raw.t", file("v\n" + f"{version}\n" * (version * 50_000)))

    support.load("raw.t", "select 1 as v from range(50000)")
    owner, seen = agent(people.owner), set()
    with ThreadPoolExecutor(1) as pool:
        replacing = pool.submit(replace)
        while (4, 4, 200_000) not in seen and not (replacing.done() and replacing.exception()):
            seen.add(tuple(owner.rows("select min(v), max(v), count(*) from raw.t")[0]))
    assert len(seen) > 1 and all(low == high == count / 50_000 for low, high, count in seen)


@pytest.fixture
def large(transactional_db, tmp_path):
    storage.tidy()  # what earlier tests rolled back
    duckdb.sql("select i, md5(i::text) h from range(400000) t(i)").write_csv(str(tmp_path / "large.csv"))
    return [sys.executable, support.ROOT / "manage.py", "loadtable", "raw.orders", tmp_path / "large.csv"]


def test_a_kill_leaves_the_old_table_and_the_next_start_leaves_no_debris(transactional_db, data, large):
    before = stored()
    with psutil.Popen(large, env=support.environment()) as command:
        eventually(lambda: list(lake().root.glob("staging/*/**/*.parquet")))
        command.suspend()
        [reader] = command.children()
        command.kill()
    eventually(lambda: not reader.is_running() or reader.status() == psutil.STATUS_ZOMBIE)
    assert stored() > before
    manage("setplan", "growth")
    assert stored() == before and len(rows("raw.orders")) == 3


def test_a_disk_that_takes_no_more_leaves_the_old_table(transactional_db, data, large):
    before, room = stored(), 8 * 2**20
    done = subprocess.run(
        large,
        env=support.environment(),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1) and "disk is full" in done.stderr
    assert stored() == before and len(rows("raw.orders")) == 3
