"""Whole tasks, done by clicking."""

from playwright.sync_api import expect

from benchmarks import company
from tests.support import PASSWORD, add_group, add_user, follow, grant, load
from tests.views.test_browser import make_token
from workspace import access
from workspace.access import overview
from workspace.actions import links
from workspace.models import Group, Level, Table
from workspace.models.context import ContextDocument

COUNT_CLICKS = (
    """addEventListener("pointerdown", () => { sessionStorage.clicks = +(sessionStorage.clicks ?? 0) + 1 }, true)"""
)


def test_from_an_empty_workspace_to_the_first_call_of_a_colleagues_agent(visit, agent):
    page = visit()
    page.goto(links.setup_link())
    page.get_by_label("Email").fill("first@example.com")
    page.get_by_label("New password").fill("a long new password")
    page.keyboard.press("Enter")
    steps = page.get_by_role("region", name="First steps")
    expect(steps).to_contain_text("0 of 5")
    steps.get_by_role("button", name="Add sample data").click()
    expect(steps).to_contain_text("1 of 5")
    steps.get_by_role("link", name="Make an invitation").click()
    page.get_by_label("Email").fill("second@example.com")
    page.get_by_role("button", name="Create invitation").click()
    colleague = visit()
    colleague.goto(page.locator("#link").inner_text())
    colleague.get_by_label("New password").fill("another long password")
    colleague.keyboard.press("Enter")
    expect(colleague.locator("#whom-to-ask")).to_contain_text("first@example.com")
    expect(colleague.get_by_role("region", name="First steps")).to_have_count(0)

    follow(page, "Close")
    follow(page, "Choose who reaches what")
    page.get_by_role("button", name="second@example.com").click()
    page.get_by_label("Own grant: sample.orders").select_option("Viewer")
    page.get_by_role("button", name="Review").click()
    expect(page.locator("#gains")).to_contain_text("second@example.com")
    page.get_by_role("button", name="Confirm").click()
    expect(page.get_by_role("status")).to_contain_text("1 grant is changed")
    page.get_by_role("link", name="Catalog").click()
    expect(steps).to_contain_text("3 of 5")

    colleague.get_by_role("link", name="MCP Server").click()
    colleague.get_by_text("Cursor", exact=True).click()
    expect(colleague.locator("#clients pre:visible")).to_contain_text("Bearer YOUR_TOKEN")
    second = agent(make_token(colleague))
    assert second.names("tables") == ["sample.orders"]
    assert second.rows("select count(*) from sample.orders") == [[2000]]
    expect(steps).to_contain_text("All set")
    expect(steps).to_contain_text("The agent of second@example.com")
    steps.get_by_role("button", name="Hide").click()
    expect(steps).to_have_count(0)


def test_granting_20_of_60_long_named_tables_to_3_of_30_groups_takes_under_15_clicks(visit, people):
    company.grow(load("raw.first"), tables=59, groups=30, members=0, grants=30)
    for group in Group.objects.filter(name__startswith="Team"):
        grant(group, "none", "layer_0")
        Group.objects.filter(pk=group.pk).update(name=f"Marketing Analytics and Customer Insight, {group.name}")
    for at, table in enumerate(Table.objects.order_by("pk")[1:]):
        table.name = f"marketing_campaign_attribution_by_region_and_channel_{at:02}"
        table.save()
    page = visit(people.owner)
    page.add_init_script(COUNT_CLICKS)
    page.reload()
    follow(page, "Permissions")
    for number in (3, 17, 28):
        page.get_by_label(f"Pick Marketing Analytics and Customer Insight, Team {number}", exact=True).check()
    expect(page.locator("#list h2")).to_contain_text("Team 28")
    page.get_by_role("checkbox", name="channel_25").click()
    page.get_by_role("checkbox", name="channel_44").click(modifiers=["Shift"])
    page.get_by_role("button", name="Viewer", exact=True).click()
    page.get_by_role("button", name="Review").click()
    expect(page.get_by_role("dialog")).to_contain_text("Change 60 grants?")
    assert overview.listed(access.operator()).count() == 0
    page.get_by_role("button", name="Confirm").click()
    expect(page.get_by_role("status")).to_contain_text("60 grants are changed")
    expect(page.get_by_role("row", name="channel_44")).to_be_in_viewport()
    assert int(page.evaluate("sessionStorage.clicks")) == 9
    held = overview.resolve(overview.listed(access.operator())[:])
    assert {(one.holder.name.split()[-1], int(one.resource.name[-2:]), one.level) for one in held} == {
        (group, table, Level.VIEWER) for group in ("3", "17", "28") for table in range(25, 45)
    }


