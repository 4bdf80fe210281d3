"""The one search, and the manual."""

import io
import re

import pytest

from tests.restrictions.helpers import restrict
from tests.support import add_group, load, words
from workspace import access
from workspace.actions import context, volumes
from workspace.actions.pipelines import Draft
from workspace.discovery import lookup, manual_pages
from workspace.pipelines import definitions


@pytest.fixture
def staff(people):
    return load("hr.staff", "select 1 as wage, 'May' as hired")


def test_search_finds_each_kind_and_nothing_hidden(people, staff):
    def found(user, text):
        return {
            one.kind.label: [hit.name for hit in one.hits] for one in lookup.everything(access.for_user(user), text, 5)
        }

    operator = access.operator()
    load("hr.wage_bands", "select 1 as wage_band")
    volumes.create_volume(operator, "hr/wage_slips")
    volumes.add_file(operator, "hr/wage_slips", "WAGES.pdf", io.BytesIO())
    context.create_document(operator, "Pay", "A wage is monthly.")
    add_group("Wage office")
    definitions.save_query(access.for_user(people.owner), Draft("Wage sums", "hr", "sums"), "select 1", "duckdb")
    assert found(people.owner, "wage") == {
        "Tables": ["hr.wage_bands"],
        "Columns": ["wage", "wage_band"],
        "Volumes": ["hr/wage_slips"],
        "Files": ["WAGES.pdf"],
        "Documents": ["Pay"],
        "Pipelines": ["Wage sums"],
        "Groups": ["Wage office"],
    }
    load("hr.towns", 'select 1 as "Ação ""x"" (a|b)"')
    for text in ("ação", "AÇÃO", "ÇÃO ação", '"x"', "(a|b"):
        assert found(people.owner, text) == {"Columns": ['Ação "x" (a|b)']}, text
    assert found(people.owner, "other@") == {"Members": ["other@example.com"]}
    restrict(people.member, "hr.staff", "", wage="hidden")
    assert found(people.member, "wage") == {"Documents": ["Pay"]}
    assert found(people.member, "staff.hired") == {"Columns": ["hired"]}
    assert found(people.member, "other@") == found(people.member, "varchar") == found(people.other, "hr") == {}


def test_the_catalogs_first_page_searches_everything(client, people, data):
    client.force_login(people.owner)
    assert "raw.orders" in client.get("/catalog/", {"q": "orders"}).text
    assert "Nothing that you can reach matches" in words(client.get("/catalog/", {"q": "zebra"}))


def test_every_link_in_the_manual_leads_to_a_page_and_a_heading_of_it(client, people):
    pages = manual_pages.pages()
    for page in pages.values():
        for address in re.findall(r'href="(?!https?:)([^"]*)"', page.html):
            path, _, anchor = address.partition("#")
            target = pages[path.removeprefix("/manual/").strip("/") or page.name]
            assert not anchor or f'id="{anchor}"' in target.html, (page.name, address)
    client.force_login(people.member)
    assert "/manual/history/#" in client.get("/manual/", {"q": "undo a delete of a table"}).text
    assert client.get("/manual/nothing/").status_code == 404


def test_a_list_that_is_searched_meanwhile_does_not_use_up_a_message(people, client):
    client.force_login(people.owner, "django.contrib.auth.backends.ModelBackend")
    client.post("/workspace/groups/new/", {"name": "Sales"})
    assert "Sales" in client.get("/workspace/groups/?q=sal", headers={"HX-Request": "true"}).text
    assert "data-dismiss" in client.get("/workspace/groups/").text
