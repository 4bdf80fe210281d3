"""Sources on the pages, over REST and for agents."""

from datetime import timedelta

import pytest
from django.test import Client
from django.utils import timezone
from playwright.sync_api import expect

from tests import support
from tests.pipelines.helpers import query
from tests.sources.helpers import add, sync, table, types
from tests.sources.servers import PASSWORD
from workspace import access
from workspace.actions import syncs
from workspace.actions.pipelines import Draft
from workspace.errors import Invalid, NotFound
from workspace.models.pipelines import Run
from workspace.models.sources import Source, Sync
from workspace.pipelines import service as pipelines
from workspace.sources import service

ORDERS = """
    CREATE TABLE orders (id int PRIMARY KEY, total int, card text, at timestamptz DEFAULT now());
    INSERT INTO orders VALUES (1, 100, '4111'), (2, 20, '5500'); CREATE TABLE other (n int)
"""


def test_a_changed_row_reaches_a_members_agent_through_a_pipeline(visit, people, agent, pg):
    pg.run(ORDERS)
    page = visit(people.admin)
    with service.running(), pipelines.running():
        page.get_by_role("link", name="Sources").click()
        page.get_by_role("link", name="Add PostgreSQL").click()
        typed = {"Name": "shop", "Host": "127.0.0.1", "Port": str(pg.port), "Database": "postgres", "User": "reader"}
        for label, text in (typed | {"Password": PASSWORD}).items():
            page.get_by_label(label, exact=True).fill(text)
        page.get_by_role("button", name="Test the connection").click()
        expect(page.locator("#tested")).to_contain_text("may read 2 tables", timeout=60_000)
        page.get_by_role("button", name="Continue").click()
        page.get_by_label("orders", exact=True).check()
        page.get_by_label("How to sync orders").select_option("at")
        page.get_by_text("4 columns").click()
        page.get_by_label("card (text)").check()
        page.get_by_label("Schedule").fill("0 0 1 1 *")
        page.get_by_role("button", name="Save and sync").click()
        expect(page.locator("pre")).to_contain_text("raw.orders: 2 rows, read in full", timeout=60_000)
        support.eventually(Sync.objects.filter(status="success").exists)

        page.goto("/pipelines/new/query/")
        for label, text in {"Name": "Revenue", "Output table": "revenue", "Start after": "shop"}.items():
            page.get_by_label(label).fill(text)
        page.get_by_label("Output layer").select_option("raw")
        page.get_by_label("SQL").fill("select sum(total) as total from raw.orders")
        page.get_by_role("button", name="Save").click()
        page.get_by_role("link", name="Lineage").click()
        pg.run("UPDATE orders SET total = 500, at = now() WHERE id = 1")
        page.locator(".lineage").get_by_role("link", name="shop").click()
        page.get_by_role("link", name="Sync now").click()
        page.get_by_role("button", name="Sync", exact=True).click()
        support.eventually(Run.objects.filter(status="success", started_by="upstream").exists, 90)
    support.grant(people.member, "viewer", "raw.revenue")
    member = agent(people.member)
    assert member.rows("from raw.revenue") == [[520]] and member.names("tables") == ["raw.revenue"]
    assert [column["name"] for column in access.get_table(access.operator(), "raw.orders").columns] == [
        "id",
        "total",
        "at",
    ]
    for path in ("/sources/", "/sources/shop/", "/sources/shop/connection/", "/workspace/activity/"):
        assert "s3cr3t" not in page.request.get(path).text()


