"""MCP 2025-03-26, Overview, "Batching": a server must receive batches. Its Transports page gives the statuses."""

import io
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests import support
from tests.oauth import flow
from workspace import access
from workspace.actions import tokens, volumes
from workspace.models import Event, Token
from workspace.queries import workers

ASLEEP = "select sleep_ms(600000)"
INITIALIZED = {"jsonrpc": "2.0", "method": "notifications/initialized"}


def request(its_id, method, **params):
    return {"jsonrpc": "2.0", "id": its_id, "method": method, "params": params}


def call(its_id, tool="whoami", **arguments):
    return request(its_id, "tools/call", name=tool, arguments=arguments)


def write(its_id):
    return call(its_id, "create_context_document", name=f"Note {its_id}", content="Text.")


def cancel(its_id):
    return {"jsonrpc": "2.0", "method": "notifications/cancelled", "params": {"requestId": its_id}}


def hello(revision):
    return request(0, "initialize", protocolVersion=revision, capabilities={}, clientInfo={"name": "a", "version": "1"})


def audited():
    return list(Event.objects.filter(kind="call").order_by("pk").values_list("action", "outcome"))


def codes(replies):
    """Each reply's id, with its JSON-RPC error's code or its tool failure's."""
    return [
        (one["id"], one["error"]["code"] if "error" in one else one["result"].get("structuredContent", {}).get("code"))
        for one in replies
    ]


def a_query_is_running():
    return support.eventually(workers.pool()._busy.total)


@pytest.fixture
def post(server, people):
    """As the owner, unless given another secret."""
    owners = support.new_token(people.owner)
    with flow.http(server) as web:

        def send(messages, secret=owners, **headers):
            headers = {name.replace("_", "-"): value for name, value in headers.items()}
            headers = {"Authorization": f"Bearer {secret}", "Content-Type": "application/json", **headers}
            return web.post("/mcp", content=json.dumps(messages), headers=headers)

        yield send


@pytest.mark.parametrize("headers", [{}, {"Mcp_Protocol_Version": "2025-03-26"}])
def test_each_call_is_checked_and_audited_by_itself(post, people, data, headers):
    support.grant(people.member, "viewer", "raw.orders")
    batch = [
        call(1, "execute_sql", sql_query="select count(*) from raw.orders"),
        INITIALIZED,
        call("two", "execute_sql", sql_query="from raw.salaries"),
        write(3),
        call(4, "drop_everything"),
        request(5, "tools/call", name="whoami", arguments=[]),
        request(6, "ping"),
    ]
    reply = post(batch, support.new_token(people.member), **headers)
    assert codes(reply.json()) == [
        (1, None),
        ("two", "not_found"),
        (3, "forbidden"),
        (4, -32602),
        (5, -32602),
        (6, None),
    ]
    assert reply.json()[0]["result"]["structuredContent"]["data"] == [[3]] and "918273" not in reply.text
    assert audited() == [
        ("execute_sql", "ok"),
        ("execute_sql", "not_found"),
        ("create_context_document", "forbidden"),
        ("drop_everything", "not_found"),
        ("whoami", "invalid"),
    ]


def test_each_reply_is_one_event_for_a_client_that_takes_events(post):
    batch = [call(1, "execute_sql", sql_query="select 'a\u2028b'"), request(2, "ping")]
    reply = post(batch, Accept="application/json, text/event-stream")
    assert reply.headers["Content-Type"] == "text/event-stream; charset=utf-8"
    events = [json.loads(line[6:]) for line in reply.text.splitlines() if line.startswith("data: ")]
    assert codes(events) == [(1, None), (2, None)]


def test_notifications_and_responses_alone_get_202_with_a_good_token_only(post):
    for batch in ([INITIALIZED, cancel(9)], [{"jsonrpc": "2.0", "id": 1, "result": {}}]):
        reply = post(batch)
        assert (reply.status_code, reply.content) == (202, b"")
        assert post(batch, "unknown").status_code == 401


def test_a_malformed_message_fails_alone_and_a_batch_does_not_nest(post):
    batch = [7, [write(1)], {"id": 2, "method": "ping"}, call(3, "list_tables", search="\ud800"), call(4)]
    assert codes(post(batch).json()) == [(None, -32600), (None, -32600), (2, -32600), (3, -32700), (4, None)]
    assert audited() == [("list_tables", "invalid"), ("whoami", "ok")]


@pytest.mark.parametrize(
    ("batch", "headers", "status", "cause"),
    [
        ([], {}, 400, "empty"),
        ([write(1), hello("2025-03-26")], {}, 400, "initialize"),
        ([write(at) for at in range(101)], {}, 413, "100 messages"),
        ([write(1)], {"Mcp_Protocol_Version": "2025-06-18"}, 400, "2025-03-26"),
        ([write(1)], {"Mcp_Protocol_Version": "2026-07-28"}, 400, "2025-03-26"),
        ([write(1)], {"Content_Type": "text/plain"}, 400, "Content-Type"),
        ([write(1)], {"Origin": "https://other.example"}, 403, "NEKT_ALLOWED_ORIGINS"),
        ([call(at, "list_tables", search="x" * 2**20) for at in range(9)], {}, 413, "8 MB"),
    ],
)
def test_a_batch_that_is_refused_whole_runs_nothing(post, batch, headers, status, cause):
    """The changelog of 2025-06-18 removes batches, and 2025-03-26's Lifecycle keeps initialize out of them."""
    reply = post(batch, **headers)
    rows = [("POST /mcp", "limit" if status == 413 else "invalid")]
    if cause in ("Content-Type", "NEKT_ALLOWED_ORIGINS"):  # refused before the token is looked at
        rows = []
    assert (reply.status_code, cause in reply.text, audited()) == (status, True, rows)


