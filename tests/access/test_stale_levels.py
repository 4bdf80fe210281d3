"""A scope is stale when it gives a higher level than its creator has, and every page says so truly."""

import pytest
from django.test import Client

from tests.support import grant, new_token, words
from workspace import access
from workspace.actions import settings
from workspace.models import Level, ScopeEntry, Token

WRITES = "writes to raw.orders, where its creator is a Viewer"
GRANT = "/workspace/permissions/grant/?resource=raw.orders&user=member@example.com"


@pytest.fixture
def writer(people, data):
    """The secret of a writable scoped token of an Editor. `other` is the table's Manager."""
    grant(people.member, "editor", "raw.orders")
    grant(people.other, "manager", "raw.orders")
    return new_token(people.member, name="Writer", tables=["raw.orders"], read_only=False)


def client_of(user):
    client = Client(headers={"Authorization": f"Bearer {new_token(user, api_access=True)}"})
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    return client


def level_of(secret):
    return access.authenticate(secret).level(access.get_table(access.operator(), "raw.orders"))


@pytest.mark.parametrize("strict, state, level", [(False, "still", Level.EDITOR), (True, "no longer", Level.VIEWER)])
def test_a_token_that_was_given_more_is_flagged_everywhere(people, writer, strict, state, level):
    settings.change_settings(access.operator(), strict_scopes=strict)
    token, admin = Token.objects.get(), client_of(people.admin)
    pages = [
        f"/mcp-server/tokens/{token.pk}/",
        "/mcp-server/?tab=everyone",
        f"/workspace/members/{people.member.pk}/?tab=tokens",
        "/catalog/raw.orders/?tab=permissions",
        "/catalog/raw/?tab=permissions",
    ]
    assert not any("Stale" in words(admin.get(page)) for page in pages)
    assert f"{state} {WRITES}" in words(admin.post(GRANT, {"level": "viewer"}))
    grant(people.member, "viewer", "raw.orders")
    assert level_of(writer) == level
    assert [page for page in pages if f"{state} {WRITES}" not in words(admin.get(page))] == []
    assert admin.get(f"/api/v1/tokens/{token.pk}/").json()["stale_tables"] == ["raw.orders"]
    assert ("then writes to raw.orders" in words(admin.get("/workspace/settings/"))) == strict


def test_a_read_only_token_of_a_lowered_editor_is_not_stale(people, data):
    grant(people.member, "editor", "raw.orders")
    new_token(people.member, tables=["raw.orders"])
    grant(people.member, "viewer", "raw.orders")
    assert access.stale(ScopeEntry.objects.all()) == []


def test_a_manager_may_remove_the_table_only_once_the_token_gives_more(people, writer):
    entry, manager = ScopeEntry.objects.get(), client_of(people.other)
    remove = f"/mcp-server/tokens/{entry.token_id}/remove/{entry.table_id}/"
    assert manager.post(remove).status_code == 404
    grant(people.member, "viewer", "raw.orders")
    assert client_of(people.admin).get("/catalog/raw.orders/?tab=permissions").text.count(remove) == 1
    assert manager.post(remove).status_code == 302
    assert level_of(writer) == Level.NONE


def test_a_managers_preview_removes_the_table_as_it_lowers_the_level(people, writer):
    manager = client_of(people.other)
    seen = manager.post(GRANT, {"level": "viewer"}).context["impact"].fingerprint
    assert manager.post(GRANT, {"level": "viewer", "seen": seen, "narrow": "on"}).status_code == 302
    assert level_of(writer) == Level.NONE


def test_each_step_down_is_reported_and_a_step_up_is_not(people, writer):
    admin, given = client_of(people.admin), {"resource": "raw.orders", "user": "member@example.com"}

    def levels(reply):
        return [(entry["token_level"], entry["creator_level"]) for entry in reply.json()["stale"]]

    assert levels(admin.post("/api/v1/grants/", given | {"level": "viewer"})) == [("editor", "viewer")]
    assert levels(admin.delete("/api/v1/grants/", query_params=given)) == [("editor", "none")]
    assert "still reads and writes to raw.orders" in words(admin.get("/catalog/raw.orders/?tab=permissions"))
    assert levels(admin.post("/api/v1/grants/", given | {"level": "viewer"})) == []
