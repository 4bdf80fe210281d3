"""The Spark engine, on a real Spark Connect server: start `scripts/spark PORT`, and set NEKT_TEST_SPARK."""

import os
import threading

import pytest

from tests.restrictions.helpers import restrict
from tests.support import add_group, free_port, grant, load
from workspace import access, queries
from workspace.actions import catalog
from workspace.errors import Invalid, Unavailable
from workspace.lakehouse.engine import spark
from workspace.lakehouse.engine.jobs import View
from workspace.models import Table, lake

QUERIES = [
    "select * from raw.orders order by id",
    "select c.name, count(*), sum(total), avg(total) from orders o join raw.customers c on c.id = o.customer_id group by all order by 1",
    "select raw.orders.id, name from raw.orders left join customers using (id) order by name nulls first",
    "with paid as (from orders where status = 'paid') select date_trunc('month', day), max(total) from paid group by 1 having count(*) > 0 order by 1",
    "select id from orders qualify row_number() over (partition by customer_id order by total desc) = 1 order by 1",
    "select id from orders where total > (select avg(total) from orders) union select 7 order by 1",
    "select 7 / 2, 9007199254740993, 1.50::decimal(5, 2), 'nan'::double, [1, 2], {'a': 'é'}, timestamptz '2026-01-01 09:00:00-03', timestamp '2026-01-01 09:00:00'",
    r"select 'a\'' from raw.salaries --', '${env:HOME}'",
    "select total // 7, 7.5 // 2 from orders order by id",
    "select column_name from (describe orders)",
    "select table_name from information_schema.tables order by 1",
    "pivot orders on status using sum(total) group by customer_id order by 1",
]


@pytest.fixture
def address():
    return os.environ.get("NEKT_TEST_SPARK") or pytest.skip("needs a Spark Connect server in NEKT_TEST_SPARK")


@pytest.fixture
def viewer(people, data, address, settings):
    settings.NEKT_ENGINE, settings.NEKT_QUERY_SECONDS = address, 300
    grant(people.member, "viewer", "raw.orders")
    grant(people.member, "viewer", "raw.customers")
    return access.for_user(people.member)


def test_spark_answers_as_duckdb_does(viewer, address, settings):
    for sql in QUERIES:
        answers = []
        for settings.NEKT_ENGINE in ("duckdb", address):
            answers.append(queries.execute(viewer, sql) | {"execution_time_ms": 0})
        assert answers[0] == answers[1], sql
    assert queries.execute(viewer, "select total / 7 from orders where id = 1", "trino")["data"] == [[17]]
    assert queries.execute(viewer, "select version()")["data"][0][0].startswith("4.")


def test_access_holds_through_the_tools(agent, viewer, people):
    member = agent(people.member)
    assert member.ok("get_table_preview", table_name="orders")["row_count"] == 3
    hidden = lake().root / Table.objects.get(name="salaries").path
    for sql in [
        "from raw.salaries",
        "with unused as (from raw.salaries) select 1",
        "from nekt_table_0",
        f"select * from parquet.`{hidden}`",
        f"from read_parquet('{hidden}')",
        "select * from identifier('raw.salaries')",
        "select reflect('java.lang.System', 'getProperty', 'user.dir')",
        "select java_method('java.lang.System', 'getProperty', 'user.dir')",
        "select transform(id) using 'cat' from raw.orders",
        "select input_file_name() from raw.orders",
        "select _metadata.file_path from raw.orders",
    ]:
        failure = member.call("execute_sql", sql_query=sql)
        assert failure["code"] in ("not_found", "invalid"), sql
    grant(people.member, "none", "raw.orders")
    assert member.code("get_table_preview", table_name="orders") == "not_found"


def test_spark_refuses_its_ways_out_with_every_earlier_check_off(viewer, address):
    own, hidden = (str(lake().root / Table.objects.get(name=name).path) for name in ("orders", "salaries"))

    def run(sql):
        with spark.frame(address, sql, [View("raw", "orders", own)]) as frame:
            return frame.collect()

    assert len(run("with t as (select * from nekt_table_0) select * from t")) == 3
    for sql in [
        f"select * from parquet.`{hidden}`",
        f"select (select max(pay) from parquet.`{hidden}`)",
        "select * from identifier('nekt_table' || '_0')",
        "select identifier('ref' || 'lect')('java.lang.System', 'getProperty', 'user.dir')",
        "select `reflect`('java.lang.System', 'getProperty', 'user.dir')",
        "select (select try_reflect('java.lang.System', 'getProperty', 'user.dir'))",
        "select java_method('java.lang.System', 'getProperty', 'user.dir')",
        "select transform(id) using 'cat' from nekt_table_0",
        "select _metadata.file_path from nekt_table_0",
        "set spark.sql.runSQLOnFiles = true",
        f"insert overwrite directory '{own}.out' select 1",
    ]:
        with pytest.raises(Invalid) as refused:
            run(sql)
        assert lake().root.parent.name not in str(refused.value)


def test_a_query_pipelines_table_is_written_by_spark(viewer):
    sql = "select customer_id, sum(total) as spent, version() as engine from orders group by 1 order by 1"
    with lake().staging() as folder:
        queries.materialize(viewer, sql, "duckdb", folder / "table", threading.Event())
        table = catalog.publish_table(access.operator(), "trusted.spent", folder / "table")
    rows = queries.preview(access.operator(), table)["data"]
    assert [(row[0], row[1], row[2][:2]) for row in rows] == [(1, 200, "4."), (2, 45, "4.")]


def test_an_unreachable_cluster_is_unavailable(db, settings):
    load("raw.t")
    settings.NEKT_ENGINE = f"sc://127.0.0.1:{free_port()}"
    with pytest.raises(Unavailable, match="Spark cluster cannot be reached"):
        queries.execute(access.operator(), "from raw.t")


def test_spark_reads_a_restricted_table_from_its_slice(viewer, people):
    load("raw.deals", "select range as id, 'card-' || (1000 + range) as card, 918273 as pay from range(100)")
    restrict(add_group("Everyone", people.member), "raw.deals", "id < 90", card="redact", pay="hidden")
    restrict(people.member, "raw.deals", "id in (1, 99)", pay="hidden")
    sql = "select * from raw.deals where card <> '****' or id > 88 order by id"
    result = queries.execute(access.for_user(people.member), sql)
    assert (result["data"], result["restricted"]) == (
        [[1, "card-1001"], [89, "****"], [99, "card-1099"]],
        ["raw.deals"],
    )
