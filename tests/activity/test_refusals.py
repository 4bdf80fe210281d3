"""Every refusal that can be tied to a caller leaves one row, and no caller can flood the log with them."""

import pytest
from django.test import Client
from django.utils import timezone

from tests.support import add_group, grant, new_token
from tests.views import cast
from tests.views.routes.sending import csv_file
from workspace import access
from workspace.actions import links, tokens
from workspace.models import Event, Token


def calls():
    return list(Event.objects.filter(kind="call").order_by("pk").values_list("actor", "via", "outcome"))


def browser_of(user, **options):
    client = Client(**options)
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    return client


def script_of(user):
    return Client(headers={"Authorization": f"Bearer {new_token(user, api_access=True)}"})


@pytest.fixture
def one_minute(monkeypatch):
    now = timezone.now()
    monkeypatch.setattr(timezone, "now", lambda: now)


@pytest.mark.parametrize(
    "method, address, body, outcome",
    [
        ("get", "/catalog/raw.salaries/?tab=preview", {}, "not_found"),
        ("get", "/sql/?table=raw.salaries", {}, "not_found"),
        ("post", "/catalog/-/load/00000000-0000-0000-0000-000000000000/check/", {}, "forbidden"),
        ("post", "/workspace/permissions/grant/?resource=raw.orders&group=Sales", {"level": "none"}, "forbidden"),
        ("get", "/workspace/groups/{group}/delete/", {}, "forbidden"),
        ("put", "/catalog/", {}, "invalid"),
    ],
)
def test_a_refused_page_leaves_one_row(people, data, method, address, body, outcome):
    grant(people.member, "viewer", "raw.orders")
    address = address.format(group=add_group("Sales").pk)
    assert getattr(browser_of(people.member), method)(address, body or None).status_code >= 400
    assert calls() == [("member@example.com", "web", outcome)]


def test_a_revoke_preview_that_is_refused_inside_its_form_leaves_a_row_that_names_the_resource(people, data):
    grant(people.member, "manager", "raw")
    grant(people.other, "manager", "raw")
    address = "/workspace/permissions/grant/?resource=raw&user=other@example.com"
    assert browser_of(people.member).post(address, {"level": "none"}).status_code == 403
    assert calls() == [("member@example.com", "web", "forbidden")]
    assert Event.objects.first().target == "raw"


def test_each_refusal_of_rest_leaves_one_row(people, data, settings):
    script, settings.NEKT_UPLOAD_MB = script_of(people.member), 1
    replies = [
        script.put("/api/v1/layers/"),
        script.post("/api/v1/loads/", b"x" * 2**21, content_type="text/csv"),
        script.get("/api/v1/nothing/"),
        script.get("/api/v1/layers/", headers={"Accept": "text/csv"}),
        script.post("/api/v1/loads/preview/", {"file": csv_file()}),
        script.delete("/api/v1/grants/?resource=raw&group=All&preview=true"),
    ]
    assert [reply.status_code for reply in replies] == [405, 413, 404, 406, 403, 404]
    outcomes = ["invalid", "limit", "not_found", "invalid", "forbidden", "not_found"]
    assert calls() == [("member@example.com", "api", outcome) for outcome in outcomes]
    too_large = Event.objects.get(outcome="limit")
    assert too_large.token and too_large.action == "POST /api/v1/loads/"
    assert "NEKT_UPLOAD_MB" in too_large.detail["error"]


def test_what_is_allowed_or_cannot_be_tied_to_a_caller_leaves_no_such_row(people, data, client):
    assert browser_of(people.member).get("/catalog/").status_code == 200
    assert browser_of(people.member).get("/favicon.ico").status_code == 404
    assert client.put("/api/v1/layers/", headers={"Authorization": "Bearer unknown"}).status_code == 401
    assert client.get("/join/unknown/").status_code == 404
    assert calls() == []


def test_the_secret_of_a_link_stays_out_of_the_log(people):
    link = links.invite(access.operator(), "new@example.com", "member")
    assert browser_of(people.member).post(link, {"password": "short"}).status_code == 400
    assert len(calls()) == 1 and link.split("/")[-2] not in str(list(Event.objects.values()))


@pytest.mark.parametrize("way", ["page", "rest", "revoked token"])
def test_a_caller_cannot_flood_the_log_or_crowd_out_another(people, one_minute, way):
    client = browser_of(people.member) if way == "page" else script_of(people.member)
    if way == "revoked token":
        tokens.revoke_token(access.operator(), Token.objects.get())
    for _ in range(70):
        assert client.put("/catalog/" if way == "page" else "/api/v1/layers/").status_code in (401, 405)
    assert len(calls()) == 60 and "not recorded" in Event.objects.first().detail["note"]
    browser_of(people.other).put("/catalog/")
    assert len(calls()) == 61


def test_only_the_first_request_over_the_rate_limit_leaves_a_row(people, settings, monkeypatch):
    settings.NEKT_RATE_LIMIT = 1
    monkeypatch.setattr("workspace.access.bearer.time", type("Clock", (), {"time": lambda: 6015}))
    script = script_of(people.member)
    assert [script.get("/api/v1/layers/").status_code for _ in range(4)] == [200, 429, 429, 429]
    assert [outcome for *_, outcome in calls()] == ["ok", "limit"]


def test_a_refused_preview_says_what_it_was_and_why(people, data):
    upload = f"/catalog/-/load/{cast.held_upload(people.admin)}"
    admin = browser_of(people.admin)
    admin.post(f"{upload}/check/", {"pick": "missing"})
    admin.post(f"{upload}/discard/")
    browser_of(people.member).get("/catalog/raw.salaries/?tab=preview")
    browser_of(people.member).get("/workspace/members/")
    of_load, of_table, of_page = Event.objects.filter(kind="call").order_by("pk")
    assert (of_load.action, of_load.target, of_load.outcome) == ("load_preview", "new.csv", "invalid")
    assert (of_table.action, of_table.target, of_table.outcome) == ("get_table_preview", "raw.salaries", "not_found")
    assert "Only owners and admins" in of_page.detail["error"]
