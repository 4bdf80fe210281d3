"""Files in an S3 store."""

import gzip
import io
import zipfile
from datetime import date

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from django.core.management import CommandError
from playwright.sync_api import expect

from tests.sources.helpers import add, command, select, sync, table, types
from workspace.models.sources import Source
from workspace.sources import service


def parquet(**columns):
    pq.write_table(pa.table(columns), file := io.BytesIO())
    return file.getvalue()


def test_files_and_folders_become_tables_and_follow_the_store(store, db, in_process):
    store.put("exports/clientes.csv", "id;cidade;valor\n1;São Paulo;1.234,50\n".encode("cp1252"))
    store.put("exports/events/01.csv.gz", gzip.compress(b"id,kind\n1,a\n"))
    store.put("exports/sales/year=2026/part-0.parquet", parquet(id=[1]))
    store.put("exports/README.txt", b"Not data.")
    store.put("exports-other/secret.csv", b"id\n1\n")
    with pytest.raises(CommandError, match="could not be read") as refusal:
        add(store.url("exports", secret="s3cr3t-but-wrong"))
    assert "s3cr3t" not in str(refusal.value)
    assert "with 3 tables" in add(store.url("exports"))
    sync()
    assert select("clientes", "cidade, valor::DOUBLE") == [("São Paulo", 1234.5)]
    assert select("sales") == [(1, 2026)]

    version = table("clientes").version
    store.put("exports/events/02.csv", b"id,kind,extra\n2,b,x\n")
    store.put("exports/broken.parquet", b"PAR1\x15 cut")
    failed = sync(expect="failed")
    assert "live.broken" in failed.outcome and "live.events: 1 new or changed row" in failed.log
    assert select("events") == [(1, "a", None), (2, "b", "x")] and table("clientes").version == version

    store.put("exports/broken.parquet", parquet(n=[1]))
    store.put("exports/events/02.csv", b"id,kind,extra\n2,c,x\n")  # the same size, perhaps in the same second
    store.files.delete_file("bucket/exports/events/01.csv.gz")
    sync()
    assert select("events") == [(2, "c", "x")] and types("broken") == {"n": "BIGINT"}


def test_a_file_that_is_left_out_is_named(store, db, in_process):
    for name in ("logs/a.csv", "logs/license-2026.csv", "license.csv", "logs/b.csv.bz2", "unload/0001_part_00"):
        store.put(f"mixed/{name}", b"id,kind\n1,a\n")
    add(store.url("mixed"))
    log = sync().log
    assert "'logs/b.csv.bz2'" in log and "'unload/0001_part_00'" in log
    assert (len(select("logs")), len(select("license"))) == (2, 1)

    store.put("mixed/logs/c.avro", b"Obj")
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name in ("x.csv", "y.csv"):
            archive.writestr(name, "id\n1\n")
    store.put("mixed/two.zip", file.getvalue())
    outcome = sync(expect="failed").outcome
    assert "Name one in --pick" in outcome and "editsource --reading" in outcome
    assert "'logs/c.avro'" in table("logs").feed.warnings[-1]
    command("editsource", "shop", "--reading", "two.zip=--pick y")
    sync()
    assert select("two") == [(1,)]


def test_what_was_left_out_of_a_report_stays_with_the_table(store, people, in_process, client):
    store.put("reports/sales/1.csv", b"region,units\nNorth,10\nSouth,20\nEast,5\nTotal,35\n")
    add(store.url("reports"))
    sync()
    store.put("reports/sales/2.csv", b"Second quarter\n\nregion,units\nWest,1\nNorth,2\n")
    sync()
    assert select("sales", "sum(units)") == [(38,)]
    client.force_login(people.owner)
    page = client.get("/catalog/live.sales/").text
    assert "Total" in page and "Second quarter" in page

    command("editsource", "shop", "--reading", "sales=--keep-rows")
    assert "read in full" in sync().log and select("sales", "sum(units)") == [(73,)]
    assert "no change" in sync().log
    command("editsource", "shop", "--reading", "sales=")
    sync()
    assert select("sales", "sum(units)") == [(38,)]