def test_rest_adds_changes_and_starts_a_source(people, pg, in_process):
    pg.run(ORDERS)
    client = Client(headers={"Authorization": f"Bearer {support.new_token(people.admin, api_access=True)}"})

    def send(method, path, **body):
        reply = getattr(client, method)(f"/api/v1/sources/{path}", body, content_type="application/json")
        assert "s3cr3t" not in reply.text
        return reply.json()

    assert [one["name"] for one in send("post", "-/test/", url=pg.url)] == ["orders", "other"]
    new = {"name": "shop", "url": pg.url, "layer": "live"}
    assert "Unknown field" in send("post", "", **new, tables=[{"name": "orders", "colums": ["id"]}])["error"]
    added = send("post", "", **new, tables=[{"name": "ORDERS", "cursor": "at", "columns": ["id", "at"]}])
    assert [(one["table"], one["cursor"]) for one in added["tables"]] == [("live.orders", "at")]
    assert send("patch", "shop/", schedule="@hourly")["schedule"] == "0 * * * *"
    started = send("post", "shop/syncs/")
    work = service.QUEUE.begin(Sync.objects.get())
    work.carry_out()
    assert "2 rows" in send("get", f"shop/syncs/{started['run_id']}/")["log"] and list(types("orders")) == ["id", "at"]
    assert send("get", "")["results"][0]["health"] == "healthy"


def test_members_follow_and_sync_a_table_and_learn_nothing_of_its_source(people, editor, pg, agent, client, in_process):
    pg.run(ORDERS)
    add(pg.url, "--schedule", "@hourly", name="hush")
    sync(name="hush")
    support.grant(editor, "editor", "live.orders")
    with pytest.raises(NotFound, match="No pipeline, source or synced table named 'hush'"):
        query(editor, "from live.orders", after=["hush"])
    with pytest.raises(NotFound):
        query(editor, "from live.orders", after=["live.other"])
    with pytest.raises(Invalid, match="already exists"):
        pipelines.definitions.save_query(access.for_user(people.admin), Draft("Mine", "live", "other"), "select 1")
    query(people.admin, "from live.orders", after=["hush"])
    pipeline = query(editor, "from live.orders", replace=True, after=["live.orders"])
    assert pipeline.triggers.count() == 2  # the one that the member cannot see has stayed
    member = agent(editor)
    assert member.ok("list_pipelines")["pipelines"][0]["after"] == ["live.orders"]

    def behind():
        return [one["name"] for one in member.ok("list_tables")["tables"] if "behind_schedule_since" in one]

    assert behind() == []
    Source.objects.update(next_run_at=timezone.now() - timedelta(hours=2))
    assert behind() == ["live.orders"]
    syncs.fire_due()
    syncs.cancel(access.operator(), "hush", str(Sync.objects.first()))
    assert behind() == ["live.orders"]

    pg.run("UPDATE orders SET total = 1; INSERT INTO other VALUES (1)")
    client.force_login(editor)
    replies = [client.post("/catalog/-/sync/?resource=live.orders", follow=True)]
    service.QUEUE.begin(Sync.objects.first()).carry_out()
    assert (Sync.objects.first().rows_written, behind(), Run.objects.count()) == (2, [], 1)
    pages = ["/catalog/live.orders/?tab=history", "/pipelines/?tab=lineage", f"/pipelines/{pipeline}/edit/"]
    replies += map(client.get, [*pages, f"/pipelines/{pipeline}/", "/workspace/activity/"])
    assert all(reply.status_code == 200 and "hush" not in reply.text for reply in replies)


def test_a_pipeline_starts_once_for_each_change_and_only_after_a_whole_success(people, data, pg, in_process):
    pg.run(ORDERS)
    add(pg.url, "--table", "orders", "--table", "other")
    query(people.admin, "from live.orders", after=["shop"])
    pg.run("REVOKE ALL ON other FROM reader")
    sync(expect="failed")
    syncs.start_table(access.operator(), table("orders"))
    Source.objects.update(wanted_at=timezone.now())
    syncs.fire_due()
    service.QUEUE.begin(Sync.objects.first()).carry_out()
    assert (Sync.objects.first().status, Run.objects.count()) == ("success", 0)
    assert Source.objects.get().wanted_at  # one table's sync does not stand in for the retry
    pg.run("GRANT SELECT ON other TO reader")
    sync()
    assert pipelines.run_here(access.operator(), "Totals").started_by == "upstream"
    sync()
    pipelines.Worker(0).tick()
    assert Run.objects.count() == 1
