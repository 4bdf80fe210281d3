"""Nothing is synced that was left out."""

import pytest

from tests.sources.helpers import add, command, sync, table, types
from workspace import access
from workspace.actions import catalog
from workspace.models import Table
from workspace.models.sources import Source

pytestmark = pytest.mark.usefixtures("in_process")
TABLES = """
    CREATE TABLE orders (id int PRIMARY KEY, card text, at date); CREATE TABLE pay (n int); CREATE TABLE other (n int)
"""


def synced():
    return [feed.remote for feed in Source.objects.get().feeds]


def test_an_edit_changes_only_what_it_names_however_that_is_spelt(pg):
    pg.run(TABLES)
    add(pg.url, "--table", "orders", "--columns", "orders=id,at")
    assert command("editsource", "shop", "--incremental", "public.orders=at") == "Saved shop.\n"
    assert "Added: other." in command("editsource", "shop", "--table", "public.ORDERS", "--table", "other")
    assert "Taken out: other." in command("editsource", "shop", "--exclude", "other")
    sync()
    assert (synced(), list(types("orders")), table("orders").feed.cursor) == (["orders"], ["id", "at"], "at")


def test_every_table_leaves_out_the_excluded_the_deleted_and_the_vanished(pg):
    pg.run(TABLES)
    assert "with 2 tables" in add(pg.url, "--exclude", "pay")
    sync()
    catalog.delete(access.operator(), table("orders"), for_good=True)
    pg.run("ALTER TABLE other RENAME TO later")
    command("editsource", "shop", "--columns", "later=n")
    assert "live.other: It is gone from the source" in sync().log
    assert sorted(one.name for one in Table.objects.all()) == ["later", "other"]
    pg.run("CREATE TABLE other (n int)")
    assert "Added: pay." in command("editsource", "shop", "--columns", "pay=")
    sync()
    assert (synced(), table("other").feed.warnings) == (["later", "other", "pay"], [])


def test_the_picker_takes_only_ticked_tables_and_ignores_no_setting(pg, people, client):
    pg.run(TABLES)
    add(pg.url, "--table", "other")
    client.force_login(people.admin)

    def ticked(query=""):
        rows = client.get(f"/sources/shop/tables/{query}").context["rows"]
        return [row.table.id for row in rows if row["chosen"].value()]

    assert (ticked(), ticked("?all")) == (["other"], ["orders", "other", "pay"])
    form = {"timezone": "UTC", "every_table": "on", f"{b'orders'.hex()}-cursor": "at"}
    assert "settings for orders, but no tick" in client.post("/sources/shop/tables/", form).text
    assert client.post("/sources/shop/tables/", form | {f"{b'orders'.hex()}-chosen": "on"}).status_code == 302
    pg.run("CREATE TABLE later (n int)")
    sync()
    assert synced() == ticked() == ["later", "orders"]
    assert "other, pay" in client.get("/sources/shop/").text
