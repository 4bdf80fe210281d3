"""The pipeline pages."""

from datetime import UTC, datetime

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from django.utils.html import strip_tags
from playwright.sync_api import expect

from mcpserver.tools import TOOLS
from tests import support
from tests.pipelines.fixtures import *  # noqa: F403
from tests.pipelines.helpers import TOTALS, query, rows, run
from tests.support import follow
from workspace import access
from workspace.access.pipelines import get_pipeline
from workspace.errors import NotFound


def test_an_editor_saves_runs_schedules_and_deletes_a_query(visit, editor, worker):
    page = visit(editor)
    page.goto("/pipelines/")
    follow(page, "New query")
    page.get_by_label("Name").fill("<b>Totals</b>")
    page.get_by_label("Output layer").select_option("trusted")
    page.get_by_label("Output table").fill("totals")
    page.get_by_label("SQL").fill("from raw.salaries")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("alert")).to_contain_text("not found: raw.salaries")
    expect(page.locator("[name=code]")).to_have_value("from raw.salaries")
    expect(page.locator(".fault-mark")).to_be_visible()
    page.get_by_label("SQL").fill(TOTALS)
    page.get_by_role("button", name="Save").click()
    page.get_by_role("button", name="Run now").click()
    expect(page.locator("pre")).to_contain_text("Wrote 2 rows", timeout=60_000)
    page.get_by_role("link", name="<b>Totals</b>").click()
    page.get_by_role("link", name="Schedule").click()
    page.get_by_role("textbox", name="Schedule").fill("0 6 * * *")
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".facts")).to_contain_text("0 6 * * * UTC")
    page.get_by_role("link", name="Delete").click()
    page.get_by_role("button", name="Delete").click()
    expect(page.get_by_text("No pipelines yet")).to_be_visible()
    assert len(rows("trusted.totals")) == 2


def test_a_notebook_is_edited_and_its_run_canceled(client, editor, boxed):
    client.force_login(editor)
    form = {
        "name": "Book",
        "output_layer": "trusted",
        "output_table": "out",
        "timezone": "UTC",
        "code": "pass",
    }
    at = client.post("/pipelines/new/notebook/", form | {"input_tables": "orders, raw.customers,"}).url
    assert 'value="raw.orders, raw.customers"' in client.get(at + "edit/").text
    assert client.post(at + "edit/", form | {"name": "Tome", "code": "print('<i>')\r\n"}).url == at
    assert "<pre>print(&#x27;&lt;i&gt;&#x27;)\n</pre>" in client.get(at + "?tab=code").text
    waiting = client.post(at + "runs/").url
    assert "Canceled by member@example.com" in client.post(waiting + "cancel/", follow=True).text


@pytest.mark.parametrize(("sees", "read", "write"), [("trusted.customer_orders", 404, 404), ("trusted", 200, 403)])
def test_who_is_refused(client, people, editor, sees, read, write):
    ran = run(editor, query(editor))
    support.grant(people.other, "viewer", "raw")
    support.grant(people.other, "viewer", sees)
    client.force_login(people.other)
    at = f"/pipelines/{ran.pipeline.slug}/"
    shown = [client.get(at + path) for path in ("", "?tab=code", "?tab=lineage", f"runs/{ran}/")]
    assert {one.status_code for one in shown} == {read} and "Run now" not in shown[0].text
    changes = ("edit/", "schedule/", "delete/", "runs/", f"runs/{ran}/cancel/")
    assert {client.post(at + path).status_code for path in changes} == {write}
    assert ("Totals" in client.get("/pipelines/").text) == (read == 200)
    assert client.get("/pipelines/new/query/").status_code == 403


def test_lineage_leaves_out_what_the_viewer_cannot_see(client, people, editor):
    first = query(editor)
    query(people.owner, "from trusted.totals, raw.salaries", "Payroll", "middle")
    query(editor, "from trusted.middle, raw.orders", "Last", "last")
    query(editor, "from raw.customers", "Apart", "apart")

    def drawn(user, path):
        client.force_login(user)
        response = client.get(f"/pipelines/{path}?tab=lineage")
        assert user == people.owner or not ("salaries" in response.text or "Payroll" in response.text)
        return {node.end.name.partition(".")[2]: node.column for node in response.context["picture"].nodes}

    assert drawn(people.owner, f"{first.slug}/") == {"orders": 0, "totals": 1, "middle": 2, "last": 3}
    assert drawn(editor, f"{first.slug}/") == {"orders": 0, "totals": 1}
    assert drawn(editor, "") == {"orders": 0, "customers": 0, "middle": 0, "totals": 1, "last": 1, "apart": 1}
    assert drawn(people.owner, "")["salaries"] == 0


def test_the_number_of_queries_does_not_grow(client, people, editor):
    client.force_login(editor)
    first = query(editor)

    def counts():
        run(editor, first)
        found = []
        for path in ("", "?tab=lineage", f"{first.slug}/", f"{first.slug}/?tab=lineage"):
            with CaptureQueriesContext(connection) as seen:
                assert client.get(f"/pipelines/{path}").status_code == 200
            found.append(len(seen))
        return found

    few = counts()
    for number, author in enumerate([editor, people.owner, people.admin]):
        run(author, query(author, "from trusted.totals, raw.customers", f"P{number}", f"t{number}"))
    assert counts() == few


def test_only_an_agent_is_told_the_name_of_a_tool(client, editor):
    client.force_login(editor)
    form = {"name": "P", "output_layer": "trusted", "output_table": "p", "timezone": "UTC", "dialect": "duckdb"}
    merges = [form | {"code": "select 1 as id", "mode": "merge", "merge_keys": keys} for keys in ("", "other")]
    refusals = [client.post("/pipelines/new/query/", merge).context["form"].fault.text for merge in merges]
    assert all("key columns" in text for text in refusals)
    missing = client.get("/pipelines/nothing/").text
    assert "was not found" in missing
    assert [name for name in TOOLS if name in missing + client.get("/sql/").text] == []
    with pytest.raises(NotFound, match="list_pipelines shows"):
        get_pipeline(access.authenticate(support.new_token(editor)), "nothing")


def test_the_next_runs_are_in_the_chosen_zone_across_a_change_of_its_clocks(client, people, clock):
    clock(seconds=(datetime(2026, 3, 6, 12, tzinfo=UTC) - timezone.now()).total_seconds())
    client.force_login(people.member)

    def shown(schedule, zone="america/new_york"):
        reply = client.get("/pipelines/-/next-runs/", {"schedule": schedule, "timezone": zone})
        assert reply.status_code == 200
        return " ".join(strip_tags(reply.text).split())

    assert "At 06:00 every day" in shown("0 6 * * *")
    assert "Sat 7 Mar 2026, 06:00 EST Sun 8 Mar 2026, 06:00 EDT" in shown("0 6 * * *")
    assert "Wed 1 Apr 2026, 00:00" in shown("@monthly", "Asia/Kolkata")
    assert "the 31st day" in shown("0 6 31 * *") and "the 12th day" in shown("0 6 12 * *")
    assert "does not start by the clock" in shown("")
    assert "is not valid" in shown("0 6 *") and "is not a time zone" in shown("0 6 * * *", "Mars")
