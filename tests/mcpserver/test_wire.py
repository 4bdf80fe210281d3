"""What hand-written clients and browsers see on `/mcp`."""

import json

import pytest
from starlette.testclient import TestClient

from mcpserver.http import Endpoint
from tests import support
from tests.oauth import flow
from workspace.models import Event

BOTH = "application/json, text/event-stream"
OLDER = ["2024-11-05", "2025-03-26", "2025-06-18", "2025-11-25"]
CROSS_ORIGIN = ["/mcp", "/register", "/token", "/revoke", "/.well-known/oauth-authorization-server"]


@pytest.fixture
def web(server):
    with flow.http(server) as client:
        del client.headers["Accept"]
        yield client


@pytest.fixture
def secret(server, people):
    return support.new_token(people.member)


@pytest.fixture
def send(web, secret):
    def post(method, params=None, path="/mcp", **headers):
        message = {"jsonrpc": "2.0", "method": method, "params": params or {}}
        if not method.startswith("notifications/"):
            message["id"] = 1
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        return web.post(path, json=message, headers=flow.given({"Authorization": f"Bearer {secret}"} | headers))

    return post


def hello(revision):
    return {
        "protocolVersion": revision,
        "capabilities": {},
        "clientInfo": {"name": "by hand", "version": "1"},
    }


def select(text):
    return {"name": "execute_sql", "arguments": {"sql_query": f"select '{text}'"}}


def event(response):
    """As a client that parses only SSE, by lines."""
    assert response.headers["Content-Type"] == "text/event-stream; charset=utf-8"
    name, data, blank = response.text.splitlines()
    assert (name, data[:6], blank) == ("event: message", "data: ", "")
    return json.loads(data[6:])["result"]


@pytest.mark.parametrize("revision", OLDER)
def test_a_client_that_parses_only_sse_and_skips_initialized(send, revision):
    opened = send("initialize", hello(revision), Accept=BOTH)
    assert event(opened)["protocolVersion"] == revision
    session, text = opened.headers["Mcp-Session-Id"], "Conceição\n\r\x85\u2028\u2029💡"
    reply = send("tools/call", select(text), Accept=BOTH, Mcp_Session_Id=session, Mcp_Protocol_Version=revision)
    assert event(reply)["structuredContent"]["data"] == [[text]]


def test_sse_alone_may_be_accepted(send):
    assert event(send("tools/list", Accept="text/event-stream"))["tools"]


@pytest.mark.parametrize("accept", [None, "*/*", "application/json"])
def test_any_other_accept_gets_json_in_utf_8(send, accept):
    reply = send("tools/call", select("Zoë"), Accept=accept)
    assert reply.headers["Content-Type"] == "application/json; charset=utf-8"
    assert reply.json()["result"]["structuredContent"]["data"] == [["Zoë"]]


def test_the_2026_revision_gets_json_and_no_session(send):
    meta = {
        "io.modelcontextprotocol/protocolVersion": "2026-07-28",
        "io.modelcontextprotocol/clientCapabilities": {},
    }
    reply = send("tools/list", {"_meta": meta}, Accept=BOTH, Mcp_Protocol_Version="2026-07-28", Mcp_Method="tools/list")
    assert reply.json()["result"]["tools"]
    assert "Mcp-Session-Id" not in reply.headers


def test_a_notification_needs_no_accept(send):
    assert send("notifications/initialized").status_code == 202


@pytest.mark.parametrize("session", [None, "from-another-server"])
def test_a_session_is_never_required(send, session):
    assert send("tools/list", Mcp_Session_Id=session).json()["result"]["tools"]


def test_a_session_is_no_token(send):
    session = send("initialize", hello(OLDER[-1])).headers["Mcp-Session-Id"]
    assert send("tools/list", Mcp_Session_Id=session, Authorization=None).status_code == 401


@pytest.mark.parametrize("path", ["/mcp", "/mcp/"])
def test_both_paths_answer_post_only(send, web, path):
    assert send("ping", path=path).json()["result"] == {}
    for method in ("GET", "DELETE"):
        refused = web.request(method, path)
        assert (refused.status_code, refused.headers["Allow"]) == (405, "POST")


def test_input_schemas_are_plain(send):
    for tool in send("tools/list").json()["result"]["tools"]:
        assert not any(word in json.dumps(tool["inputSchema"]) for word in ('"anyOf"', '"null"', '"$ref"'))
        assert tool["description"]
        assert {"readOnlyHint", "destructiveHint"} <= set(tool["annotations"])


def test_an_optional_argument_may_be_null(send):
    reply = send("tools/call", {"name": "list_tables", "arguments": {"layer": None}})
    assert reply.json()["result"]["structuredContent"]["tables"] == []


