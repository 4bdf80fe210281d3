"""Asking for access, and deciding."""

import re

import pytest
from django.test import Client

from tests.restrictions.helpers import ask, principal
from tests.support import eventually, grant, load, new_token
from workspace.access import requests as rules
from workspace.actions import requests
from workspace.errors import Forbidden, Invalid, Limit, NotFound
from workspace.models import AccessRequest, Level


def signed_in(user):
    client = Client(headers={"Authorization": f"Bearer {new_token(user, api_access=True)}"})
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    return client


def test_an_agent_is_refused_asks_reads_for_a_day_and_is_refused_again(
    people, data, agent, visit, clock, settings, mailoutbox
):
    settings.NEKT_EMAIL_URL = "set"
    grant(people.other, "manager", "raw.orders")
    caller, sql = agent(people.member), "select count(*) from raw.orders"
    assert "request_access" in caller.call("execute_sql", sql_query=sql)["error"]
    reason = "<b>Urgent</b>: see https://example.com"
    assert caller.ok("request_access", resource="raw.orders", reason=reason, days=1)["status"] == "requested"
    [told] = eventually(lambda: mailoutbox)
    assert told.to == ["other@example.com"] and "Urgent" not in told.body
    page = visit(people.other)
    page.get_by_role("link", name="Requests 1").click()
    assert page.locator("blockquote").inner_text() == reason and page.get_by_text("Written by an agent").is_visible()
    page.get_by_role("link", name="Approve").click()
    page.get_by_role("button", name="Approve").click()
    page.get_by_text("is Viewer on raw.orders, until").wait_for()
    assert caller.rows(sql) == [[3]]
    eventually(lambda: len(mailoutbox) == 2)
    clock(days=1, minutes=1)
    assert caller.code("execute_sql", sql_query=sql) == "not_found"


def test_asking_for_a_hidden_table_and_for_a_missing_one_look_alike(people, data, agent):
    grant(people.other, "manager", "raw")
    seen = []
    caller, client = agent(people.member), signed_in(people.member)

    def look():
        return client.get("/workspace/requests/").text, client.get("/api/v1/requests/").text

    for name in ("raw.salaries", "raw.salariez"):
        AccessRequest.objects.all().delete()
        replies = [caller.call("request_access", resource=name, reason="Payroll")]
        replies.append(look())
        requests.decline(principal(people.admin), AccessRequest.objects.get(), "No.")
        replies.append(look())
        text = re.sub(
            r'value="\w{64}"|[0-9a-f-]{36}|\d{4}-\d\d-\d\d[T ][\d:.+]+|just now|\d+.minutes? ago', "#", str(replies)
        )
        seen.append(text.replace(name, "the table"))
    assert seen[0] == seen[1] and "Declined" in seen[0]


def test_who_may_ask_and_who_may_decide(people, data):
    grant(people.other, "manager", "raw.orders")
    grant(people.member, "manager", "raw.customers")
    for options in ({"read_only": True}, {"tables": ["raw.customers"], "read_only": False}):
        with pytest.raises(Forbidden):
            requests.ask(principal(new_token(people.member, **options)), "raw.orders", "Why")
    member, manager = principal(people.member), principal(people.other)
    names = ("raw.orders", "raw.salaries", "raw.nothing", "raw.customers")
    orders, salaries, nothing, own = (requests.ask(member, name, "Why", Level.MANAGER) for name in names)
    assert [list(rules.inbox(who)) for who in (manager, member)] == [[orders], []]
    assert rules.inbox(principal(people.admin)).count() == 4
    refused = [
        (member, own, Level.VIEWER, Forbidden),
        (manager, salaries, Level.VIEWER, NotFound),
        (manager, orders, Level.MANAGER, Forbidden),
        (principal(new_token(people.admin)), orders, Level.VIEWER, Forbidden),
        (principal(people.admin), nothing, Level.VIEWER, Invalid),
    ]
    for actor, request, level, refusal in refused:
        with pytest.raises(refusal):
            requests.approve(actor, request, level)
    requests.approve(manager, orders, Level.EDITOR)
    with pytest.raises(NotFound):
        requests.decline(manager, orders, "On second thought")
    with pytest.raises(NotFound):
        requests.withdraw(manager, salaries.pk)
    assert signed_in(people.member).delete(f"/api/v1/requests/{salaries.pk}/").status_code == 204
    assert rules.inbox(principal(people.admin)).count() == 2


def test_an_approval_may_restrict_over_rest_and_on_the_page(people, data):
    admin = signed_in(people.admin)
    asked = requests.ask(principal(people.member), "RAW.Salaries", "Why", days=7)
    body = {"level": "viewer", "masks": {"pay": "hidden"}}
    assert admin.post(f"/api/v1/requests/{asked.pk}/approve/", body, "application/json").json()["applied"]
    assert ask(people.member, "from raw.salaries limit 1") == [[1, "a"]]
    asked.refresh_from_db()
    assert asked.answer.startswith("Restricted Viewer on raw.salaries, until")

    asked = requests.ask(principal(people.other), "raw.salaries", "Why")
    editor = admin.post(f"/workspace/requests/{asked.pk}/approve/", {"level": "restricted", "until": "2999-01-01"}).url
    shown = admin.get(editor).text
    fields = dict.fromkeys(re.findall(r'name="(mask:\w+)"', shown), "clear")
    fields |= dict(re.findall(r'name="(columns|until)" value="(.*?)"', shown)) | {"text": "id = 2"}
    assert admin.post(editor, fields).url == "/workspace/requests/"
    asked.refresh_from_db()
    assert ask(people.other, "select id from raw.salaries") == [[2]] and "until 2999-01-01" in asked.answer


def test_requests_are_limited_replace_each_other_and_lapse(people, data, settings, clock):
    settings.NEKT_DAILY_REQUESTS, member = 2, principal(people.member)
    for resource, reason, days in [("a.b.c", "Why", 1), ("raw; drop", "Why", 1), ("raw", " ", 1), ("raw", "Why", 0)]:
        with pytest.raises(Invalid):
            requests.ask(member, resource, reason, days=days)
    requests.ask(member, "raw", "First")
    latest = requests.ask(member, "RAW", "Second")
    assert list(rules.inbox(principal(people.admin))) == [latest]
    with pytest.raises(Limit, match="NEKT_DAILY_REQUESTS"):
        requests.ask(member, "trusted", "Third")
    clock(days=31)
    assert (rules.status_of(latest), rules.inbox(principal(people.admin)).count()) == ("lapsed", 0)
    requests.ask(member, "trusted", "Third")


def test_a_request_for_a_bare_name_or_for_what_is_made_later_can_be_approved(people, data):
    asked = [requests.ask(principal(people.member), name, "Why") for name in ("orders", "raw.later")]
    load("raw.later")
    for request in asked:
        reply = signed_in(people.admin).post(f"/api/v1/requests/{request.pk}/approve/", {"level": "viewer"})
        assert reply.json()["applied"]
    assert ask(people.member, "select count(*) from raw.orders, raw.later") == [[3]]
