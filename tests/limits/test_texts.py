"""The stated limits of texts and names, at the limit and just over it."""

import json

import httpx2
import pytest
from django.test import Client
from django.utils.http import urlencode

from tests.support import load, new_token
from workspace import access
from workspace.actions import catalog, settings, tokens
from workspace.errors import Invalid
from workspace.models import Event, Layer
from workspace.models.context import ContextDocument

LETTERS = ["x", "語", "😀"]


def submit(user, address, **fields):
    """As a browser sends a form: percent-encoded, with its own line ends."""
    client = Client()
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    body = urlencode({name: value.replace("\n", "\r\n") for name, value in fields.items()})
    return client.post(address, body, content_type="application/x-www-form-urlencoded")


@pytest.mark.parametrize("letter", ["語", "😀"])
def test_a_context_document_on_the_page(people, letter):
    over = submit(people.admin, "/context/new/", name="Long", content=letter * 500_001)
    assert "longer than 500,000 characters" in over.text and letter * 500_001 in over.text
    assert submit(people.admin, "/context/new/", name="Long", content=letter * 500_000).status_code == 302
    assert ContextDocument.objects.get().content == letter * 500_000


@pytest.mark.parametrize("letter", LETTERS)
def test_a_context_document_from_an_agent(agent, people, letter):
    admin = agent(people.admin)
    assert "500,000" in admin.call("create_context_document", name="Long", content=letter * 500_001)["error"]
    admin.ok("create_context_document", name="Long", content=letter * 500_000)
    assert ContextDocument.objects.get().content == letter * 500_000


def test_what_comes_of_a_context_document(agent, people):
    admin = agent(people.admin)
    for name, length in (("Churn", 2500), ("Margin", 2501)):
        filler = "".join(f"\n\n# Other {number}\nOffice plants need water on day {number}." for number in range(100))
        admin.ok(
            "create_context_document", name=name, content=f"# {name}\n{name} is defined.{filler}"[: length - 1] + "x"
        )
    assert [len(one["content"]) for one in admin.ok("get_semantic_context")["documents"]] == [200, 200]
    [churn] = [one for one in admin.ok("get_semantic_context", question="churn")["documents"] if one["name"] == "Churn"]
    assert churn["is_whole"]


def test_a_question_and_the_tables_that_it_finds(agent, people, data):
    owner = agent(people.owner)
    assert owner.code("get_relevant_tables_ddl", question="語" * 4000, limit=50) is None
    assert owner.code("get_relevant_tables_ddl", question="語" * 4001) == "invalid"
    assert owner.code("get_relevant_tables_ddl", question="orders", limit=51) == "invalid"


@pytest.mark.parametrize("letter", ["x", "語", "𠀀"])
def test_names(agent, people, letter):
    name = letter * 128
    load(f"{name}.{name}")
    assert agent(people.owner).rows(f'from "{name}"."{name}"') == [[1]]
    for too_long in (f"{name}{letter}.t", f"raw.{name}{letter}"):
        with pytest.raises(Invalid, match="128"):
            load(too_long)
    assert Layer.objects.count() == 1


def test_descriptions_the_names_of_tokens_and_retention(people, data):
    operator = access.operator()
    table = access.get_table(operator, "raw.orders")
    for most, attempt in (
        (10_000, lambda size: catalog.describe(operator, table, "😀" * size)),
        (100, lambda size: tokens.create_token(operator, people.member, "😀" * size)),
        (36_500, lambda size: settings.change_settings(operator, retention_days=size)),
    ):
        attempt(most)
        with pytest.raises(Invalid, match=f"{most:,}"):
            attempt(most + 1)


@pytest.mark.parametrize("letter", LETTERS)
def test_the_length_of_sql(agent, people, letter):
    room = 262_144 - len("select length('') as n")
    count, spare = divmod(room, len(letter.encode()))
    sql, owner = f"select length('{letter * count}'{' ' * spare}) as n", agent(people.owner)
    assert owner.rows(sql) == [[count]]
    assert "NEKT_SQL_BYTES" in owner.call("execute_sql", sql_query=f"{sql};")["error"]
    assert submit(people.owner, "/sql/", sql=sql, dialect="duckdb").status_code == 200
    assert "NEKT_SQL_BYTES" in submit(people.owner, "/sql/", sql=f"{sql};", dialect="duckdb").text


@pytest.mark.parametrize("opening, closing", [("(", ")"), ("abs(", ")"), ("(select ", ")")])
def test_the_depth_of_sql(agent, people, opening, closing):
    owner = agent(people.owner)
    assert owner.rows(f"select {opening * 100}1{closing * 100}") == [[1]]
    assert "NEKT_SQL_DEPTH" in owner.call("execute_sql", sql_query=f"select {opening * 101}1{closing * 101}")["error"]


def test_the_code_of_a_pipeline(agent, people, data, settings):
    settings.NEKT_SQL_BYTES, owner = 1000, agent(people.owner)
    output = {"name": "Daily", "output_layer": "raw", "output_table": "daily"}
    assert "NEKT_SQL_BYTES" in owner.call("create_query", sql_query="select 1 as n".ljust(1001), **output)["error"]
    owner.ok("create_query", sql_query="select 1 as n".ljust(1000), **output)


def test_a_body_of_rest(people):
    client = Client(headers={"Authorization": f"Bearer {new_token(people.admin, api_access=True)}"})
    body = '{"name": "Sales"}'.ljust(8 * 2**20)
    over = client.post("/api/v1/groups/", body + " ", content_type="application/json")
    assert (over.status_code, over.json()["code"]) == (413, "limit") and "8 MB" in over.text
    assert client.post("/api/v1/groups/", body, content_type="application/json").status_code == 201


def test_a_line_end_counts_once_on_the_page(people):
    content = "line\n" * 99_999 + "lines"
    assert submit(people.admin, "/context/new/", name="Long", content=content).status_code == 302
    assert ContextDocument.objects.get().content == content


def test_a_context_document_in_json_escapes_and_the_body_of_a_call(server, people):
    headers = {"Authorization": f"Bearer {new_token(people.admin)}", "Content-Type": "application/json"}
    params = {"name": "create_context_document", "arguments": {"name": "Long", "content": "😀" * 500_000}}
    body = json.dumps({"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": params}).ljust(8 * 2**20)

    def status(content):
        return httpx2.post(f"{server}/mcp", content=content, headers=headers, timeout=120, trust_env=False).status_code

    assert status(body + " ") == 413 and Event.objects.get(kind="call").outcome == "limit"
    assert status(body) == 200 and ContextDocument.objects.get().content == "😀" * 500_000
