import json

import duckdb
import pytest

from tests import support
from workspace import access, demo
from workspace.actions import catalog
from workspace.models import Event

DDL = "get_relevant_tables_ddl"


def test_a_grant_made_by_another_process_opens_search_and_sql_to_the_same_token(agent, people, data):
    client, question = agent(people.member), "How many paid orders are there?"
    assert client.ok(DDL, question=question) == {"tables": [], "ddls": []}
    assert client.ok("generate_sql", question=question)["sql"] is None

    support.manage("grant", "viewer", "raw", "--user", people.member.email)

    found = client.ok(DDL, question=question)["tables"]
    assert (found[0], set(found)) == ("raw.orders", {"raw.orders", "raw.customers", "raw.salaries"})
    assert client.rows(client.ok("generate_sql", question=question)["sql"]) == [[2]]


def test_a_revoked_table_looks_like_one_that_was_deleted(agent, people, data):
    table = "trusted.customer_orders"
    for resource in ("raw", table):
        support.grant(people.member, "viewer", resource)
    client = agent(people.member)

    def answers():
        question = "How many customer orders are there?"
        calls = [{"question": question}, {"question": question, "selected_tables": ["raw.orders", table]}]
        return [client.call(tool, **arguments) for tool in (DDL, "generate_sql") for arguments in calls]

    assert all(table in answer["tables"] for answer in answers())
    support.manage("revoke", table, "--user", people.member.email)
    hidden = answers()
    assert [answer.get("code") for answer in hidden] == [None, "not_found"] * 2
    assert table not in json.dumps(hidden[::2])
    catalog.delete(access.operator(), access.get_table(access.operator(), table))
    assert answers() == hidden


def test_a_scoped_token_finds_only_its_tables_and_no_key_to_others(agent, people, data):
    operator = access.operator()
    orders, customers = (access.get_table(operator, name) for name in ("orders", "customers"))
    catalog.set_keys(operator, orders, ["id"], [(["customer_id"], customers, ["id"])])
    full, scoped = agent(people.owner), agent(people.owner, tables=["raw.orders"])
    question = "How many orders does Conceicao have?"

    assert "REFERENCES raw.customers (id)" in full.ok(DDL, selected_tables=["orders"])["ddls"][0]
    assert full.rows(full.ok("generate_sql", question=question)["sql"]) == [[2]]
    assert scoped.ok(DDL, question="customers")["tables"] == ["raw.orders"]
    refused = scoped.ok("generate_sql", question=question)
    assert refused["sql"] is None
    assert "customers" not in json.dumps(refused)


def test_selected_tables_are_returned_exactly_whatever_the_question_and_limit(agent, people, data):
    selected = ["salaries", "`raw`.`Customers`", "raw.salaries"]
    result = agent(people.owner).ok(DDL, question="orders", selected_tables=selected, limit=1)
    assert result["tables"] == ["raw.salaries", "raw.customers"]
    assert [ddl.split()[2] for ddl in result["ddls"]] == result["tables"]


def test_selected_tables_choose_between_namesakes(agent, people, data):
    support.load("trusted.orders")
    client, question = agent(people.owner), "How many orders?"
    unsure = client.ok("generate_sql", question=question)
    assert (unsure["sql"], unsure["is_valid"]) == (None, False)
    assert "raw.orders and trusted.orders" in unsure["explanation"]
    assert len(unsure["ddls"]) == len(unsure["tables"]) == 5
    assert client.ok("generate_sql", question=question, selected_tables=["raw.orders"])["tables"] == ["raw.orders"]
    client.ok("create_context_document", name="Sources", content="Use @table::trusted.orders.")
    assert client.ok("generate_sql", question=question)["tables"] == ["trusted.orders"]


def test_the_index_follows_the_catalog(agent, people, data, tmp_path):
    client, operator = agent(people.owner), access.operator()

    def first(question):
        return client.ok(DDL, question=question)["tables"][0]

    for name in ("raw.salaries", "raw.customers"):
        table = access.get_table(operator, name)
        catalog.describe(operator, table, columns={"id": "Counts migrating zebras."})
        assert first("zebra migration") == name
        catalog.describe(operator, table, columns={"id": ""})
    (tmp_path / "t.csv").write_text("rainfall,humidity\n1,2\n")
    support.manage("loadtable", "raw.t1", tmp_path / "t.csv")
    assert first("humidity") == "raw.t1"


