"""What one row of the activity log can hold, and what reading the log takes."""

import csv
import hashlib
import io
import json
import tracemalloc

import pytest
from django.test import Client

from tests.support import new_token
from workspace import access
from workspace.actions.base import record
from workspace.models import Event

BACKEND = "django.contrib.auth.backends.ModelBackend"


def size(event):
    return len((event.action + event.target + event.sql + json.dumps([event.tables, event.detail])).encode())


def last_call():
    return Event.objects.filter(kind="call").first()


@pytest.mark.parametrize("filler", ["x", "😀"])
def test_an_over_long_query_leaves_a_small_row_that_says_how_long_it_was(agent, people, filler):
    sql = f"select 1 -- {filler * 300_000}"
    assert agent(people.member).code("execute_sql", sql_query=sql) == "limit"
    assert size(last_call()) < 2500
    assert last_call().sql.startswith("select 1 -- ") and last_call().sql.endswith("[cut from 300,012 characters]")


def test_a_query_that_ran_is_kept_whole_or_without_its_padding(agent, people, data):
    owner = agent(people.owner)
    usual = f"select id from raw.orders where id in ({', '.join(map(str, range(3000)))})"
    owner.rows(usual)
    assert last_call().sql == usual
    core = "select pay from raw.salaries where grade = 'a'"
    padded = f"/* {'x' * 60_000} */{' ' * 60_000}{core} or grade = '{'y' * 60_000}' -- {'z' * 60_000}"
    assert owner.rows(padded) == [[918273]]
    assert core in last_call().sql and size(last_call()) < 2000
    assert hashlib.sha256(padded.encode()).hexdigest() in last_call().sql
    owner.rows(f"select id from raw.orders where id in ({', '.join(map(str, range(6000)))}) order by total")
    kept = last_call()
    assert kept.sql.startswith("select id from raw.orders") and "order by total\n[cut from" in kept.sql
    assert size(kept) < 20_100 and kept.tables == ["raw.orders"]


def test_a_query_that_names_a_thousand_missing_tables_leaves_a_bounded_row(agent, people):
    sql = "from " + ", ".join(f"raw.{'t' * 100}{number}" for number in range(1000))
    assert agent(people.member).code("execute_sql", sql_query=sql) == "not_found"
    assert size(last_call()) < 13_000 and last_call().tables[-1] == "… [cut from 1,000 items]"


def test_the_row_of_a_change_is_bounded_too(db):
    tables = [f"raw.table_{number}" for number in range(50_000)]
    record(access.operator(), "token.create", "é" * 9000, tables=tables, why="\0" + "😀" * 9000, user="a@example.com")
    event = Event.objects.first()
    assert size(event) < 22_000 and event.target.endswith("[cut from 9,000 characters]")
    assert event.detail["tables"][0] == "raw.table_0" and event.detail["tables"][-1] == "… [cut from 50,000 items]"
    assert event.detail["user"] == "a@example.com"
    record(access.operator(), "table.keys", "raw.t", columns={str(number): "x" * 100 for number in range(5000)})
    assert size(Event.objects.first()) < 22_000


@pytest.fixture
def large_rows(people):
    """25 MB, as 0.1.0 could store it."""
    sql, tables = "select 1 -- " + "x" * 250_000, ["raw." + "t" * 250] * 1000
    Event.objects.bulk_create(
        Event(kind="call", action="execute_sql", target=str(n), sql=sql, tables=tables) for n in range(50)
    )
    client = Client(headers={"Authorization": f"Bearer {new_token(people.owner, api_access=True)}"})
    client.force_login(people.owner, BACKEND)
    return client


def peak_megabytes(work):
    work()  # imports and templates
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


def test_the_export_streams_large_stored_rows_whole_in_bounded_memory(large_rows):
    def export():
        return large_rows.get("/workspace/activity/export/?kind=call").streaming_content

    assert peak_megabytes(lambda: sum(map(len, export()))) < 12
    csv.field_size_limit(2**26)
    rows = list(csv.DictReader(io.StringIO(b"".join(export()).decode("utf-8-sig"))))
    assert [row["target"] for row in rows] == [str(n) for n in reversed(range(50))]
    assert {(len(row["sql"]), len(json.loads(row["tables"]))) for row in rows} == {(250_012, 1000)}


def test_the_export_misses_no_row_between_batches(people, client):
    Event.objects.bulk_create(Event(kind="call", action="whoami", target=str(n)) for n in range(2100))
    client.force_login(people.owner, BACKEND)
    rows = csv.DictReader(io.StringIO(client.get("/workspace/activity/export/?kind=call").getvalue().decode()))
    assert [row["target"] for row in rows] == [str(n) for n in reversed(range(2100))]


@pytest.mark.parametrize("address", ["/workspace/activity/", "/api/v1/activity/"])
def test_a_list_does_not_load_large_stored_rows_whole(large_rows, address):
    assert peak_megabytes(lambda: large_rows.get(address)) < 12
    assert "[cut from 250,012 characters]" in large_rows.get(address).text
