"""Files in an S3 store."""

import gzip
import io
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from django.core.management import CommandError

from tests.sources.helpers import add, select, sync, table, types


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
    assert "one table from a file" in outcome and "--pick" not in outcome
    assert "'logs/c.avro'" in table("logs").feed.warnings[-1]


def test_what_was_left_out_of_a_report_stays_with_the_table(store, people, in_process, client):
    store.put("reports/sales/1.csv", b"region,units\nNorth,10\nSouth,20\nEast,5\nTotal,35\n")
    add(store.url("reports"))
    sync()
    store.put("reports/sales/2.csv", b"Second quarter\n\nregion,units\nWest,1\nNorth,2\n")
    sync()
    assert select("sales", "sum(units)") == [(38,)]
    client.force_login(people.owner)
    page = client.get("/catalog/live.sales/").text
    assert "Total" in page and "Second quarter" in page and "set --" not in page
