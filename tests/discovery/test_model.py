"""generate_sql with a model: a local stand-in speaks the chat completions protocol to the real client."""

import json
import re
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import openai
import pytest

from tests import support
from tests.restrictions.helpers import restrict
from workspace import access, queries
from workspace.actions import catalog, context
from workspace.discovery import generation, model
from workspace.errors import Canceled

GOOD = "SELECT sum(total) FROM raw.orders WHERE status = 'paid'"
HARD = "What share of orders is paid, and what is the pay of salaries?"


class StandIn(BaseHTTPRequestHandler):
    """Plays `server.script`: a reply's content, an HTTP status, raw bytes, or "trickle". The last one repeats."""

    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.requests.append({"path": self.path, "key": self.headers["Authorization"], **body})
        self.server.headers.append(dict(self.headers))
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
    server.headers = []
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


def test_a_model_is_sent_only_what_a_restricted_caller_sees(people, llm):
    support.load(
        "raw.deals",
        """from (values (1, 'EU', 'Aurora', 'ana@eu.example', 'platinum', 5), (2, 'US', 'Borealis', 'bo@us.example',
           'bronze', 918273)) t(id, region, client, email, secret_tier, total)""",
    )
    restrict(people.member, "raw.deals", "region = 'EU'", email="domain", secret_tier="hidden")
    llm.script, question = ["SELECT count(*) FROM raw.deals"], "How many deals with borealis or aurora?"
    hidden = ("Borealis", "'US'", "ana@", "us.example", "secret_tier", "platinum")
    ask(people.owner, question)  # warms every cache with the whole table
    assert all(word in llm.requests[0]["messages"][1]["content"] for word in hidden)

    assert ask(people.member, question).sql
    sent = llm.requests[1]["messages"][1]["content"]
    assert "'Aurora'" in sent and "eu.example" in sent
    assert [word for word in (*hidden, "918273", "2 rows") if word in sent] == []


def test_matched_values_and_joins_are_sent_unless_values_are_off(member, llm, settings):
    support.load(
        "raw.customers",
        "select i as id, ['Zoë', 'Quince Holdings'][i + 1] as name from range(2) t(i) union all select i, 'c' || i from range(2, 40) t(i)",
    )
    question = "How many orders do zoe and Quince have?"
    ask(member, question)
    sent = llm.requests[0]["messages"][1]["content"]
    assert "raw.customers.name = 'Zoë'" in sent and "raw.orders.customer_id = raw.customers.id /* inferred */" in sent
    assert "Holdings" not in sent  # the question has only a part of it, and the column has too many values
    settings.NEKT_LLM_VALUES = 0
    ask(member, question)
    assert "Zoë" not in str(llm.requests[1])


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


DRAFT = "```sql\nSELECT count(*) FROM raw.customers\n```"
# From Open WebUI's DEFAULT_REASONING_TAGS, github.com/isaiah-harville/Primer/issues/109 (Mistral, MiniMax, gpt-oss)
# and github.com/laurent22/joplin/pull/16595 (Gemma).
MARKS = [
    *((f"<{tag}>", f"</{tag}>") for tag in ("think", "thinking", "Thought", "reason", "reasoning", "mm:think")),
    ("[THINK]", "[/THINK]"),
    ("◁think▷", "◁/think▷"),
    ("<|begin_of_thought|>", "<|end_of_thought|>"),
    ("<|channel>thought", "<channel|>"),
    ("<|channel|>analysis<|message|>", "<|end|><|start|>assistant<|channel|>final<|message|>"),
]


@pytest.mark.parametrize(("opening", "closing"), MARKS)
def test_a_draft_in_the_reasoning_is_never_the_answer(opening, closing):
    for start in (opening, ""):
        assert model.sql_in(f"{start}Perhaps {DRAFT}. No, that's wrong.{closing}\n{GOOD}") == GOOD
        assert model.sql_in(f"{start}{DRAFT}{closing}CANNOT: No data.") == "CANNOT: No data."
        assert model.sql_in(f"{start}{DRAFT}{closing}") == ""
        assert model.sql_in(f"{start}```sql\nSELECT 1\n{closing}```sql\n{GOOD}\n```") == GOOD
    assert model.sql_in(f"{opening}{DRAFT}") == ""
    assert model.sql_in(f"{opening}One.{closing}{DRAFT}{closing}{GOOD}") == GOOD
    assert model.sql_in(f"```sql\n{GOOD}\n```{opening}{DRAFT}{closing}") == GOOD


def test_one_familys_mark_does_not_close_anothers():
    assert model.sql_in(f"<think>Others write [/THINK]. {DRAFT}") == ""


@pytest.mark.parametrize(
    "wrapped", ["<answer>{}</answer>", "<|begin_of_solution|>{}<|end_of_solution|>", "{}<|return|>"]
)
def test_marks_around_the_answer_are_dropped(wrapped):
    assert model.sql_in("<think>Hm.</think>" + wrapped.format(GOOD)) == GOOD


def test_a_query_may_search_for_such_a_mark():
    sql = "SELECT regexp_extract(status, '<reason>(.*)</reason>') FROM raw.orders WHERE status LIKE '%</think>%'"
    assert model.sql_in(f"Let's see.</think>```sql\n{sql}\n```") == sql