def test_a_list_that_is_drawn_again_stays_where_it_was_scrolled(visit, people):
    company.grow(load("raw.first"), tables=60, groups=30, members=0, grants=30)
    page = visit(people.owner)
    page.goto("/workspace/permissions/")
    pick = page.get_by_label("Pick Team 25", exact=True)
    pick.focus()
    place, box = pick.bounding_box(), pick.element_handle()
    pick.press("Space")
    expect(page.locator("#list h2")).to_contain_text("Team 25")
    assert box.bounding_box() == place  # the same box: a new one could lose a click

    row = page.locator("[data-select]").nth(25)
    row.focus()
    place = row.bounding_box()
    page.locator("#sides").dispatch_event("refresh")
    expect(row).not_to_be_focused()  # it is a new row
    assert row.bounding_box() == place

    page.get_by_role("region", name="Pick").get_by_role("searchbox").fill("Team 17")
    expect(page.locator("#picks li")).to_have_text(["Team 25", "Team 17"])
    expect(pick).to_be_checked()
    pick.press("Space")
    expect(page.locator("#picks li")).to_have_text(["Team 17"])
    expect(page.get_by_label("Pick Team 17")).not_to_be_focused()  # another Space must not pick what moved up


def test_a_search_and_the_next_page_are_shown_from_their_top(visit, people):
    company.grow(load("raw.first"), tables=200, groups=30, members=0, grants=30)
    page = visit(people.owner)
    page.goto("/workspace/permissions/?by=holder&pick=group:Team 9")
    page.get_by_role("region", name="Pick").get_by_role("searchbox").fill("Team")
    expect(page.get_by_label("Pick Team 0")).to_be_in_viewport()
    page.wait_for_url("**who=Team**")
    page.get_by_role("button", name="Next").click()
    expect(page.get_by_role("button", name="Previous")).to_be_attached()
    expect(page.locator("[data-key]").first).to_be_in_viewport()
    expect(page.get_by_role("region", name="Levels")).to_be_focused()


def test_changes_outlast_a_search_and_many_members_join_a_group_at_once(visit, people, data):
    group, page = add_group("Sales"), visit(people.admin)
    for name in ("rep1", "rep2", "clerk"):
        add_user(name)
    page.goto(f"/workspace/groups/{group.pk}/")
    page.get_by_role("link", name="Add members").click()
    page.get_by_role("dialog").get_by_label("Search members").fill("rep")
    page.get_by_role("button", name="Tick all shown").click()
    page.get_by_label("Or paste emails").fill("A Member <MEMBER@example.com>; nobody@example.com")
    page.get_by_role("button", name="Add", exact=True).click()
    expect(page.get_by_role("alert")).to_contain_text("no member 'nobody@example.com'. Nobody was added")
    page.get_by_label("Or paste emails").fill("A Member <MEMBER@example.com>")
    page.get_by_role("button", name="Add", exact=True).click()
    expect(page.get_by_role("status")).to_contain_text("3 members are in Sales")

    follow(page, "Grant access")
    page.get_by_label("Own grant: raw.orders").select_option("Editor")
    page.get_by_label("Search layers, tables and volumes").fill("contracts")
    expect(page.get_by_label("Own grant: raw.orders")).to_have_count(0)
    page.get_by_label("Own grant: raw/contracts").select_option("Viewer")
    page.get_by_role("link", name="Sales on raw/contracts").click()  # it would lose the changes, so it asks first
    page.get_by_label("Own grant: raw/contracts").press("Control+Enter")
    page.keyboard.press("Enter")
    expect(page.locator("#gains")).to_contain_text("3 members gain access")
    page.get_by_role("button", name="Confirm").click()
    expect(page.get_by_role("status")).to_contain_text("2 grants are changed")


