"""generate_sql with a model: a local stand-in speaks the chat completions protocol to the real client."""

import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests import support
from workspace import access, queries
from workspace.actions import catalog, context
from workspace.discovery import generation, model
from workspace.errors import Canceled

GOOD = "SELECT sum(total) FROM raw.orders WHERE status = 'paid'"
HARD = "What share of orders is paid, and what is the pay of salaries?"


class StandIn(BaseHTTPRequestHandler):
    """Plays `server.script`: a reply's text, an HTTP status, raw bytes, or "trickle". The last one repeats."""

    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.requests.append({"path": self.path, "key": self.headers["Authorization"], **body})
        step = self.server.script[min(len(self.server.requests), len(self.server.script)) - 1]
        choice = {"index": 0, "finish_reason": "stop", "message": {"role": "assistant", "content": step}}
        reply = {"id": "c", "object": "chat.completion", "created": 1, "model": "m", "choices": [choice]}
        if isinstance(step, int):
            reply = {"error": {"message": f"Bad key {self.headers['Authorization']}"}}
        self.send_response(step if isinstance(step, int) else 200)
        self.send_header("Content-Type", "application/json")
        self.send_header("Retry-After-Ms", "1")
        self.end_headers()
        with suppress(OSError):
            while step == "trickle" and not self.server.done.wait(0.05):
                self.wfile.write(b" ")
            self.wfile.write(step if isinstance(step, bytes) else json.dumps(reply).encode())

    def log_message(self, *arguments):
        pass


@pytest.fixture
def llm(settings):
    server = ThreadingHTTPServer(("127.0.0.1", 0), StandIn)
    server.script, server.requests, server.done = [GOOD], [], threading.Event()
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    settings.NEKT_LLM_BASE_URL = f"http://127.0.0.1:{server.server_port}/v1"
    settings.NEKT_LLM_MODEL, settings.NEKT_LLM_API_KEY = "stand-in", "sk-secret"
    yield server
    server.done.set()
    server.shutdown()
    server.server_close()


@pytest.fixture
def member(people, data):
    for table in ("raw.orders", "raw.customers"):
        support.grant(people.member, "viewer", table)
    return people.member


def ask(user, question=HARD, selected=()):
    return generation.generate(access.for_user(user), question, selected, 50_000)


def test_the_prompt_has_schemas_keys_values_and_context(agent, member, llm):
    operator = access.operator()
    orders, customers = (access.get_table(operator, name) for name in ("orders", "customers"))
    catalog.set_keys(operator, orders, ["id"], [(["customer_id"], customers, ["id"])])
    context.create_document(operator, "Terms", "An order is paid once the bank confirms it.")
    llm.script = [f"Here it is:\n```sql\n{GOOD};\n```\nEnjoy."]

    result = agent(member).ok("generate_sql", question=HARD)

    assert (result["sql"], result["is_valid"], result["generator"]) == (GOOD, True, "model")
    assert result["tables"] == ["raw.orders"]
    [request] = llm.requests
    assert (request["path"], request["key"], request["model"]) == (
        "/v1/chat/completions",
        "Bearer sk-secret",
        "stand-in",
    )
    for part in (
        "CREATE TABLE raw.orders",
        "REFERENCES raw.customers (id)",
        "'open', 'paid'",
        "the bank",
        HARD,
    ):
        assert part in request["messages"][1]["content"]


def test_nothing_of_a_hidden_table_is_sent_and_a_reply_that_names_one_is_refused(agent, people, member, llm):
    operator = access.operator()
    hidden = support.load("hr.secret_bonus", "select 1 as id, 'platinum' as bonus_tier, 918273 as payout")
    orders = access.get_table(operator, "orders")
    catalog.set_keys(operator, orders, ["id"], [(["customer_id"], hidden, ["id"])])
    catalog.describe(operator, orders, "Feeds hr.secret_bonus.", {"total": "See secret_bonus."})
    text = (
        "# Orders\nOrders ship on Mondays.\n# Bonuses\nSee @table::hr.secret_bonus.\n## Orders\nOrders set bonus_tier."
    )
    context.create_document(operator, "Handbook", text)
    question = "Which orders earn a reward?"
    ask(people.owner, question)  # warms every cache with the hidden table
    assert all(word in str(llm.requests) for word in ("hr.secret_bonus", "bonus_tier", "platinum"))
    llm.requests.clear()
    llm.script = ["SELECT payout FROM hr.secret_bonus"]

    result = agent(member).ok("generate_sql", question=question)

    assert (result["sql"], result["is_valid"], len(llm.requests)) == (None, False, 3)
    assert "Mondays" in str(llm.requests)
    for word in ("secret_bonus", "bonus_tier", "platinum", "payout", "918273"):
        assert word not in str(llm.requests) + result["explanation"]
    llm.script = ["SELECT payout FROM hr.no_such_table"]
    assert agent(member).ok("generate_sql", question=question) == result


