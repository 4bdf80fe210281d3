from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone
from oauth2_provider.models import AccessToken

from tests.support import grant, load, new_token
from workspace import access
from workspace.actions import catalog, grants, members, settings, tokens
from workspace.errors import Forbidden, Invalid, NotFound, Unauthenticated
from workspace.models import Level, ScopeEntry, Token


def reach(secret):
    principal = access.authenticate(secret)
    found = [*access.layers(principal), *access.tables(principal), *access.volumes(principal)]
    return {one.full_name: principal.level(one).slug for one in found}


def test_only_a_hash_is_stored(people):
    secret = new_token(people.member)
    assert secret[5:] not in str([*AccessToken.objects.values(), *Token.objects.values()])
    assert access.authenticate(secret).user == people.member
    with pytest.raises(Unauthenticated):
        access.authenticate(AccessToken.objects.get().token_checksum)


def test_a_token_stops_when_revoked_rotated_expired_or_its_user_leaves(people, monkeypatch):
    operator, now = access.operator(), timezone.now()
    secrets = {name: new_token(people.member, name=name) for name in ("revoked", "rotated", "kept")}
    secrets["expired"] = new_token(people.member, expires_at=now + timedelta(hours=1))
    secrets["left"] = new_token(people.other)
    assert all(map(access.authenticate, secrets.values()))
    tokens.revoke_token(operator, Token.objects.get(name="revoked"))
    rotated = tokens.rotate_token(operator, Token.objects.get(name="rotated"))
    members.set_active(operator, people.other, False)
    members.set_active(operator, people.other, True)
    monkeypatch.setattr(timezone, "now", lambda: now + timedelta(hours=2))
    assert access.authenticate(secrets.pop("kept")) and access.authenticate(rotated)
    for secret in secrets.values():
        with pytest.raises(Unauthenticated):
            access.authenticate(secret)


def test_a_change_made_behind_the_actions_back_holds_too(people, data):
    grant(people.member, "viewer", "trusted")
    secret = new_token(people.member)
    assert reach(secret)
    connection.cursor().execute("DELETE FROM workspace_layerusergrant")
    assert reach(secret) == {}
    connection.cursor().execute("UPDATE workspace_user SET is_active = false")
    with pytest.raises(Unauthenticated):
        reach(secret)


def test_a_scoped_token_has_its_tables_and_no_role(people, data):
    secret = new_token(people.owner, tables=["raw.orders"])
    assert reach(secret) == {"raw": "none", "raw.orders": "viewer"}
    principal = access.authenticate(secret)
    assert principal.read_only and not principal.is_admin and not access.files(principal)
    assert reach(new_token(people.owner, tables=["raw.orders"], read_only=False))["raw.orders"] == "editor"


def test_a_scope_is_frozen_unless_scopes_are_strict(people, data):
    grant(people.member, "editor", "raw.orders")
    grant(people.member, "viewer", "raw.customers")
    secret = new_token(people.member, tables=["raw.orders", "raw.customers"], read_only=False)
    frozen = {"raw": "none", "raw.orders": "editor", "raw.customers": "viewer"}
    grant(people.member, "manager", "raw")
    assert reach(secret) == frozen
    for level, resource in (("none", "raw"), ("none", "raw.customers"), ("viewer", "raw.orders")):
        grant(people.member, level, resource)
    assert reach(secret) == frozen
    stale = {str(entry.table): entry.excess for entry in access.stale(ScopeEntry.objects.all())}
    assert stale == {"raw.orders": "writes to", "raw.customers": "reads"}
    settings.change_settings(access.operator(), strict_scopes=True)
    assert reach(secret) == {"raw": "none", "raw.orders": "viewer"}


def test_only_its_creator_widens_a_scope_and_only_with_what_they_see(people, data):
    grant(people.member, "viewer", "trusted")
    grant(people.member, "viewer", "raw.orders")
    secret, token = new_token(people.member, tables=["raw.orders"]), Token.objects.get()
    member, admin, other = map(access.for_user, (people.member, people.admin, people.other))
    with pytest.raises(NotFound):
        tokens.add_to_scope(member, token, ["raw.salaries"])
    with pytest.raises(Forbidden):
        tokens.add_to_scope(admin, token, ["trusted.customer_orders"])
    with pytest.raises(Forbidden):
        tokens.rotate_token(admin, token)
    with pytest.raises(NotFound):
        tokens.set_scope(other, token, [])
    tokens.set_scope(member, token, ["raw.orders", "trusted.customer_orders"])
    tokens.set_scope(admin, token, ["trusted.customer_orders"])
    assert reach(secret) == {"trusted": "none", "trusted.customer_orders": "viewer"}


def test_a_manager_removes_a_table_from_a_scope_only_once_it_is_stale(people, data):
    grant(people.member, "viewer", "raw.orders")
    grant(people.other, "manager", "raw.orders")
    secret, entry = new_token(people.member, tables=["raw.orders"]), ScopeEntry.objects.get()
    with pytest.raises(NotFound):
        tokens.remove_from_scope(access.for_user(people.other), entry.token, entry.table)
    grant(people.member, "none", "raw.orders")
    tokens.remove_from_scope(access.for_user(people.other), entry.token, entry.table)
    assert reach(secret) == {}


def test_grants_and_scopes_follow_the_table_not_its_name(people, data):
    grant(people.member, "viewer", "raw.orders")
    secrets = [new_token(people.member), new_token(people.member, tables=["raw.orders"])]
    table = load("RAW.Orders")
    assert all("raw.orders" in reach(secret) for secret in secrets)
    catalog.delete(access.operator(), table)
    load("raw.orders")
    assert [reach(secret) for secret in secrets] == [{}, {}]


def test_no_token_widens_silently_on_starter(people, data):
    operator = access.operator()
    new_token(people.owner, tables=["raw.orders"], name="Report")
    with pytest.raises(Invalid, match=r"Report \(owner@example.com\)"):
        settings.set_plan(operator, "starter")
    tokens.revoke_token(operator, Token.objects.get())
    settings.set_plan(operator, "starter")
    with pytest.raises(Invalid, match="Starter"):
        new_token(people.owner, tables=["raw.orders"])


def test_an_agents_token_cannot_mint_tokens_or_change_grants(people, data):
    def attempts(**options):
        actor = access.authenticate(new_token(people.owner, **options))
        yield lambda: tokens.create_token(actor, people.owner, "More")
        yield lambda: grants.set_grant(actor, access.get_layer(actor, "raw"), people.member, Level.VIEWER)
        yield lambda: members.set_role(actor, people.member, "admin")

    for attempt in (*attempts(), *attempts(api_access=True, read_only=True)):
        with pytest.raises(Forbidden):
            attempt()
    for attempt in attempts(api_access=True):
        attempt()
