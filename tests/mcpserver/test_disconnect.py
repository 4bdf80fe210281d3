"""A client that goes away. MCP 2025-03-26, Transports: that is not a cancel. MCP 2026-07-28, Cancellation: it is."""

import http.client
import json
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from tests import support
from workspace.models import Event
from workspace.queries import workers

MODERN = "2026-07-28"
ASLEEP = {"name": "execute_sql", "arguments": {"sql_query": "select sleep_ms(600000)"}}
WRITE = {
    "name": "create_query",
    "arguments": {"name": "copy", "sql_query": "from raw.orders", "output_layer": "trusted", "output_table": "copy"},
}


def call(its_id, params):
    return {"jsonrpc": "2.0", "id": its_id, "method": "tools/call", "params": params}


def outcome(tool):
    return support.eventually(Event.objects.filter(kind="call", action=tool).first).outcome


@pytest.fixture
def start(server, people, data, settings):
    """`start(message)`: a connection with a request under way. One query of the caller's runs at a time."""
    settings.NEKT_QUERY_WORKERS = 2
    secret = support.new_token(people.owner)

    def send(message, revision=None):
        headers = {"Authorization": f"Bearer {secret}", "Content-Type": "application/json"}
        if revision:
            headers["Mcp-Protocol-Version"] = revision
        if revision == MODERN:
            headers |= {"Mcp-Method": "tools/call", "Mcp-Name": message["params"]["name"]}
            meta = {"io.modelcontextprotocol/protocolVersion": MODERN, "io.modelcontextprotocol/clientCapabilities": {}}
            message = call(message["id"], message["params"] | {"_meta": meta})
        connection = http.client.HTTPConnection(urlsplit(server).netloc)
        connection.request("POST", "/mcp", json.dumps(message), headers)
        return closing(connection)

    return send


def running():
    return workers.pool()._busy.total()


def waiting():
    return workers.pool()._waiting.total()


@pytest.mark.parametrize("revision", [None, "2025-03-26", "2025-11-25"])
def test_before_2026_a_write_outlives_its_connection(start, revision):
    with start(call(1, ASLEEP)):
        support.eventually(running)
        with start(call(2, WRITE), revision):
            support.eventually(waiting)
        # A read that is dropped later has been stopped, so the server has seen the write's disconnect too.
        with start(call(3, {"name": "get_table_preview", "arguments": {"table_name": "raw.orders"}}), revision):
            support.eventually(lambda: waiting() == 2 or Event.objects.filter(action="create_query").exists())
        assert outcome("get_table_preview") == "canceled"
    assert outcome("create_query") == "ok"


def test_from_2026_a_disconnect_cancels_a_write(start):
    with start(call(1, ASLEEP)):
        support.eventually(running)
        with start(call(2, WRITE), MODERN):
            support.eventually(waiting)
        assert outcome("create_query") == "canceled"
    assert outcome("execute_sql") == "canceled"


def test_a_notification_still_cancels_a_write_whose_connection_has_gone(start):
    with start(call(1, ASLEEP)):
        support.eventually(running)
        with start(call(2, WRITE)):
            support.eventually(waiting)
        with start({"jsonrpc": "2.0", "method": "notifications/cancelled", "params": {"requestId": 2}}) as sent:
            assert sent.getresponse().status == 202
        assert outcome("create_query") == "canceled"
    assert outcome("execute_sql") == "canceled"


def test_the_writes_of_a_batch_outlive_its_connection(start):
    with start([call(1, ASLEEP), call(2, ASLEEP), call(3, WRITE)]):
        support.eventually(running)
    assert (outcome("execute_sql"), outcome("create_query")) == ("canceled", "ok")
