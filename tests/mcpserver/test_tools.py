import json
import sys

import pytest
from mcp import Client, StdioServerParameters
from mcp.client.stdio import stdio_client
from mcp.shared.exceptions import MCPError

from tests.support import ROOT, connect_client, environment, grant, load, manage, new_token, post
from workspace import access
from workspace.actions import tokens
from workspace.models import Event, Token


def test_schemas_are_plain_and_every_tool_is_described(agent, people):
    connected = agent(people.member)
    for tool in connected.portal.call(connected.client.list_tools).tools:
        assert len(tool.description) > 30
        assert tool.annotations.read_only_hint is not None and tool.annotations.destructive_hint is not None
        assert not [word for word in ('"anyOf"', '"null"', '"$ref"', ": null") if word in json.dumps(tool.input_schema)]


def test_arguments_are_taken_leniently_and_refused_clearly(agent, people, data):
    owner = agent(people.owner)
    assert owner.ok("get_table_preview", table_name='"RAW"."orders"', limit="2", page_token=None)["row_count"] == 2
    for arguments, named in [
        ({}, "table_name is required"),
        ({"table": "orders"}, "takes: table_name, limit"),
        ({"table_name": "orders", "limit": "many"}, "limit must be a JSON integer"),
        ({"table_name": "orders", "limit": -1}, "limit must be between"),
        ({"table_name": ["orders"]}, "table_name must be a JSON string"),
    ]:
        failure = owner.call("get_table_preview", **arguments)
        assert (failure["status"], failure["code"]) == ("failed", "invalid") and named in failure["error"]


@pytest.mark.parametrize("mode", ["auto", "legacy"])
def test_an_unknown_tool_is_a_protocol_error_and_is_audited(agent, people, mode):
    """MCP 2025-06-18, Tools, "Error Handling"."""
    member = agent(people.member, {"mode": mode})
    with pytest.raises(MCPError, match=r"The tools are: .*list_tables") as raised:
        member.raw("drop_everything")
    assert (raised.value.code, raised.value.data["code"]) == (-32602, "not_found")
    assert list(Event.objects.filter(kind="call").values_list("action", "outcome")) == [
        ("drop_everything", "not_found")
    ]
    assert member.ok("whoami")


def test_listings_are_filtered_and_a_hidden_filter_looks_missing(agent, people, data):
    grant(people.member, "viewer", "raw.orders")
    member, owner = agent(people.member), agent(people.owner)
    assert member.ok("list_layers") == {
        "layers": [{"name": "raw", "description": "", "level": "none"}],
        "total": 1,
    }
    assert member.ok("list_tables", layer="RAW", search="order")["tables"][0]["row_count"] == 3
    assert member.ok("list_tables", search="salaries")["total"] == member.ok("list_files")["total"] == 0
    assert owner.ok("list_files")["files"] == [
        {"path": "raw/contracts/terms.txt", "size": 19, "content_type": "text/plain"}
    ]
    for tool, argument, hidden, missing in [
        ("list_tables", "layer", "trusted", "nowhere"),
        ("list_volumes", "layer", "trusted", "nowhere"),
        ("list_files", "volume", "raw/contracts", "raw/nothing"),
        ("read_file", "path", "raw/contracts/terms.txt", "raw/contracts/none.txt"),
        ("get_table_preview", "table_name", "raw.salaries", "raw.nothing"),
        ("explain_access", "resource", "raw.salaries", "raw.nothing"),
    ]:
        assert owner.ok(tool, **{argument: hidden})
        refusal = member.call(tool, **{argument: hidden})
        assert refusal["code"] == "not_found"
        assert refusal["error"].replace(hidden, missing) == member.call(tool, **{argument: missing})["error"]


def test_a_long_list_is_paged(agent, people, data, settings):
    settings.NEKT_REPLY_ROWS = 3
    owner = agent(people.owner)
    first = owner.ok("list_tables")
    last = owner.ok("list_tables", page_token=first["next_page_token"])
    assert (len(first["tables"]), len(last["tables"]), last["total"]) == (
        3,
        1,
        4,
    ) and "next_page_token" not in last
    assert owner.code("list_tables", page_token="x") == "invalid"