def test_reading_options_hold_for_a_folders_later_files_and_through_other_edits(store, db, in_process):
    store.put("dated/visits/1.csv", b"day,zip code\n01/02/2026,10115\n")
    store.put("dated/other.csv", b"id\n1\n")
    add(store.url("dated"), "--reading", "visits=--dates day-first --text 'zip code'")
    sync()
    command("editsource", "shop", "--reading", "other.csv=--null x", "--schedule", "0 0 1 1 *")
    store.put("dated/visits/2.csv", b"day,zip code\n03/04/2026,80331\n")
    assert "live.visits: 1 new or changed row" in sync().log
    assert select("visits") == [(date(2026, 2, 1), "10115"), (date(2026, 4, 3), "80331")]


def test_a_folder_may_have_empty_files_and_options_for_a_later_files_column(store, db, in_process):
    store.put("paged/pages/0.json", b"")
    store.put("paged/pages/1.json", b'{"data": {"items": [{"id": 1}]}}')
    store.put("paged/pages/2.json", b'{"data": {"items": [{"id": 2, "zip": 10115}]}}')
    add(store.url("paged"), "--reading", "pages=--text zpi")
    assert "no column 'zpi'" in sync(expect="failed").outcome
    command("editsource", "shop", "--reading", "pages=--text zip --pick data.items")
    sync()
    version = table("pages").version
    store.put("paged/pages/3.json", b'{"data": {"items": []}, "meta": {"page": 3}}')
    assert "pages/3.json: It is empty" in sync().log and table("pages").version == version
    assert select("pages") == [(1, None), (2, "10115")]
    with pytest.raises(CommandError, match="names 'pages/' twice"):
        command("editsource", "shop", "--reading", "pages=--text zip", "--reading", "pages/=--keep-rows")


def test_a_folders_types_come_from_its_first_file_with_rows(store, db, in_process):
    store.put("typed/days/1.csv", b"id,v\n")
    add(store.url("typed"))
    sync()
    assert "no change" in sync().log
    store.put("typed/days/2.csv", b"id,v\n1,2.5\n")
    sync()
    assert types("days") == {"id": "BIGINT", "v": "DOUBLE"} and select("days") == [(1, 2.5)]


def test_faulty_reading_options_are_refused_when_they_are_saved(store, db, in_process):
    store.put("faulty/a.csv", b"id\n1\n")
    faults = {
        "--dates tomorrow": "invalid choice",
        "--keep": "unrecognized arguments: --keep",
        "--help": "unrecognized arguments: --help",
        "--text 'zip": "quote is not closed",
        "--drop-rows x": "'x' is not one",
        "--null " + "x" * 5000: "at most 4,000",
    }
    for reading, cause in faults.items():
        with pytest.raises(CommandError, match=rf"^a\.csv: .*{cause}"):
            add(store.url("faulty"), "--reading", f"a.csv={reading}")
    assert not Source.objects.exists()


def test_a_database_takes_no_reading_options(pg, db, in_process):
    pg.run("CREATE TABLE orders (id int)")
    with pytest.raises(CommandError, match="Reading options are for files"):
        add(pg.url, "--reading", "orders=--keep-rows")


def test_an_admin_answers_the_loaders_question_on_the_page(store, visit, people):
    store.put("asked/visits.csv", b"day,guests\n01/02/2026,3\n")
    add(store.url("asked"))
    sync(expect="failed")
    page = visit(people.admin)
    page.goto("/sources/shop/")
    expect(page.locator("tbody")).to_contain_text("--dates")
    page.get_by_role("link", name="Choose tables").click()
    field = page.get_by_label("Reading options of visits.csv")
    field.fill("--dates first")
    page.get_by_role("button", name="Save and sync").click()
    expect(page.get_by_role("alert")).to_contain_text("invalid choice")
    expect(field).to_have_value("--dates first")
    field.fill("--dates day-first")
    with service.running():
        page.get_by_role("button", name="Save and sync").click()
        expect(page.locator("pre")).to_contain_text("live.visits: 1 row, read in full", timeout=60_000)
    assert select("visits") == [(date(2026, 2, 1), 3)]