def test_a_reply_that_is_all_reasoning_is_repaired_and_not_sent_back(member, llm):
    """github.com/perplexityai/api-discussion/issues/177: a reply with only the closing tag."""
    llm.script = [f"Perhaps {DRAFT}. No.</think>", GOOD]
    assert ask(member).sql == GOOD
    assert "Perhaps" not in str(llm.requests)


def test_content_may_be_a_list_of_parts(member, llm):
    """github.com/vercel/ai/pull/8072: Mistral's reasoning models send a `thinking` part beside the text."""
    thinking = {"type": "thinking", "thinking": [{"type": "text", "text": DRAFT}]}
    texts = [{"type": "text", "text": half} for half in (GOOD[:10], GOOD[10:])]
    llm.script = [[thinking], [thinking, *texts, {"type": "reasoning", "text": DRAFT}]]
    result = ask(member)
    assert (result.generator, result.sql, len(llm.requests)) == ("model", GOOD, 2)


@pytest.mark.parametrize("path", ["", "/", "/chat/completions"])
def test_a_base_urls_query_string_is_sent_as_written(member, llm, settings, path):
    """The openai package's `_prepare_url` appends the path to the raw path, which ends with the query."""
    query = "?api-version=2024-10-21&tag=a&tag=b%2Fc+d&flag"
    settings.NEKT_LLM_BASE_URL += f"{path}{query}#note"
    assert ask(member).sql == GOOD
    assert llm.requests[0]["path"] == f"/v1/chat/completions{query}"


def test_no_openai_variable_changes_a_request(member, llm, monkeypatch):
    """The names are all those in the installed openai package's source."""
    ask(member)
    source = "".join(path.read_text() for path in Path(openai.__file__).parent.rglob("*.py"))
    names = set(re.findall(r'environ\.get\("(\w*OPENAI_\w+)"', source))
    assert {"OPENAI_ORG_ID", "OPENAI_PROJECT_ID", "OPENAI_CUSTOM_HEADERS"} <= names
    for name in names:
        monkeypatch.setenv(name, "of-another-program")
    custom = "authorization: Bearer other\nAuthorization: Bearer other\nX-Api-Key: other\nUser-Agent: other"
    monkeypatch.setenv("OPENAI_CUSTOM_HEADERS", custom)
    assert ask(member).sql == GOOD
    assert llm.headers[1] == llm.headers[0]
    assert llm.requests[1] == llm.requests[0]


def sent_bytes(llm):
    return [sum(len(message["content"].encode()) for message in request["messages"]) for request in llm.requests]


@pytest.fixture
def wide(people, member):
    """Six tables of 150 described columns, and long definitions. The column that matters is the last."""
    operator, names = access.operator(), [f"medição_{at}" for at in range(150)]
    filler = ", ".join(f"1 as {name}" for name in names)
    for name in ("shipments", "shipments_a", "shipments_b", "shipments_c", "shipments_d", "shipments_e"):
        table = support.load(f"wide.{name}", f"select {filler}, 'Zephyr Freight' as carrier, 1 as id")
        catalog.describe(operator, table, "Parcels on their way.", dict.fromkeys(names, "Não sabemos. " * 3))
        catalog.set_keys(operator, table, ["id"], [])
    sections = (f"# Shipments {at}\n" + "A shipment is late after nine days. " * 30 for at in range(12))
    context.create_document(operator, "Logistics", "\n".join(sections))
    support.grant(member, "viewer", "wide")
    return member


SHIPMENTS = "Which shipments went by Zephyr?"


def test_a_prompt_and_its_repairs_fit_a_small_window_and_keep_what_matters(wide, llm):
    """Ollama's docs/context-length.mdx: under 24 GiB of video memory, the default window is 4k tokens."""
    llm.script = [f"SELECT missing, '{'é' * 3000}' FROM wide.shipments", "SELECT absent FROM wide.shipments", GOOD]
    assert ask(wide, SHIPMENTS).sql == GOOD
    assert len(llm.requests) == 3 and max(sent_bytes(llm)) <= 8000
    for request in llm.requests:
        for part in ("CREATE TABLE wide.shipments (", "'Zephyr Freight'", "id INTEGER", "nine days", SHIPMENTS):
            assert part in request["messages"][1]["content"]
    assert "missing" in llm.requests[1]["messages"][-1]["content"]
    assert llm.requests[2]["messages"][-2]["content"] == llm.script[1]


def test_the_prompts_budget_is_a_setting(wide, llm, settings):
    for budget in (2000, 4000, 30_000):
        settings.NEKT_LLM_PROMPT_BYTES = budget
        ask(wide, SHIPMENTS)
        assert budget / 2 < sent_bytes(llm)[-1] <= budget
    settings.NEKT_LLM_PROMPT_BYTES = 4000
    ask(wide, SHIPMENTS, ["wide.shipments", *(f"wide.shipments_{letter}" for letter in "abcde")])
    assert llm.requests[-1]["messages"][1]["content"].count("carrier VARCHAR") == 6


def test_a_question_that_cannot_fit_is_not_sent_in_part(member, llm, settings):
    settings.NEKT_LLM_PROMPT_BYTES = 2000
    result = ask(member, "How many orders are there? " * 80)
    assert (result.generator, llm.requests) == ("builtin", [])
    assert "NEKT_LLM_PROMPT_BYTES" in result.explanation
