"""The scenarios of docs/access.md by clicking, while a connected MCP client sees each change."""

from playwright.sync_api import expect

from tests.support import add_group, follow, grant
from workspace.actions import links

TABLE = "trusted.customer_orders"


def set_level(page, level):
    dialog = page.get_by_role("dialog")
    dialog.get_by_label(f"{level}:").check()
    dialog.get_by_role("button", name="Save").click()
    return dialog


def make_token(page, table=None):
    page.get_by_role("link", name="MCP Server").first.click()
    page.get_by_role("link", name="New token").click()
    page.get_by_label("Name").fill("Report" if table else "Laptop")
    if table:
        page.get_by_label("Scoped:").check()
        expect(page.get_by_label("Read-only")).to_be_checked()
        with page.expect_response("**/picker/"):
            page.get_by_label("Search tables").fill("customer_o")
        page.get_by_label(table).check()
    page.get_by_role("button", name="Create token").click()
    secret = page.locator("#secret").inner_text()
    page.reload()
    expect(page.locator("#secret")).to_have_count(0)
    return secret


def test_a_grant_in_the_grid_reaches_a_token_that_already_exists(visit, agent, people, data):
    member, page = agent(make_token(visit(people.member))), visit(people.owner)
    assert member.names("layers") == []
    follow(page, "Permissions")
    page.get_by_role("button", name="member@example.com").click()
    page.get_by_role("link", name="member@example.com on raw: none").click()
    set_level(page, "Viewer")
    expect(page.get_by_role("link", name="member@example.com on raw: Viewer, direct")).to_be_visible()
    expect(page.get_by_role("link", name="member@example.com on raw.orders: Viewer, inherited")).to_be_visible()
    assert (member.names("layers"), member.names("volumes")) == (["raw"], ["raw/contracts"])
    assert member.rows("select count(*) from raw.orders") == [[3]]
    assert member.ok("get_relevant_tables_ddl", question="orders")["tables"][0] == "raw.orders"
    assert member.rows(member.ok("generate_sql", question="How many customers are there?")["sql"]) == [[2]]


def test_a_revoke_is_previewed_and_leaves_a_scoped_token_stale_until_it_is_edited(visit, agent, people, data):
    grant(people.member, "viewer", TABLE)
    own, page = visit(people.member), visit(people.owner)
    member, scoped = agent(make_token(own)), agent(make_token(own, TABLE))
    page.goto(f"/catalog/{TABLE}/?tab=permissions")
    page.locator("#grants").get_by_role("link", name="Change").click()
    dialog = set_level(page, "None")
    expect(dialog.locator("#losses")).to_contain_text("member@example.com")
    expect(dialog.locator("#stale")).to_contain_text("Report")
    assert member.names("tables") == [TABLE]
    dialog.get_by_role("button", name="Revoke").click()
    expect(page.locator("main #stale")).to_contain_text(f"Report of member@example.com still reads {TABLE}")
    assert member.names("tables") == member.ok("get_relevant_tables_ddl", question="customer orders")["tables"] == []
    assert (
        member.code("execute_sql", sql_query=f"from {TABLE}")
        == member.code("get_table_preview", table_name=TABLE)
        == "not_found"
    )
    assert scoped.rows(f"select count(*) from {TABLE}") == [[2]]
    own.goto("/mcp-server/")
    expect(own.get_by_text("Stale")).to_be_visible()
    own.get_by_role("button", name=f"Remove {TABLE} from Report").click()
    expect(own.get_by_role("status")).to_contain_text("no longer in the scope")
    assert scoped.code("execute_sql", sql_query=f"from {TABLE}") == "not_found"


def test_another_group_keeps_access_and_the_pages_name_it(visit, agent, people, data):
    for name in ("Sales", "Support"):
        grant(add_group(name, people.member), "viewer", "raw")
    member, page = agent(people.member), visit(people.admin)
    follow(page, "Permissions")
    follow(page, "By layer, table or volume")
    page.get_by_role("button", name="raw", exact=True).click()
    page.get_by_label("Own grant: Sales").select_option("None")
    page.get_by_role("button", name="Review").click()
    expect(page.locator("#kept")).to_contain_text("through group Support")
    page.get_by_role("button", name="Confirm").click()
    expect(page.get_by_role("link", name="Sales on raw: none")).to_be_visible()
    page.get_by_role("link", name="Members").click()
    page.get_by_role("link", name="member@example.com").click()
    expect(page.get_by_role("row", name="raw.orders")).to_contain_text("Viewer on layer raw through group Support")
    assert [one["name"] for one in member.ok("explain_access", resource="raw.orders")["reasons"]] == ["Support"]
    page.get_by_role("link", name="Support").click()
    page.get_by_role("link", name="Remove").click()
    page.get_by_role("dialog").get_by_role("button", name="Remove").click()
    expect(page.get_by_role("status")).to_contain_text("no longer in Support")
    assert member.names("tables") == []


def test_a_first_day_from_the_setup_link_to_a_colleagues_query(visit, data, tmp_path):
    page = visit()
    page.goto(links.setup_link())
    page.get_by_label("Email").fill("first@example.com")
    page.get_by_label("New password").fill("a long new password")
    page.keyboard.press("Enter")
    page.get_by_role("link", name="Members").click()
    page.get_by_role("link", name="Invite a member").click()
    expect(page.get_by_label("Email")).to_be_focused()
    page.keyboard.type("first@example.com\n")
    expect(page.get_by_role("alert")).to_contain_text("already a member")
    page.get_by_label("Email").fill("second@example.com")
    page.keyboard.press("Enter")
    colleague = visit(viewport={"width": 390, "height": 800})
    colleague.goto(page.locator("#link").inner_text())
    colleague.get_by_label("New password").fill("another long password")
    colleague.keyboard.press("Enter")
    expect(colleague.get_by_text("No data is shared with you yet")).to_be_visible()

    page.goto("/catalog/raw/?tab=permissions")
    page.get_by_role("link", name="Grant access").click()
    page.get_by_label("Group or member").fill("second@example.com")
    set_level(page, "Editor")
    expect(page.get_by_role("status")).to_contain_text("is Editor on raw")
    (file := tmp_path / "notes.txt").write_text("Hello")
    colleague.goto("/catalog/raw/contracts/")
    colleague.get_by_role("link", name="Upload a file").click()
    colleague.get_by_label("File", exact=True).set_input_files(file)
    colleague.get_by_role("button", name="Upload").click()
    with colleague.expect_download() as download:
        colleague.get_by_role("row", name="notes.txt").get_by_role("link", name="Download").click()
    assert download.value.path().read_text() == "Hello"
    colleague.get_by_role("button", name="Menu").click()
    follow(colleague, "SQL console")
    colleague.get_by_label("SQL").fill("select name from customers order by id")
    colleague.keyboard.press("Control+Enter")
    expect(colleague.get_by_role("cell", name="Conceição")).to_be_visible()
    colleague.get_by_label("SQL").fill("from range(1500)")
    colleague.get_by_role("button", name="Run").click()
    colleague.get_by_role("button", name="Next rows").click()
    expect(colleague.get_by_role("status")).to_contain_text("500 rows")
    colleague.get_by_label("SQL").fill("from nowhere")
    colleague.get_by_role("button", name="Run").click()
    expect(colleague.get_by_role("alert")).to_contain_text("not found: nowhere")
    page.goto("/catalog/raw/")
    page.get_by_role("searchbox").fill("sal")
    expect(page.get_by_role("row")).to_have_count(2)