def test_an_array_may_be_json_text(send, people, data):
    support.grant(people.member, "viewer", "raw")
    arguments = {"selected_tables": '["raw.orders"]'}
    reply = send("tools/call", {"name": "get_relevant_tables_ddl", "arguments": arguments})
    assert reply.json()["result"]["structuredContent"]["tables"] == ["raw.orders"]


def test_a_token_counts_only_as_a_bearer_header(send, web, secret, people):
    assert send("ping", Authorization=f"bearer  {secret}").status_code == 200
    flow.Person(web, people.member)
    for header in (None, secret, f"Basic {secret}"):
        refused = send("ping", path=f"/mcp?access_token={secret}", Authorization=header)
        assert refused.status_code == 401
        assert "error=" not in refused.headers["WWW-Authenticate"]
    assert 'error="invalid_token"' in send("ping", Authorization=b"Bearer \xff").headers["WWW-Authenticate"]


@pytest.mark.parametrize("revision", [None, "2026-07-28", "1999-01-01"])
def test_a_malformed_message_is_refused(web, secret, revision):
    headers = {
        "Authorization": f"Bearer {secret}",
        "Content-Type": "application/json",
        "Mcp-Protocol-Version": revision,
    }
    for body in (
        b"",
        b"\xff",
        b"[]",
        b"7",
        b"[" * 100_000,
        b'{"method": 7}',
        b'{"method": "ping", "params": [1]}',
    ):
        assert web.post("/mcp", content=body, headers=flow.given(headers)).status_code == 400, body[:40]
    assert web.post("/mcp", content=b" " * (8 * 2**20 + 1), headers=flow.given(headers)).status_code == 413


def test_another_host_or_origin_is_refused_before_the_token_is_read(send):
    for token in ({}, {"Authorization": None}):
        refused = send("tools/call", select(""), Host="other.example", **token)
        assert (refused.status_code, "NEKT_BASE_URL" in refused.text) == (421, True)
        for origin in ("https://other.example", "http://localhost.other.example", "null"):
            refused = send("tools/call", select(""), Origin=origin, **token)
            assert (refused.status_code, "NEKT_ALLOWED_ORIGINS" in refused.text) == (403, True)
    assert not Event.objects.filter(kind="call").exists()


def test_loopback_and_editors_origins_are_allowed(send, server):
    for origin in (server, "http://localhost:6274", "vscode-file://vscode-app"):
        assert send("ping", Origin=origin).status_code == 200


@pytest.mark.parametrize("host", ["claude.ai", "claude.com", "chatgpt.com", "chat.openai.com"])
def test_hosted_clients_origins_reach_discovery(send, host):
    """Reported in github.com/actionhero/keryx/pull/499 and github.com/koala73/worldmonitor/issues/4802."""
    challenge = send("ping", Origin=f"https://{host}", Authorization=None)
    assert challenge.status_code == 401 and "resource_metadata" in challenge.headers["WWW-Authenticate"]
    assert send("ping", Origin=f"https://{host}").status_code == 200
    for lookalike in (f"http://{host}", f"https://{host}.other.example", f"https://user.{host}", f"https://{host}:444"):
        assert send("ping", Origin=lookalike).status_code == 403


@pytest.mark.parametrize(("allowed", "other"), [("https://app.example", 403), ("*", 401)])
def test_more_origins_can_be_allowed(settings, allowed, other):
    settings.NEKT_ALLOWED_ORIGINS = [allowed]
    client = TestClient(Endpoint(), settings.NEKT_BASE_URL)
    assert client.post("/mcp", headers={"Origin": "https://app.example"}).status_code == 401
    assert client.post("/mcp", headers={"Origin": "https://other.example"}).status_code == other


def preflight(web, path):
    asked = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization"}
    return web.options(path, headers={"Origin": "http://localhost:6274", **asked})


@pytest.mark.parametrize("path", CROSS_ORIGIN)
def test_cors_is_open_and_never_with_cookies(web, path):
    asked = preflight(web, path)
    assert (asked.status_code, asked.headers["Access-Control-Allow-Headers"]) == (200, "authorization")
    method = "GET" if "well-known" in path else "POST"
    reply = web.request(method, path, headers={"Origin": "http://localhost:6274"})
    assert "WWW-Authenticate" in reply.headers["Access-Control-Expose-Headers"]
    for response in (asked, reply):
        assert response.headers["Access-Control-Allow-Origin"] == "*"
        assert not {"access-control-allow-credentials", "set-cookie"} & set(response.headers)


@pytest.mark.parametrize("path", ["/authorize", "/login/", "/catalog/"])
def test_pages_have_no_cors(web, path):
    assert "Access-Control-Allow-Origin" not in preflight(web, path).headers
