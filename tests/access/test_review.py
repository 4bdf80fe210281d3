"""The access review, and what Activity tells admins alone."""

import csv
import re

import pytest
from django.test import Client

from tests.restrictions.helpers import principal, restrict
from tests.support import add_group, grant, load, new_token
from workspace import access, queries
from workspace.access.review import Review
from workspace.actions import catalog, moves, runs, settings
from workspace.actions.pipelines import Draft
from workspace.actions.review import findings, get_finding
from workspace.actions.storage import tidy
from workspace.errors import NotFound, Refusal
from workspace.models import Event, Token
from workspace.pipelines import definitions


def query(secret, sql):
    caller = queries.enter(secret, "mcp", "execute_sql")
    with queries.audited(caller, "execute_sql"):
        return queries.execute(caller, sql)["data"]


def found(kind, days=30):
    return [one for one in findings(Review(access.operator(), days)) if one.kind == kind]


def signed_in(user):
    client = Client(headers={"Authorization": f"Bearer {new_token(user, api_access=True)}"})
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    return client


def test_nothing_is_called_unused_unless_the_log_can_know(people, data, clock):
    grant(people.member, "viewer", "raw.orders")
    grant(add_group("Sales", people.other), "viewer", "raw.customers")
    secret = new_token(people.other)
    clock(days=29)
    assert found("unused_grant") == found("unused_token") == []
    query(secret, "from raw.customers")
    grant(people.other, "viewer", "raw.salaries")
    moves.rename(access.operator(), access.get_table(access.operator(), "raw.customers"), "raw.clients")
    clock(days=2)
    [unused] = found("unused_grant")  # neither the new grant, nor the one that was used under another name
    assert (unused.subject, found("unused_grant", 90)) == ("member@example.com", [])
    query(new_token(people.member), "from raw.orders")
    with pytest.raises(NotFound, match="no longer holds"):
        get_finding(access.operator(), 30, unused.id)
    clock(days=85)
    tidy()  # the log is kept for 90 days, and now begins a little short of that
    assert (len(found("unused_grant")), len(found("unused_token")), Review(access.operator(), 90).usage.is_known) == (
        3,
        2,
        True,
    )
    settings.change_settings(access.operator(), retention_days=7)
    tidy()
    settings.change_settings(access.operator(), retention_days=90)
    assert found("unused_grant") == [] and "cannot tell" in signed_in(people.admin).get("/workspace/review/").text


def test_each_finding_has_a_fix_that_keeps_what_was_used(people, data, clock):
    load("raw.extra")
    grant(add_group("Sales", people.member), "viewer", "raw")
    grant(people.other, "viewer", "trusted")
    secret, _ = new_token(people.member), new_token(people.other, tables=["trusted.customer_orders"])
    grant(people.other, "none", "trusted")
    grant(people.other, "editor", "raw.salaries")
    clock(days=31)
    query(secret, "from raw.orders, raw.customers")
    admin = signed_in(people.admin)
    assert admin.get("/workspace/review/").text.count("Scope it to the 2 tables that it used") == 1
    for kind in ("wide_token", "wide_grant", "stale_scope", "unused_grant", "unused_token", "endless_token"):
        finding = found(kind)[0]
        url = f"/api/v1/review/{finding.id}/fix/"
        assert not admin.post(f"{url}?preview=true").json()["applied"] and found(kind)[0].id == finding.id
        assert admin.post(url).json()["applied"] and finding.id not in [one.id for one in found(kind)]
    assert query(secret, "select count(*) from raw.orders, raw.customers") == [[6]]
    assert [table.name for table in access.tables(principal(people.member))] == ["customers", "orders"]
    grant(access.get_group("Sales"), "none", "raw.orders")  # an admin scoped the token, so it must not outlast this
    with pytest.raises(NotFound):
        query(secret, "from raw.orders")
    assert Token.objects.get(pk=principal(secret).token.pk).scoped


def test_the_export_says_who_reaches_what_and_holds_no_formula(people, data):
    restrict(add_group("=Sales", people.member), "raw.salaries", "id = 1", pay="null")
    new_token(people.member, tables=["raw.salaries"], name="=1+1")
    text = signed_in(people.admin).get("/workspace/review/export/").getvalue().decode("utf-8-sig")
    rows = [row for row in csv.DictReader(text.splitlines()) if row["role"] == "member"]
    assert [(row["member"], row["token"], row["resource"]) for row in rows] == [
        ("member@example.com", "", "raw.salaries"),
        ("member@example.com", "'=1+1", "raw.salaries"),
    ]
    assert "pay is masked through group =Sales" in rows[0]["restriction"]


def test_admins_tell_a_hidden_table_from_a_typo_and_the_caller_cannot(people, data):
    grant(people.member, "viewer", "raw.orders")
    secret = new_token(people.member)
    for sql in ("from raw.salaries", "from raw.salariez", "select nothing from raw.orders"):
        with pytest.raises(Refusal):
            query(secret, sql)
    admin, member = signed_in(people.admin), signed_in(people.member)
    member.get("/catalog/raw/contracts/")

    def listed(client, outcome):
        return [
            (one["sql"], one["hidden"]) for one in client.get(f"/api/v1/activity/?outcome={outcome}").json()["results"]
        ]

    assert listed(admin, "hidden") == [("", "raw/contracts"), ("from raw.salaries", "raw.salaries")]
    assert listed(admin, "missing") == [("from raw.salariez", "")]
    assert listed(admin, "invalid") == [("select nothing from raw.orders", "")]
    assert {hidden for _, hidden in listed(member, "not_found")} == {""}
    for url in ("/api/v1/activity/?outcome=hidden", "/workspace/activity/?outcome=missing"):
        assert member.get(url).status_code >= 400
    Event.objects.filter(outcome__in=["forbidden", "invalid"]).delete()
    for url in ("/workspace/activity/", "/workspace/activity/export/"):
        assert b"hidden" in re.sub(rb'(aria-|type=")hidden| hidden>', b"", admin.get(url).getvalue())
        assert b"hidden" not in re.sub(rb'(aria-|type=")hidden| hidden>', b"", member.get(url).getvalue())


def test_a_table_that_has_gone_and_a_colleagues_pipeline_count_as_use(people, data, clock):
    pipeline = definitions.save_query(principal(people.admin), Draft("Copy", "trusted", "copy"), "from raw.orders")
    grant(people.member, "viewer", "raw.orders")
    grant(people.member, "editor", "trusted.copy")
    grant(people.other, "viewer", str(load("stage.daily").layer))
    clock(days=31)
    runs.start(principal(people.member), pipeline.slug)
    query(new_token(people.other), "from stage.daily")
    catalog.delete(access.operator(), access.get_table(access.operator(), "stage.daily"))
    assert found("unused_grant") == []