def test_every_request_counts_towards_the_rate_limit(post, settings, monkeypatch):
    settings.NEKT_RATE_LIMIT = 4
    monkeypatch.setattr("workspace.access.bearer.time", type("Clock", (), {"time": lambda: 6015}))
    replies = post([call(1), request(2, "ping"), request(3, "tools/call"), call(4), write(5), call(6)]).json()
    assert codes(replies) == [(1, None), (2, None), (3, -32602), (4, None), (5, -32000), (6, -32000)]
    assert "NEKT_RATE_LIMIT" in replies[4]["error"]["message"]
    refused = post([cancel(1), call(7), request(8, "ping")])
    assert (refused.status_code, refused.headers["Retry-After"]) == (429, "45")
    assert [outcome for _, outcome in audited()] == ["ok", "invalid", "ok", "limit"]


def test_a_token_that_worked_before_is_checked_again(post):
    assert post([call(1)]).status_code == 200
    tokens.revoke_token(access.operator(), Token.objects.get())
    for batch in ([request(1, "tools/call")], [write(1), write(2)], []):
        refused = post(batch)
        assert refused.status_code == 401 and "invalid_token" in refused.headers["WWW-Authenticate"]
    assert [outcome for _, outcome in audited()] == ["ok", "forbidden", "forbidden", "forbidden"]


def test_a_revoke_holds_from_the_next_call_of_a_running_batch(post, settings):
    settings.NEKT_QUERY_SECONDS = 3
    with ThreadPoolExecutor(1) as thread:
        reply = thread.submit(post, [call(1, "execute_sql", sql_query=ASLEEP), write(2), call(3)])
        a_query_is_running()
        tokens.revoke_token(access.operator(), Token.objects.get())
    assert codes(reply.result().json()) == [(1, "limit"), (2, -32000), (3, -32000)]
    assert audited() == [("execute_sql", "limit"), ("create_context_document", "forbidden")]


def test_a_cancel_reaches_a_call_that_is_running_and_one_that_waits(post):
    with ThreadPoolExecutor(1) as thread:
        reply = thread.submit(post, [call(1, "execute_sql", sql_query=ASLEEP), write(2), write(3)])
        a_query_is_running()
        assert post([cancel(2), cancel(1)]).status_code == 202
    assert codes(reply.result().json()) == [(1, "unavailable"), (2, "unavailable"), (3, None)]
    assert [outcome for _, outcome in audited()] == ["canceled", "canceled", "ok"]


def test_replies_are_bounded(post, data):
    image = io.BytesIO(b"\x89PNG\r\n\x1a\n" + bytes(4 * 2**20 + 2**18))
    path = volumes.add_file(access.operator(), "raw/contracts", "scan.png", image).full_name
    replies = post([*(call(at, "read_file", path=path) for at in range(4)), write(4)]).json()
    assert codes(replies) == [(0, None), (1, None), (2, None), (3, -32000), (4, -32000)]
    assert "16 MB" in replies[-1]["error"]["message"] and len(audited()) == 3


class Stdio:
    def __init__(self, process):
        self.process = process

    def send(self, message):
        self.process.stdin.write(json.dumps(message) + "\n")
        self.process.stdin.flush()

    def ask(self, message):
        self.send(message)
        return self.read()

    def read(self):
        with ThreadPoolExecutor(1) as thread:
            line = thread.submit(self.process.stdout.readline)
            try:
                return json.loads(line.result(60))
            except TimeoutError:
                self.process.kill()
                raise


@pytest.fixture
def stdio(transactional_db, people):
    command = [sys.executable, support.ROOT / "manage.py", "runmcp", "--stdio"]
    env = support.environment(NEKT_TOKEN=support.new_token(people.owner))
    with subprocess.Popen(command, env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield Stdio(process)
            process.stdin.close()
            assert process.wait(60) == 0
        finally:
            process.kill()


def test_stdio_takes_batches_too(stdio):
    """MCP 2025-03-26, Transports, "stdio"."""
    assert stdio.ask(hello("2025-03-26"))["result"]["protocolVersion"] == "2025-03-26"
    stdio.send([INITIALIZED])
    replies = stdio.ask([call(1), 7, call(None), call(2, "drop_everything"), write(3)])
    assert codes(replies) == [(1, None), (None, -32600), (None, -32600), (2, -32602), (3, None)]
    assert audited() == [("whoami", "ok"), ("drop_everything", "not_found"), ("create_context_document", "ok")]
    assert stdio.ask([])["error"]["code"] == -32600

    stdio.send([call(4, "execute_sql", sql_query=ASLEEP), write(5), request(6, "ping")])
    assert stdio.ask(request(7, "ping"))["id"] == 7
    stdio.send(cancel(5))
    assert codes(stdio.ask(cancel(4))) == [(6, None)]

    tokens.revoke_token(access.operator(), Token.objects.get())
    assert codes(stdio.ask([call(8), write(9)])) == [(8, "forbidden"), (9, "forbidden")]
    assert audited().count(("create_context_document", "ok")) == 1


def test_stdio_refuses_batches_on_later_revisions(stdio):
    stdio.ask(hello("2025-06-18"))
    assert "2025-03-26" in stdio.ask([write(1)])["error"]["message"]
    assert audited() == []
