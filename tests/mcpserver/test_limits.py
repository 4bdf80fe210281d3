"""Queries that will not end by themselves."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial
from http.client import HTTPConnection
from urllib.parse import urlsplit

import anyio
import psutil
import pytest

from tests.support import children, eventually, is_gone, new_token
from workspace import access, queries
from workspace.errors import Limit
from workspace.models import Event
from workspace.queries import workers

FOREVER = "select count(*) from range(1000000000000000) where hash(range) = 1"
ASLEEP = "select sleep_ms(600000)"


def running():
    return workers.pool()._busy.total()


def kill_workers():
    for worker in children("engine.worker"):
        with suppress(psutil.NoSuchProcess):
            worker.kill()
        eventually(partial(is_gone, worker))


@pytest.mark.parametrize("sql", [FOREVER, ASLEEP])
def test_a_query_is_stopped_at_its_time_limit(agent, people, settings, sql):
    member = agent(people.member)
    settings.NEKT_QUERY_SECONDS = 1
    failure = member.call("execute_sql", sql_query=sql)
    assert failure["code"] == "limit" and "NEKT_QUERY_SECONDS" in failure["error"]
    settings.NEKT_QUERY_SECONDS = 30
    assert member.rows("select 1") == [[1]]


@pytest.mark.parametrize(
    "sql", ["select len(range(300000000))", "select len(list(range::varchar)) from range(100000000)"]
)
def test_a_query_is_stopped_at_its_memory_limit(agent, people, settings, sql):
    settings.NEKT_QUERY_MEMORY_MB = 128
    member = agent(people.member)
    failure = member.call("execute_sql", sql_query=sql)
    assert failure["code"] == "limit" and "NEKT_QUERY_MEMORY_MB" in failure["error"]
    assert member.rows("select 1") == [[1]]


def test_one_users_slow_queries_leave_room_for_others_and_a_killed_worker_is_replaced(agent, people, settings):
    settings.NEKT_QUERY_WORKERS = 2
    greedy, other = agent(people.member), agent(people.other)
    with ThreadPoolExecutor(3) as threads:
        calls = [threads.submit(greedy.code, "execute_sql", sql_query=ASLEEP) for _ in range(3)]
        eventually(running)
        assert other.rows("select 1") == [[1]]
        with pytest.raises(Limit, match="too many"):  # a page would rather refuse than hold a thread
            queries.execute(access.for_user(people.member), "select 1")
        assert not any(call.done() for call in calls)
        eventually(lambda: all(call.done() for call in calls) or kill_workers())
    assert [call.result() for call in calls] == ["unavailable"] * 3
    assert greedy.rows("select 1") == [[1]]


@pytest.mark.parametrize("mode", ["auto", "legacy"])
def test_a_canceled_request_stops_its_query(agent, people, mode):
    member = agent(people.member, {"mode": mode})

    async def give_up():
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(member.client.call_tool, "execute_sql", {"sql_query": ASLEEP})
            await anyio.to_thread.run_sync(eventually, running)
            tasks.cancel_scope.cancel()

    member.portal.call(give_up)
    assert eventually(lambda: Event.objects.filter(kind="call").first()).outcome == "canceled"


def test_a_client_that_goes_away_stops_its_query(server, people):
    body = {
        "jsonrpc": "2.0",
        "id": 1,
        "method": "tools/call",
        "params": {"name": "execute_sql", "arguments": {"sql_query": ASLEEP}},
    }
    headers = {"Authorization": f"Bearer {new_token(people.member)}", "Content-Type": "application/json"}
    with closing(HTTPConnection(urlsplit(server).netloc)) as connection:
        connection.request("POST", "/mcp", json.dumps(body), headers)
        eventually(running)
    assert eventually(lambda: Event.objects.filter(kind="call").first()).outcome == "canceled"