def test_whoami_and_explain_access(agent, people, data):
    grant(people.member, "viewer", "raw")
    admin, scoped = agent(people.admin), agent(people.admin, tables=["raw.orders"])
    me = admin.ok("whoami")
    assert (me["user"], me["role"], me["groups"], me["grants_enforced"]) == (
        "admin@example.com",
        "admin",
        ["All"],
        True,
    )
    me = scoped.ok("whoami")
    assert (me["role"], me["token"]["kind"], me["token"]["scope"]) == ("member", "scoped", ["raw.orders"])
    assert [one["source"] for one in scoped.ok("explain_access", resource="raw.orders")["reasons"]] == ["scope"]
    verdict = admin.ok("explain_access", resource="raw/contracts", user="Member@example.com")
    assert verdict["reasons"][0]["text"] == "Viewer on layer raw through a direct grant"
    assert admin.ok("explain_access", resource="trusted", user="member@example.com")["level"] == "none"
    for caller in (scoped, agent(people.member)):
        assert caller.code("explain_access", resource="raw.orders", user="other@example.com") == "forbidden"


def test_every_call_is_audited_refusals_too(agent, server, people, data):
    grant(people.member, "viewer", "raw.orders")
    secret = new_token(people.member, name="Laptop")
    member = agent(secret)
    member.rows("from orders")
    member.call("execute_sql", sql_query="from raw.salaries")
    member.call("get_table_preview", table_name="nothing")
    tokens.revoke_token(access.operator(), Token.objects.get())
    assert post(server, secret, "whoami").status_code == 401
    calls = Event.objects.filter(kind="call", actor="member@example.com", token_name="Laptop").order_by("pk")
    assert list(calls.values_list("action", "sql", "tables", "target", "outcome")) == [
        ("execute_sql", "from orders", ["raw.orders"], "", "ok"),
        ("execute_sql", "from raw.salaries", ["raw.salaries"], "", "not_found"),
        ("get_table_preview", "", [], "nothing", "not_found"),
        ("whoami", "", [], "", "forbidden"),
    ]
    assert calls[0].duration_ms > 0


def test_a_call_that_cannot_be_audited_fails(agent, people, data, monkeypatch):
    owner = agent(people.owner)
    monkeypatch.setattr("workspace.queries.calls._INSERT", "INSERT INTO nowhere VALUES (1)")
    assert owner.code("execute_sql", sql_query="from raw.salaries") == "unavailable"


def test_the_rate_limit_is_for_each_token_and_minute(server, people, settings, monkeypatch):
    settings.NEKT_RATE_LIMIT, clock = 2, type("Clock", (), {"time": lambda: 6015})
    monkeypatch.setattr("workspace.access.bearer.time", clock)
    secret = new_token(people.member)
    replies = [post(server, secret, "whoami") for _ in range(4)]
    assert [reply.status_code for reply in replies] == [200, 200, 429, 429]
    assert replies[2].headers["Retry-After"] == "45" and "NEKT_RATE_LIMIT" in replies[2].text
    assert Event.objects.filter(outcome="limit").count() == 1
    assert post(server, new_token(people.member), "whoami").status_code == 200
    clock.time = lambda: 6060
    assert post(server, secret, "whoami").status_code == 200


@pytest.mark.parametrize("mode", ["auto", "legacy"])
def test_stdio_checks_its_token_on_every_call(transactional_db, people, mode):
    load("raw.t")
    grant(people.member, "viewer", "raw")
    program = StdioServerParameters(
        command=sys.executable,
        args=[str(ROOT / "manage.py"), "runmcp", "--stdio"],
        env=environment(NEKT_TOKEN=new_token(people.member)),
    )
    with connect_client(lambda: Client(stdio_client(program, errlog=sys.__stderr__), mode=mode)) as member:
        assert member.rows("from raw.t") == [[1]]
        grant(people.member, "none", "raw")
        assert member.code("execute_sql", sql_query="from raw.t") == "not_found"
        tokens.revoke_token(access.operator(), Token.objects.get())
        assert member.code("whoami") == "forbidden"
    assert "revoked" in manage("runmcp", "--stdio", env=program.env, check=False).stderr