def test_finding_a_column_from_the_keyboard_and_describing_it_in_place(visit, people, data):
    page = visit(people.owner)
    page.keyboard.press("Control+k")
    page.keyboard.type("raw.orders.customer_id")
    expect(page.get_by_role("dialog").get_by_role("heading")).to_have_text(["Columns"])
    with page.expect_navigation():
        page.keyboard.press("Enter")
    page.get_by_role("button", name="description of customer_id").click()
    expect(page.get_by_label("Description of customer_id", exact=True)).to_be_focused()
    page.keyboard.type("Dropped")
    page.keyboard.press("Escape")
    page.get_by_role("button", name="description of customer_id").click()
    page.get_by_label("Description of customer_id", exact=True).fill("Who/what <b>bought</b>")
    page.keyboard.type("/")
    page.keyboard.press("Control+Enter")
    expect(page.locator("td .lines")).to_have_text("Who/what <b>bought</b>/")
    assert "Who/what <b>bought</b>/" in str(access.get_table(access.operator(), "raw.orders").columns)


def test_a_part_answers_keys_and_clicks_from_the_moment_that_it_is_shown(visit, people, data):
    page = visit(people.owner)
    page.clock.install(time=0)
    page.goto("/catalog/raw.orders/")
    page.clock.pause_at(3600)  # a busy browser serves keys and clicks before its timers
    edit = page.get_by_role("button", name="description of customer_id")
    field = page.get_by_label("Description of customer_id", exact=True)
    edit.click()
    field.press("Escape")
    edit.click()
    expect(field).to_be_focused()


def test_an_ended_session_and_a_stale_form_lose_nothing_that_was_typed(visit, people):
    page = visit(people.owner)
    page.goto("/context/new/")
    page.get_by_label("Name").fill("Revenue")
    page.get_by_label("Content", exact=True).fill("An hour of work")
    page.context.clear_cookies(name="sessionid")
    page.get_by_role("button", name="Save", exact=True).click()
    with page.expect_popup() as popup:
        page.get_by_role("link", name="Sign in again").click()
    popup.value.get_by_label("Email").fill(people.owner.email)
    popup.value.get_by_label("Password").fill(PASSWORD)
    popup.value.get_by_role("button", name="Sign in").click()
    popup.value.wait_for_url("**/catalog/")
    popup.value.close()
    page.keyboard.press("Escape")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("article")).to_have_text("An hour of work")
    assert ContextDocument.objects.count() == 1

    page.goto("/workspace/groups/")
    page.get_by_role("link", name="New group").click()
    page.get_by_label("Name").fill("Sales")
    page.context.clear_cookies(name="csrftoken")
    page.get_by_role("button", name="Create group").click()
    expect(page.get_by_text("This page was out of date")).to_be_visible()
    page.get_by_role("button", name="Back to the page").click()
    page.get_by_role("button", name="Create group").click()
    expect(page.get_by_role("status")).to_contain_text("Group Sales is created")
    page.wait_for_load_state()

    page.get_by_role("link", name="Rename").click()
    page.get_by_label("Name", exact=True).fill("Sales EMEA")
    page.context.clear_cookies(name="sessionid")
    page.get_by_role("button", name="Rename").click()
    expect(page.get_by_text("Your session has ended")).to_be_visible()
    page.get_by_role("button", name="Back to the page").click()
    expect(page.get_by_label("Name", exact=True)).to_have_value("Sales EMEA")