def test_ddl_is_valid_sql_whatever_the_names_and_descriptions(agent, people):
    table = support.load("my raw.select", 'select 1 as "from", 2 as "a ""b""", [1] as ação')
    catalog.describe(access.operator(), table, "One\n); DROP TABLE x; --", {"from": "Two\rlines"})
    [ddl] = agent(people.owner).ok(DDL, question="anything")["ddls"]
    engine = duckdb.connect()
    engine.execute(f'CREATE SCHEMA "my raw"; {ddl}')
    assert engine.sql('FROM "my raw"."select"').columns == ["from", 'a "b"', "ação"]


def test_a_very_wide_table_is_shortened_to_fit_and_others_are_not(agent, people, data, settings):
    settings.NEKT_REPLY_BYTES = 5000
    support.load("raw.wide", "select " + ", ".join(f'1 as "medição {n}"' for n in range(900)))
    reply = agent(people.owner).raw(DDL, selected_tables=["wide", "orders"])
    assert len(reply.content[0].text.encode()) <= 5000
    assert ["of 900 columns" in ddl or "Shortened" in ddl for ddl in reply.structured_content["ddls"]] == [
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("tool", "arguments"),
    [
        (DDL, {}),
        (DDL, {"question": "orders", "limit": 0}),
        (DDL, {"question": "orders", "limit": 51}),
        (DDL, {"question": "orders " * 1000}),
        ("generate_sql", {"question": " ?"}),
        ("ask_about_nekt", {"question": ""}),
    ],
)
def test_bad_arguments_are_refused(agent, people, data, tool, arguments):
    assert agent(people.owner).code(tool, **arguments) == "invalid"


def test_the_log_shows_the_generated_sql(agent, people, data):
    sql = agent(people.owner).ok("generate_sql", question="How many open orders?")["sql"]
    event = Event.objects.get(action="generate_sql")
    assert (event.sql, event.tables) == (sql, ["raw.orders"])


NEWCOMER = {
    "How many customers do we have?": "SELECT count(*) FROM raw.customers",
    "How many customers are in sao paulo?": "SELECT count(*) FROM raw.customers WHERE city = 'São Paulo'",
    "What is our total revenue?": "SELECT sum(total) FROM raw.orders WHERE status = 'paid'",
    "What was the revenue in 2025?": "SELECT sum(total) FROM raw.orders WHERE status = 'paid' AND year(order_date) = 2025",
    "Revenue by country": "SELECT country, sum(revenue) FROM trusted.customer_orders GROUP BY 1",
    "Who are our top 5 customers by revenue?": "SELECT name, revenue FROM trusted.customer_orders ORDER BY 2 DESC LIMIT 5",
    "What is the total of paid orders?": "SELECT sum(total) FROM raw.orders WHERE status = 'paid'",
    "How many paid orders?": "SELECT count(*) FROM raw.orders WHERE status = 'paid'",
    "What is the average order value?": "SELECT avg(total) FROM raw.orders",
    "How many orders per month?": "SELECT date_trunc('month', order_date)::DATE, count(*) FROM raw.orders GROUP BY 1",
    "How many orders were refunded?": "SELECT count(*) FROM raw.orders WHERE status = 'refunded'",
    "What is the most expensive product?": "SELECT 'Espresso machine'",
}


def test_the_demo_answers_a_newcomers_questions(agent):
    client = agent(demo.create(access.operator()).token)
    for question, reference in NEWCOMER.items():
        result = client.ok("generate_sql", question=question)
        assert result["sql"], (question, result["explanation"])
        assert sorted(client.rows(result["sql"])) == sorted(client.rows(reference)), question


def test_the_manual_answers_a_token_that_reaches_nothing(agent, people, data):
    sections = agent(people.member).ok("ask_about_nekt", question="What is sent to a language model?")["sections"]
    assert sections[0]["page"] == "generate-sql.md"
    assert "NEKT_LLM_VALUES" in " ".join(section["text"] for section in sections)


def test_the_instructions_teach_the_order(agent, people):
    text = agent(people.member).client.instructions
    places = [text.index(tool) for tool in (DDL, "execute_sql", "search_values", "generate_sql")]
    assert places == sorted(places)
