"""Running, sorting, paging and canceling in the console, its errors, and its history."""

import re
import uuid
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from django.db import connections
from django.test import Client

from tests import support
from tests.restrictions.helpers import principal, restrict
from workspace import access, queries
from workspace.access import budgets
from workspace.actions import members
from workspace.models import Event
from workspace.queries import workers

ENDLESS = "select count(*) from range(100000000000) where hash(range) = 0"


def console(user):
    client = Client()
    client.force_login(user)

    def post(sql="select 1", **fields):
        return client.post("/sql/", {"sql": sql, "dialect": "duckdb", **fields})

    post.client = client
    return post


def column(reply, place=0):
    return [row[place] for row in reply.context["viewed"].sheet.rows]


def token(reply, label):
    return re.search(rf'name="page_token"\s+value="([^"]*)"[^>]*>\s*{label}', reply.text)[1]


def test_sorting_takes_in_the_whole_result_and_pages_lead_both_ways(people, settings):
    settings.NEKT_REPLY_ROWS, settings.NEKT_PAGING_ROWS = 2, 5
    run, sql = console(people.member), "select nullif(range, 3) as n, range % 2 as n from range(12) -- twelve"
    first = run(sql, sort=-1)
    assert column(first) == [11, 10] and "More than" in first.text and token(first, "Previous rows") == ""
    second = run(page_token=token(first, "Next rows"))
    last = run(page_token=token(second, "Last"))
    assert (column(second), column(last), token(last, "Next rows")) == ([9, 8], [7], "")
    assert column(run(page_token=token(last, "Previous rows"))) == [9, 8]
    assert column(run(page_token=token(last, "First"))) == [11, 10]
    assert column(run(sql, sort=-2), 1) == [1, 1] and "no column 3" in run(sql, sort=3).text
    assert column(run("from (values (null), (10.5), (9.5))", sort=1)) == ["9.5", "10.5"]
    assert column(run("pivot (from (values (1, 'a'), (2, 'a')) t(n, k)) on k using count(*)", sort=-1)) == [2, 1]
    assert run(sql, sort=-1, export="csv").getvalue().split()[1::11] == [b"11,1", b",1"]


def test_a_page_is_its_callers_own_and_follows_their_access_and_budget(people, limited, settings, one_day):
    settings.NEKT_REPLY_ROWS = 1
    members.set_budget(principal(people.admin), limited, 1)
    run, budget = console(limited), budgets.own(principal(limited).user)
    first = run("select * from crm.customers", sort=1)
    following, spent = token(first, "Next rows"), budget.spent()
    assert column(first, 1) == ["Ana"] and "ana@" not in first.text and "left out or masked" in first.text
    assert column(run(page_token=following), 1) == ["Cy"] and budget.spent() > spent > 0
    assert console(people.owner)(page_token=following).status_code == run(page_token="x").status_code == 400
    restrict(limited, "crm.customers", "id = 1")
    assert "has changed" in run(page_token=following).text
    support.grant(limited, "none", "crm.customers")
    assert run(page_token=following).status_code == 404


@pytest.mark.parametrize(
    ("marked", "dialect"),
    [
        ("select id\r\n  form «x» y orders", "duckdb"),
        ("select 'é🦆' as a, 1 +\r\n  «from» orders", "duckdb"),
        ("select id from orders «where»", "duckdb"),
        ("select '日本語', «nope», 1 as nope_too from orders", "duckdb"),
        ("-- nope\nfrom ORDERS o, raw.customers where o.total > 1 and «o.nope» = 1", "duckdb"),
        (f"from orders select {'id, ' * 60}«nope», {'id, ' * 60}", "duckdb"),
        ("select status, sum(total), «id» from orders where id > 0 group by status", "duckdb"),
        ("select id + 1, id «+» status from orders", "duckdb"),
        ("select «nothing(id)» from orders", "duckdb"),
        ("select status«::int» from orders", "duckdb"),
        ("select 1 from orders join «raw.salaries» using (id)", "duckdb"),
        ("from «read_csv»('x')", "duckdb"),
        ("select id,\n  «nope»\nfrom `raw.orders`", "bigquery"),
        ("select id from orders\nwhere id = «)»", "postgres"),
    ],
)
def test_an_error_is_marked_at_its_place(limited, marked, dialect):
    support.grant(limited, "viewer", "raw.customers")
    sql = marked.replace("«", "").replace("»", "")
    fault = console(limited)(sql, dialect=dialect).context["fault"]
    text, (start, end) = sql.replace("\r\n", "\n"), fault.place
    assert f"{text[:start]}«{text[start:end]}»{text[end:]}" == marked.replace("\r\n", "\n")
    assert "LINE " not in fault.text


def test_a_cancel_from_any_process_kills_the_worker_and_is_audited(transactional_db, people):
    ticket, run = uuid.uuid4(), console(people.member)
    run()
    worker = psutil.Process(workers.pool()._idle[-1].process.pid)

    def endless():
        try:
            return run(ENDLESS, ticket=ticket)
        finally:
            connections.close_all()

    with ThreadPoolExecutor() as threads:
        before, running = worker.cpu_times().user, threads.submit(endless)
        assert console(people.other).client.post("/sql/cancel/", {"ticket": ticket}).status_code == 204
        support.eventually(lambda: worker.cpu_times().user > before + 0.3)  # another person's cancel does nothing
        elsewhere = f"""from django.test import Client; from workspace.models import User
client = Client(headers={{"Host": "127.0.0.1"}}); client.force_login(User.objects.get(pk={people.member.pk}))
assert client.post("/sql/cancel/", {{"ticket": "{ticket}"}}).status_code == 204"""
        support.manage("shell", "-c", elsewhere)
        assert "The query was canceled" in running.result().text
    assert support.is_gone(worker)
    logged = Event.objects.filter(user=people.member).values_list("action", "sql", "outcome")
    assert {("execute_sql", ENDLESS, "canceled"), ("query.cancel", "", "ok")} <= set(logged)
    assert "canceled" in run(ENDLESS, ticket=ticket, export="parquet").text and column(run()) == [1]


def test_the_history_is_the_callers_own_also_for_an_admin(people, limited, settings, monkeypatch):
    monkeypatch.setattr("workspace.queries.history._MOST_READ", 4)  # turning a page uses up none of these
    settings.NEKT_REPLY_ROWS = 1
    member, owner = console(limited), console(people.owner)
    owner("from raw.salaries")
    paged = member("from raw.orders")
    member("select error(status) from raw.orders")
    member("select 2", dialect="trino")
    member("select 2", dialect="trino")
    member(page_token=token(paged, "Next rows"))
    with queries.audited(access.authenticate(support.new_token(limited)), "execute_sql", queries.Call(sql="select 3")):
        pass

    def listed(run, **query):
        reply = run.client.get("/sql/history/", query)
        assert "paid" not in reply.text  # as the error had it
        return [(entry.sql, entry.dialect, entry.outcome) for entry in reply.context["entries"]]

    assert listed(member) == [
        ("select 2", "trino", "ok"),
        ("select error(status) from raw.orders", "duckdb", "invalid"),
        ("from raw.orders", "duckdb", "ok"),
    ]
    assert listed(member, q="salaries") == [] and listed(owner) == [("from raw.salaries", "duckdb", "ok")]
    member(f"select '{'x' * 30_000}' = ''")
    assert "Kept only in part" in member.client.get("/sql/history/").text