def test_only_columns_with_few_values_have_them_sent(member, llm, settings):
    support.load("raw.customers", "select 'person' || i as email, 'tier' || i % 2 as tier from range(26) t(i)")
    ask(member)
    assert "'tier0', 'tier1'" in llm.requests[0]["messages"][1]["content"]
    assert "person" not in str(llm.requests)
    settings.NEKT_LLM_VALUES = 0
    ask(member)
    assert "tier0" not in str(llm.requests[1])


@pytest.mark.parametrize(
    ("bad", "told"),
    [
        ("SELECT amount FROM raw.orders", "amount"),
        ("DELETE FROM raw.orders", "read-only"),
        ("SELECT 1; SELECT 2", "read-only"),
        ("SELECT * FROM read_csv('orders.csv')", "not available"),
        ("", "empty"),
        (None, "empty"),
    ],
)
def test_a_refused_query_is_repaired_up_to_twice(member, llm, bad, told):
    llm.script = [bad, bad, GOOD]
    assert ask(member).sql == GOOD
    assert told in llm.requests[2]["messages"][-1]["content"]
    llm.requests.clear()
    llm.script = [bad, bad, bad, GOOD]
    result = ask(member)
    assert result.sql is None
    assert result.ddls


def test_the_query_is_bound_but_never_run(member, llm):
    llm.script = ["SELECT error('ran') FROM raw.orders WHERE total > 0"]
    assert ask(member).sql == llm.script[0]


def test_selected_tables_bind_the_model_too(member, llm):
    llm.script = [GOOD, "SELECT count(*) FROM raw.customers"]
    assert ask(member, selected=["raw.customers"]).tables == ["raw.customers"]
    assert "raw.orders" not in str(llm.requests)


def test_the_model_may_decline(member, llm):
    llm.script = ["CANNOT: There is no weather data."]
    result = ask(member)
    assert (result.sql, len(llm.requests)) == (None, 1)
    assert "no weather data" in result.explanation


def test_a_passing_429_is_retried(member, llm):
    llm.script = [429, GOOD]
    assert ask(member).sql == GOOD


@pytest.mark.parametrize(
    ("step", "told"),
    [
        (429, "HTTP 429"),
        (401, "HTTP 401"),
        (500, "HTTP 500"),
        (b"<html>", "chat completion"),
        (b'{"choices": [{}]}', "chat completion"),
        (b'{"choices": [{"finish_reason": "length", "message": {"content": "SELECT 1"}}]}', "cut off"),
        ("trickle", "NEKT_LLM_SECONDS"),
    ],
)
def test_the_built_in_generator_steps_in_when_the_endpoint_fails(member, llm, settings, step, told):
    llm.script, settings.NEKT_LLM_SECONDS = [step], 1 if step == "trickle" else 60
    result = ask(member, "How many orders are there?")
    assert (result.generator, result.tables) == ("builtin", ["raw.orders"])
    assert "count(*)" in result.sql
    assert told in result.explanation
    assert "sk-secret" not in result.explanation


def test_a_canceled_call_stops_waiting_for_the_model(llm):
    llm.script, call = ["trickle"], queries.Call()
    threading.Thread(target=lambda: (support.eventually(lambda: llm.requests), call.cancel.set())).start()
    with pytest.raises(Canceled):
        model.Conversation("", call.cancel).say("Hello")


def test_the_machines_own_openai_key_is_not_sent(member, llm, settings, monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", "sk-of-another-program")
    settings.NEKT_LLM_API_KEY = ""
    ask(member)
    assert llm.requests[0]["key"] == "Bearer none"


@pytest.mark.parametrize(
    "reply",
    [
        "SELECT 1;",
        "```\nSELECT 1\n```",
        "```sql SELECT 1```",
        "<think>```sql\nno\n```</think>```SQL\nSELECT 1",
    ],
)
def test_sql_is_taken_out_of_its_wrapping(reply):
    assert model.sql_in(reply) == "SELECT 1"
