"""Kills and outages: nothing acknowledged is lost, and nothing is let through meanwhile."""

import itertools
import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from threading import Event as Flag

import httpx2
import psutil

from tests.support import (
    MANAGE,
    connect,
    environment,
    eventually,
    grant,
    is_gone,
    load,
    manage,
    new_token,
    own_workspace,
    post,
    runmcp,
)
from workspace import access
from workspace.models import Event, lake

ASLEEP = "select sleep_ms({})"


def result(reply):
    return reply.json()["result"]["structuredContent"]


def family(server):
    return psutil.Process(server.pid).children(recursive=True)


def test_a_kill_during_grants_loses_none_that_was_acknowledged(transactional_db, people, tmp_path):
    table, chance = load("raw.t"), random.Random(0)
    headers = {"Authorization": f"Bearer {new_token(people.admin, api_access=True)}"}
    acknowledged = []

    def keep_granting(url):
        """Every request changes the level, so each must leave one audit row."""
        with suppress(httpx2.TransportError), httpx2.Client(headers=headers, trust_env=False) as http:
            for level in itertools.cycle(["viewer", "editor", "manager"]):
                body = {"resource": "raw.t", "user": "member@example.com", "level": level}
                acknowledged.append(http.post(f"{url}/api/v1/grants/", json=body).status_code)

    def kill_once():
        with runmcp(environment(), log=tmp_path / "log") as server, ThreadPoolExecutor() as threads:
            threads.submit(keep_granting, server.url)
            eventually(lambda: len(acknowledged) > 10 and family(server))
            time.sleep(chance.random() / 20)
            workers = family(server)
            server.kill()
        eventually(lambda: all(map(is_gone, workers)))

    of_earlier_tests = set(lake().folder("staging").iterdir())
    for _ in range(3):
        grant(people.member, "none", "raw.t")
        Event.objects.all().delete()
        acknowledged.clear()
        kill_once()
        recorded = Event.objects.filter(action="grant.set")
        assert set(acknowledged) == {200} and recorded.count() - len(acknowledged) in (0, 1)
        assert access.direct_level(people.member, table).slug == recorded.first().detail["after"]
    manage("setplan", "growth")
    assert set(lake().folder("staging").iterdir()) <= of_earlier_tests


def test_sigterm_lets_a_running_call_finish(transactional_db, people, tmp_path):
    secret = new_token(people.member)
    with runmcp(environment(), log=tmp_path / "log") as server, ThreadPoolExecutor() as threads:
        call = threads.submit(post, server.url, secret, "execute_sql", sql_query=ASLEEP.format(2000))
        eventually(lambda: people.member.tokens.filter(usage__calls=1).exists())
        workers = family(server)
        server.terminate()
        assert result(call.result())["status"] == "succeeded"
        assert server.wait(60) == 0
    eventually(lambda: all(map(is_gone, workers)))
    assert Event.objects.filter(kind="call", outcome="ok").count() == 1
    assert secret not in (log := (tmp_path / "log").read_text()) and "Traceback" not in log


def test_servers_share_pages_limits_and_revokes(transactional_db, people, tmp_path):
    load("raw.t", "from range(1500)")
    grant(people.member, "viewer", "raw")
    secret, stop, calls = new_token(people.member), Flag(), []
    with (
        runmcp(environment(), "--workers", "2", log=tmp_path / "log", command=MANAGE) as first,
        runmcp(environment(NEKT_RATE_LIMIT="2"), log=tmp_path / "log") as strict,
    ):
        token = result(post(strict.url, secret, "execute_sql", sql_query="from t"))["next_page_token"]
        assert result(post(first.url, secret, "execute_sql", sql_query="from t", page_token=token))["row_count"] == 500

        def over_the_limit():  # asked again if the minute turns in between
            fresh = new_token(people.member)
            return [post(one.url, fresh, "whoami").status_code for one in (first, first, strict)] == [
                200,
                200,
                429,
            ]

        eventually(over_the_limit)

        def keep_calling(_):
            with connect(first.url, secret) as member:
                while not stop.is_set():
                    calls.append((time.monotonic(), member.code("execute_sql", sql_query="select count(*) from raw.t")))

        with ThreadPoolExecutor(6) as threads:
            callers = threads.map(keep_calling, range(6))
            try:
                eventually(lambda: len(calls) > 100)
                grant(people.member, "none", "raw")
                revoked_at, before = time.monotonic(), len(calls)
                eventually(lambda: len(calls) > before + 100)
            finally:
                stop.set()
            list(callers)
    assert {code for _, code in calls[:100]} == {None}
    assert {code for started, code in calls if started > revoked_at} == {"not_found"}
    assert Event.objects.filter(sql="select count(*) from raw.t").count() == len(calls)
    assert first.returncode == 0


def test_while_the_database_is_down_nothing_is_let_through_and_after_it_all_is_there(postgres, tmp_path):
    url, control = postgres
    env = own_workspace(tmp_path / "data", DATABASE_URL=url)
    (tmp_path / "t.csv").write_text("id\n918273\n")
    manage("loadtable", "raw.t", tmp_path / "t.csv", env=env)
    manage("adduser", "admin@example.com", "--role", "admin", env=env)
    secret = manage("createtoken", "admin@example.com", env=env).stdout.strip()
    with runmcp(env, log=tmp_path / "log") as server:

        def ask():
            return post(server.url, secret, "execute_sql", sql_query="from raw.t").text

        assert "918273" in ask()
        assert control("stop", "-m", "immediate")
        assert all("unavailable" in reply and "918273" not in reply for reply in (ask(), ask()))
        assert httpx2.get(f"{server.url}/healthz", trust_env=False).status_code == 503
        failed = manage("setplan", "custom", env=env, check=False)
        assert (failed.returncode, failed.stderr.count("\n")) == (1, 1)
        assert control("start")
        eventually(lambda: "918273" in ask())
        manage("removeuser", "admin@example.com", env=env)
        assert control("restart", "-m", "immediate")
        eventually(lambda: post(server.url, secret, "whoami").status_code == 401)
