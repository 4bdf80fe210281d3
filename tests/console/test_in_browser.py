"""The console and the editor, by keys and clicks. A script error or a breach of the policy fails a test."""

import pytest
from django.contrib.sessions.models import Session
from playwright.sync_api import expect

from tests import support
from tests.console.test_results import ENDLESS
from tests.views.test_safety import GRAVE_FAULTS
from workspace.models import Event
from workspace.models.pipelines import Pipeline

AXE = support.ROOT / "tests/clients/node_modules/axe-core/axe.min.js"


def code(page):
    return page.locator("textarea[data-language]")


def accept(page, typed, offer):
    page.keyboard.type(typed)
    expect(page.locator(".ace_autocomplete .ace_selected")).to_contain_text(offer)
    page.keyboard.press("Tab")


def test_from_an_empty_editor_to_a_chart_an_export_and_a_pipeline(visit, people, data):
    if not AXE.exists():
        pytest.skip("needs axe-core: npm install --prefix tests/clients")
    support.load("raw.Order Lines", """select range % 3 as kind, range as "Unit Price" from range(1200)""")
    page = visit(people.owner, reduced_motion="reduce")
    page.add_init_script(path=AXE)
    page.goto("/sql/")
    page.get_by_label("SQL").focus()
    accept(page, "from raw.order", "Order Lines")
    accept(page, " l select l.un", "Unit Price")
    page.keyboard.type(", knid ")
    page.keyboard.press("Control+Enter")
    expect(page.locator(".fault-mark")).to_be_visible()
    assert page.evaluate(GRAVE_FAULTS) == []
    page.get_by_role("button", name="Go to line 1").click()
    page.keyboard.press("Shift+End")
    page.get_by_role("button", name="Inside raw").click()
    page.get_by_role("button", name="Inside Order Lines").click()
    page.get_by_role("button", name="kind").click()
    sql = 'from raw."Order Lines" l select l."Unit Price", kind'
    expect(code(page)).to_have_value(sql)
    for key in ("Escape", "Tab"):
        page.keyboard.press(key)
    expect(page.get_by_role("button", name="Run")).to_be_focused()

    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_contain_text("1,200 rows")
    heading = page.locator(".sheet th", has_text="Unit Price")
    for order in ("ascending", "descending"):
        heading.locator("button").click()
        expect(heading).to_have_attribute("aria-sort", order)
    page.locator(".pager").get_by_text("Next rows").click()
    expect(page.locator(".sheet td").first).to_have_text("199")
    with page.expect_download() as download:
        page.get_by_role("button", name="CSV").click()
    assert download.value.path().read_text("utf-8-sig").split("\n")[:2] == ['"Unit Price","kind"', "1199,2"]
    page.emulate_media(color_scheme="dark")
    assert page.evaluate(GRAVE_FAULTS) == []
    page.get_by_role("button", name="Chart").click()
    expect(page.get_by_role("img", name="A bar chart of kind by Unit Price").locator("rect")).to_have_count(200)

    page.get_by_role("link", name="Save as pipeline").click()
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_role("heading", name="Result")).to_contain_text("the first 100 rows")
    page.get_by_label("Name", exact=True).fill("Lines")
    page.get_by_label("Output layer").select_option("trusted")
    page.get_by_label("Output table").fill("lines")
    page.get_by_label("Repeat").select_option("weekly")
    page.get_by_label("Time zone").fill("Asia/Tokyo")
    page.get_by_label("SQL").fill(sql := f"{sql} -- edited")
    page.reload()
    page.get_by_role("link", name="Cancel").click()
    page.go_back()
    expect(page.get_by_label("Repeat")).to_have_value("weekly")
    expect(page.locator(".next-runs li").first).to_contain_text("06:00 JST")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("heading", name="Lines")).to_be_visible()
    saved = Pipeline.objects.get()
    assert (saved.version.code, saved.schedule, saved.timezone) == (sql, "0 6 * * 1", "Asia/Tokyo")
    page.goto("/pipelines/new/query/")
    expect(page.get_by_role("button", name="Preview")).to_be_visible()
    expect(code(page)).to_have_value("")


def test_a_query_is_canceled_and_outlasts_a_refresh_and_its_session_but_not_its_writer(visit, people):
    page = visit(people.member)
    page.goto("/sql/")
    page.get_by_label("SQL").fill(ENDLESS)
    page.reload()
    page.get_by_role("button", name="Run").click()
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_role("alert")).to_contain_text("canceled")
    assert Event.objects.get(outcome="canceled").sql == ENDLESS
    page.get_by_label("SQL").fill("select 1")
    expect(code(page)).to_have_value("select 1")
    page.get_by_role("button", name="History").click()
    page.get_by_role("button", name="hash(range)").click()
    expect(code(page)).to_have_value(ENDLESS)

    Session.objects.all().delete()
    page.get_by_role("button", name="Run").click()
    expect(page.get_by_role("alert")).to_contain_text("Your session has ended")

    def sign_in(user):
        Session.objects.all().delete()
        with page.context.new_page() as tab:
            tab.goto("/login/")
            tab.get_by_label("Email").fill(user.email)
            tab.get_by_label("Password").fill(support.PASSWORD)
            tab.keyboard.press("Enter")
            tab.wait_for_url("**/catalog/")

    sign_in(people.member)
    page.get_by_label("SQL").fill("from range(7)")
    page.keyboard.press("Control+Enter")
    expect(page.get_by_role("status")).to_contain_text("7 rows")
    sign_in(people.other)
    page.get_by_role("button", name="Run").click()
    expect(page.get_by_role("alert")).to_contain_text("Your session has ended")
    page.reload()
    expect(page.locator(".panel")).to_be_visible()
    expect(code(page)).to_have_value("")
    assert "range" not in page.evaluate("JSON.stringify(sessionStorage)")
