"""The scenarios of docs/access.md: the client stays connected while another process changes access."""

import pytest

from tests.support import add_group, grant, manage

EMAIL = "member@example.com"
TABLE = "trusted.customer_orders"


@pytest.fixture(params=["auto", "legacy"])
def client(request):
    return {"mode": request.param}


def test_a_layer_grant_reaches_a_token_that_already_exists(agent, people, data, client):
    member = agent(people.member, client)
    assert member.names("layers") == member.names("tables") == member.names("volumes") == []
    manage("grant", "viewer", "raw", "--user", EMAIL)
    assert member.names("layers") == ["raw"]
    assert member.names("volumes") == ["raw/contracts"]
    assert member.names("tables") == ["raw.customers", "raw.orders", "raw.salaries"]
    assert member.rows("select count(*) from raw.orders") == [[3]]


def test_a_revoke_holds_on_the_next_call_but_a_scope_is_frozen(agent, people, data, client):
    grant(people.member, "viewer", TABLE)
    member, scoped = agent(people.member, client), agent(people.member, client, tables=[TABLE], name="Report")
    assert member.ok("get_table_preview", table_name=TABLE)["row_count"] == 2
    printed = manage("revoke", TABLE, "--user", EMAIL).stdout
    assert member.code("execute_sql", sql_query=f"from {TABLE}") == "not_found"
    assert member.code("get_table_preview", table_name=TABLE) == "not_found"
    assert member.names("tables") == []
    assert scoped.rows(f"select count(*) from {TABLE}") == [[2]]
    assert f"Scoped token Report of {EMAIL} is stale, and still reads {TABLE}." in printed


def test_another_group_keeps_access_and_is_named(agent, people, data):
    grant(add_group("Sales", people.member), "editor", "raw")
    grant(add_group("Support", people.member), "viewer", "raw")
    member = agent(people.member)
    assert member.ok("explain_access", resource="raw.orders")["level"] == "editor"
    printed = manage("revoke", "raw", "--group", "sales").stdout
    assert f"{EMAIL} still has Viewer on layer raw through group Support." in printed
    assert member.rows("select count(*) from raw.orders") == [[3]]
    verdict = member.ok("explain_access", resource="raw.orders")
    assert verdict["level"] == "viewer"
    assert [(one["source"], one["name"], one["wins"]) for one in verdict["reasons"]] == [("group", "Support", True)]
