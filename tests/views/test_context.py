import pytest
from playwright.sync_api import expect

from tests import support
from workspace import access
from workspace.actions import catalog, context
from workspace.models.context import ContextDocument


@pytest.fixture
def document(db):
    made = context.create_document(access.operator(), "Pay", "The old secret.")
    return context.update_document(access.operator(), made.pk, content="See @table::raw.salaries.")


def test_an_owner_writes_previews_restores_and_deletes(visit, people, data):
    page = visit(people.owner)
    page.goto("/context/")
    page.get_by_role("link", name="New document").click()
    expect(page.get_by_text("Every member and every token can read this")).to_be_visible()
    page.get_by_label("Name").fill("Revenue")
    page.get_by_label("Content").fill("| a |\n|--:|\n| @table::raw.orders |\n\nNot @table::raw.gone.")
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_text("1 mentioned table was not found")).to_be_visible()
    assert not ContextDocument.objects.exists()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("link", name="raw.orders")).to_be_visible()

    page.get_by_role("link", name="Edit").click()
    page.get_by_label("Content").fill("A mistake.")
    page.get_by_role("button", name="Save").click()
    page.get_by_role("link", name="History").click()
    page.get_by_role("link", name="Version 1").click()
    expect(page.locator("del")).to_have_text("-A mistake.")
    page.get_by_role("button", name="Restore").click()
    expect(page.get_by_text("Version 3, saved")).to_be_visible()
    expect(page.get_by_text("raw.gone (not found)")).to_be_visible()

    page.get_by_role("link", name="Delete").click()
    page.get_by_role("button", name="Delete").click()
    expect(page.get_by_text("No documents yet")).to_be_visible()


def test_a_member_reads_but_gets_no_editor_and_no_history(client, people, document):
    client.force_login(people.member)
    url = f"/context/{document.pk}/"
    assert "Pay" in client.get("/context/").text
    shown = client.get(f"{url}?tab=history").text
    assert "raw.salaries" in shown
    assert "/edit/" not in shown
    assert "/versions/" not in shown
    for refused in ("/context/new/", f"{url}edit/", f"{url}delete/", f"{url}versions/1/"):
        for reply in (client.get(refused), client.post(refused, {"name": "x", "content": "x"})):
            assert reply.status_code == 403
            assert "old secret" not in reply.text
    assert list(ContextDocument.objects.values_list("version", flat=True)) == [2]


def test_a_mention_of_a_hidden_table_looks_like_one_of_a_missing_table(client, people, data, document):
    def flags():
        pages = (client.get(url).text for url in ("/context/", f"/context/{document.pk}/"))
        return [line for text in pages for line in text.splitlines() if "your reach" in line or "salaries" in line]

    client.force_login(people.member)
    hidden = flags()
    support.grant(people.member, "viewer", "raw.salaries")
    assert "your reach" not in str(flags())
    catalog.delete(access.operator(), access.get_table(access.operator(), "raw.salaries"))
    assert flags() == hidden != []
    assert "badge bad" not in str(hidden)


def test_markup_in_a_document_stays_text(client, people):
    text = '<script>a()</script> [x](javascript:a()) ![i](/i.png) @table::"<b>"."<i>"'
    made = context.create_document(access.operator(), "<u>Name</u>", text)
    client.force_login(people.owner)
    for url in ("/context/", f"/context/{made.pk}/", f"/context/{made.pk}/versions/1/"):
        shown = client.get(url).text.partition("<main")[2]
        assert "&lt;u&gt;Name" in shown
        assert not any(markup in shown for markup in ("<script", '"javascript:', "<img", "<b>", "<i>", "<u>"))


def test_a_save_over_an_unseen_version_is_refused_and_keeps_the_text(client, people, document):
    client.force_login(people.admin)
    url, form = f"/context/{document.pk}/edit/", {"name": "Pay", "content": "My long text.", "based_on": 1}
    refused = client.post(url, form)
    assert refused.status_code == 400
    assert all(part in refused.text for part in ("Someone saved version 2", "My long text.", "Save over version 2"))
    assert client.post(url, form | {"over": 2}).status_code == 302
    assert [version.content for version in document.versions.all()][:2] == ["My long text.", document.content]
