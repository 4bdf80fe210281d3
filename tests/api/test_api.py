from urllib.parse import quote

import pytest
from django.core.management import call_command
from django.test import Client

from tests.support import grant, load, new_token
from workspace import access


@pytest.fixture
def api(people, data):
    client = Client(headers={"Authorization": f"Bearer {new_token(people.admin, api_access=True)}"})

    def call(method, path, status=200, **body):
        reply = getattr(client, method)(f"/api/v1/{path}", body or None, content_type="application/json")
        assert reply.status_code == status, reply.content
        return reply.json() if reply.content else None

    return call


def test_the_openapi_document_is_valid(client, db, tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema")
    assert "/api/v1/grants/" in client.get("/api/v1/schema/").json()["paths"]


def test_a_script_onboards_a_team_and_previews_a_revoke(api):
    member = api("post", "members/", 201, email="New@example.com")
    group = api("post", "groups/", 201, name="Sales")
    api("post", f"groups/{group['id']}/members/", 201, email=member["email"])
    api("post", "grants/", resource="raw", group="sales", level="editor")
    assert api("get", "grants/")["results"] == [{"resource": "raw", "user": None, "group": "Sales", "level": "editor"}]
    [verdict] = api("get", "access/?user=new@example.com&resource=raw.orders")["results"]
    assert verdict["reasons"][0]["text"] == "Editor on layer raw through group Sales"
    preview = api("delete", "grants/?resource=raw&group=Sales&preview=true")
    assert preview["losses"] == [
        {"user": "new@example.com", "resource": "raw", "before": "editor", "after": "none", "remains": []}
    ]
    assert api("delete", "grants/?resource=raw&group=Sales") == preview | {"applied": True}
    assert api("get", "access/?user=new@example.com")["count"] == 0
    assert api("get", "activity/?kind=change&via=api")["results"][0]["action"] == "grant.revoke"


def test_a_tokens_secret_is_shown_once_and_stale_tables_are_flagged(api, people):
    made = api("post", "tokens/", 201, name="Report", tables=["raw.orders"])
    assert made["read_only"] and access.authenticate(made["secret"]).is_scoped
    assert "secret" not in api("get", f"tokens/{made['id']}/")
    grant(people.member, "viewer", "raw")
    new_token(people.member, tables=["raw.orders"])
    grant(people.member, "none", "raw")
    assert [token["stale_tables"] for token in api("get", "tokens/")["results"]] == [["raw.orders"], [], []]


def test_lists_are_paged(api):
    first = api("get", "tables/?page_size=3")
    assert (
        first["count"],
        len(first["results"]),
        len(api("get", "tables/?page_size=3&page=2")["results"]),
    ) == (4, 3, 1)
    assert api("get", "tables/?page=9", 404)["code"] == "not_found"


def test_bad_input_names_its_cause(api):
    assert "Unknown field 'table'" in api("post", "tokens/", 400, name="Typo", table=["raw.orders"])["error"]
    assert "level" in api("post", "grants/", 400, resource="raw", group="All", level="boss")["error"]
    assert "either a user or a group" in api("post", "grants/", 400, resource="raw", level="viewer")["error"]
    assert "preview" in api("delete", "grants/?resource=raw&group=All&preview=yes", 400)["error"]
    assert api("get", "tables/?layer=%00", 400)["code"] == "invalid"
    assert api("get", "nowhere/", 404)["code"] == "not_found"
    assert "\\ud800" in api("patch", "settings/", 400, plan="\ud800")["error"]


def test_a_deeply_nested_body_is_refused(people, client):
    headers = {"Authorization": f"Bearer {new_token(people.admin, api_access=True)}"}
    assert client.post("/api/v1/groups/", "[" * 100_000, "application/json", headers=headers).status_code == 400


def test_a_scope_is_narrowed_by_any_spelling_and_a_full_access_token_has_none(api, people):
    new_token(people.owner, tables=["raw.orders", "raw.customers", "raw.salaries"])
    scoped, full = (token["id"] for token in api("get", "tokens/")["results"])
    assert api("patch", f"tokens/{scoped}/", tables=["Orders", '"raw"."customers"'])["tables"] == [
        "raw.customers",
        "raw.orders",
    ]
    assert "no scope" in api("patch", f"tokens/{full}/", 400, tables=[])["error"]


def test_search_folds_the_case_of_any_letter(api, people):
    load("raw.ação")
    api("patch", "tables/raw.orders/", description="Órgão da Straße")
    new_token(people.admin, tables=["raw.ação"])
    for word, table in {"AÇÃO": "raw.ação", "órgão": "raw.orders", "Straße": "raw.orders"}.items():
        assert [one["name"] for one in api("get", f"tables/?search={quote(word)}")["results"]] == [table]
    assert "token.create" in [one["action"] for one in api("get", f"activity/?q={quote('ação')}")["results"]]


def test_turning_strict_scopes_off_names_the_tokens_that_widen(api, people, client):
    grant(people.member, "viewer", "raw")
    new_token(people.member, tables=["raw.salaries"], name="Report")
    grant(people.member, "none", "raw")
    api("patch", "settings/", strict_scopes=True)
    client.force_login(people.admin, "django.contrib.auth.backends.ModelBackend")
    assert "raw.salaries" in client.get("/workspace/settings/").text
    api("patch", "settings/", strict_scopes=False)
    assert api("get", "activity/?kind=change")["results"][0]["detail"]["widens"] == ["Report: raw.salaries"]
