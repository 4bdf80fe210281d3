"""History, the trash and renaming, in the browser and over REST."""

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from playwright.sync_api import expect

from tests.pipelines.helpers import query, rows
from tests.support import grant, load, new_token
from workspace import access
from workspace.actions import context


def test_a_wrong_file_takes_a_tick_and_is_rolled_back(visit, people, data, tmp_path):
    query(people.owner, "from raw.customers", name="Copies")
    context.create_document(access.operator(), "Glossary", "@table::raw.customers")
    (tmp_path / "cities.csv").write_text("city\nBelém\n")
    page = visit(people.owner)
    page.goto("/catalog/-/load/?table=raw.customers")
    page.locator("[type=file]").set_input_files(tmp_path / "cities.csv")
    expect(page.get_by_role("cell", name="Belém")).to_be_visible()
    page.get_by_role("button", name="Load", exact=True).click()
    for text in ("2 → 1", "id, name", "city", "Copies", "Glossary"):
        expect(page.locator("#confirm")).to_contain_text(text)
    assert len(rows("raw.customers")) == 2
    page.get_by_label("This is the right file").check()
    page.get_by_role("button", name="Load", exact=True).click()
    page.get_by_role("link", name="History").click()
    assert rows("raw.customers") == [["Belém"]]
    page.get_by_role("link", name="Roll back to version 1").click()
    page.get_by_role("button", name="Roll back").click()
    expect(page.get_by_text("rolled back to version 1")).to_be_visible()
    assert len(rows("raw.customers")) == 2


def test_a_table_is_moved_deleted_and_undeleted(visit, people, data):
    grant(people.member, "viewer", "trusted")
    page = visit(people.owner)
    dialog = page.get_by_role("dialog")
    page.goto("/catalog/raw.salaries/")
    page.get_by_role("link", name="Rename").click()
    dialog.get_by_label("Layer").select_option("trusted")
    dialog.get_by_role("button", name="Continue").click()
    expect(dialog).to_contain_text("Who gains access")
    expect(dialog).to_contain_text("member@example.com")
    dialog.get_by_role("button", name="Rename").click()
    page.wait_for_url("**/trusted.salaries/")
    page.get_by_role("link", name="Delete").click()
    dialog.get_by_label("Type its name").fill("salaries")
    dialog.get_by_role("button", name="Delete").click()
    page.wait_for_url("**/catalog/trusted/")
    page.get_by_role("link", name="Trash").click()
    page.get_by_role("link", name="Undelete trusted.salaries").click()
    expect(dialog).to_contain_text("member@example.com")
    dialog.get_by_role("button", name="Undelete").click()
    expect(page.get_by_text("trusted.salaries is back.")).to_be_visible()
    assert len(rows("trusted.salaries")) == 2


def test_a_confirmation_holds_only_for_what_was_on_the_screen(people, data, client):
    client.force_login(people.owner, "django.contrib.auth.backends.ModelBackend")
    url, form = "/catalog/-/rename/?resource=raw.salaries", {"name": "pay", "layer": "trusted"}
    seen = client.post(url, form).context["outcome"].fingerprint
    grant(people.member, "viewer", "trusted")
    assert "Nothing was done" in client.post(url, form | {"seen": seen}).text
    sent = client.post("/catalog/-/load/", {"file": SimpleUploadedFile("a.csv", b"a\n1\n")})
    url, form = f"{sent.url}load/", {"layer": "raw", "table": "salaries", "mode": "replace"}
    form["seen"] = client.post(url, form).context["seen"]
    assert "Nothing has been loaded" in client.post(url, form).text  # with no tick
    load("raw.salaries", "select 5")
    assert "Nothing has been loaded" in client.post(url, form | {"deliberate": "on"}).text
    assert rows("raw.salaries") == [[5]]
    client.post(f"{sent.url}discard/")


def test_all_of_it_over_rest(people, data):
    grant(people.member, "viewer", "trusted")
    rest = Client(headers={"Authorization": f"Bearer {new_token(people.admin, api_access=True)}"})

    def post(url, **body):
        reply = rest.post(f"/api/v1/{url}", body, "application/json")
        assert reply.status_code == 200, reply.text
        return reply.json()

    def send(text, query="", **fields):
        file = SimpleUploadedFile("a.csv", text.encode())
        return rest.post(f"/api/v1/loads/{query}", {"file": file, "table": "raw.customers", **fields}).json()

    assert send("id,name\n2,Bia\n", merge_on="id")["rows_replaced"] == 1
    assert send("city\nBelém\n", "?preview=true")["changes"][0]["removed"] == ["id", "name"]
    assert [one["how"] for one in rest.get("/api/v1/tables/raw.customers/history/").json()["results"]] == [
        "merge",
        "load",
    ]
    assert post("tables/raw.customers/rollback/")["number"] == 3
    for query_string, applied in (("?preview=true", False), ("", True)):
        outcome = post(f"tables/raw.customers/rename/{query_string}", name="trusted.people")
        assert (outcome["applied"], outcome["gains"][0]["user"]) == (applied, "member@example.com")
    assert "no preview" in rest.delete("/api/v1/tables/trusted.people/?preview=true&for_good=true").text
    rest.patch("/api/v1/tables/raw.orders/", {"description": "Unsaved", "columns": {"no": "x"}}, "application/json")
    assert rest.get("/api/v1/tables/raw.orders/").json()["description"] == ""
    rest.delete("/api/v1/tables/trusted.people/")
    rest.delete("/api/v1/tables/raw.orders/?for_good=true")
    [entry] = rest.get("/api/v1/trash/").json()["results"]
    assert post(f"trash/{entry['id']}/undelete/")["name"] == entry["name"] == "trusted.people"
    assert rows("trusted.people") == [[1, "Conceição"], [2, "Zoë"]]
