"""Cursors, merges and changing columns."""

from datetime import datetime, timedelta

import pytest
from django.utils import timezone

from tests.sources.helpers import add, command, select, sync, table, types
from workspace import access
from workspace.actions import versions
from workspace.lakehouse.extractors import postgres
from workspace.models.sources import SourceTable

pytestmark = pytest.mark.usefixtures("in_process")
ORDERS = """
    CREATE TABLE orders (id int PRIMARY KEY, total int, at {});
    INSERT INTO orders VALUES (1, 10, '2026-01-01 10:00:00'), (2, 20, '2026-01-02 10:00:00')
"""


def cursor():
    return SourceTable.objects.get(remote="orders").bookmark["cursor"]


def totals():
    return dict(select("orders", "id, total"))


@pytest.mark.parametrize(
    ("kind", "declared", "first"),
    [("pg", "timestamptz", "2026-01-02 13:00:00"), ("maria", "datetime", "2026-01-02 10:00:00")],
)
def test_the_cursor_skips_nothing_and_never_goes_back(request, kind, declared, first):
    """Both servers are three hours behind UTC."""
    source = request.getfixturevalue(kind)
    source.run(ORDERS.format(declared))
    add(source.url, "--incremental", "orders=at", "--look-back", "0")
    sync()
    version = table("orders").version
    source.run("UPDATE orders SET total = 11 WHERE id = 1")  # behind the cursor, so it shows what is not read
    assert "no change" in sync().log
    assert (cursor(), table("orders").version) == (first, version)

    source.run("""
        INSERT INTO orders VALUES (3, 30, '2026-01-02 10:00:00'), (4, 40, NULL), (5, 50, '2999-01-01');
        UPDATE orders SET total = 21 WHERE id = 2
    """)
    assert sync().rows_written == 4
    assert totals() == {1: 10, 2: 21, 3: 30, 4: 40, 5: 50}
    assert cursor() == first  # neither the null nor the year 2999 has moved it

    source.run("DELETE FROM orders WHERE id > 1")
    assert (sync().rows_written, cursor(), len(totals())) == (0, first, 5)
    assert select("orders", 'id, "at"::TIMESTAMP')[1] == (2, datetime.fromisoformat(first))
    assert types("orders")["at"] == ("TIMESTAMP" if declared == "datetime" else "TIMESTAMP WITH TIME ZONE")


@pytest.mark.parametrize("column", ["at", "id"])
def test_a_long_transaction_that_commits_behind_the_cursor_is_caught(pg, column):
    pg.run(ORDERS.format("timestamp"))
    add(pg.url, "--incremental", f"orders={column}", "--look-back", "0")
    sync()
    with pg.connect() as slow, slow.transaction():
        slow.execute("INSERT INTO orders VALUES (3, 30, '2026-01-03')")
        pg.run("INSERT INTO orders VALUES (4, 40, '2026-02-01')")
        sync()
        pg.run("INSERT INTO orders VALUES (5, 50, '2026-03-01')")
        sync()
        assert set(totals()) == {1, 2, 4, 5}
    assert sync().rows_written == 1
    assert totals()[3] == 30


def test_where_transactions_cannot_be_seen_the_look_back_catches_a_late_commit(maria):
    maria.run(ORDERS.format("timestamp null"))
    add(maria.url, "--incremental", "orders=at")
    with maria.connect() as slow, slow.cursor() as statement:
        slow.begin()
        statement.execute("INSERT INTO orders VALUES (3, 30, '2026-01-02 09:50:00')")
        sync()
        slow.commit()
    assert (sync().rows_written, totals()[3]) == (1, 30)


def test_columns_are_followed_until_a_value_would_be_lost(pg):
    pg.run(
        ORDERS.format("timestamp") + "; ALTER TABLE orders ADD price numeric DEFAULT 1.5; CREATE TABLE other (n int)"
    )
    add(pg.url, "--incremental", "orders=at")
    sync()
    pg.run("INSERT INTO orders VALUES (3, 30, '2026-01-03', 0.125)")  # more digits than the stored type has
    sync()
    assert select("orders", "id, price::DOUBLE") == [(1, 1.5), (2, 1.5), (3, 0.125)]

    pg.run("ALTER TABLE orders ADD note text DEFAULT 'old', ALTER total TYPE bigint; CREATE TABLE later (n int)")
    sync()
    assert types("orders")["total"] == "BIGINT" and select("orders", "note") == [("old",)] * 3
    assert types("later") == {"n": "INTEGER"}

    version = table("orders").version
    pg.run("ALTER TABLE orders ALTER price TYPE int; INSERT INTO other VALUES (1)")
    assert "'price' changed from numeric to integer, which cannot hold" in sync(expect="failed").outcome
    assert select("other") == [(1,)]
    pg.run("ALTER TABLE orders DROP price")
    assert "'price' is gone at the source" in sync(expect="failed").outcome
    assert table("orders").version == version
    sync(full=True)
    assert "price" not in types("orders") and SourceTable.objects.get(remote="orders").error == ""


def test_a_periodic_full_sync_catches_deletes_and_a_rollback_takes_the_cursor_along(pg):
    pg.run(ORDERS.format("date").replace("PRIMARY KEY", "") + "; ALTER TABLE orders ADD secret text")
    flags = ["--key", "orders=id", "--columns", "orders=id,total,at", "--full-every", "24"]
    add(pg.url, "--table", "orders", "--incremental", "orders=at", *flags)
    sync()
    pg.run("INSERT INTO orders VALUES (3, 30, '2026-02-01'), (4, 40, '2026-03-01')")
    sync()
    versions.rollback(access.operator(), table("orders"))
    sync()
    assert set(totals()) == {1, 2, 3, 4}
    pg.run("DELETE FROM orders WHERE id = 1; CREATE TABLE unchosen (n int)")
    command("editsource", "shop", "--incremental", "orders=at", "--look-back", "5")
    assert [(feed.remote, feed.look_back) for feed in SourceTable.objects.all()] == [("orders", 5)]
    SourceTable.objects.update(fully_synced_at=timezone.now() - timedelta(hours=24))
    sync()
    assert set(totals()) == {2, 3, 4}
    assert (list(types("orders")), table("orders").primary_key) == (["id", "total", "at"], ["id"])


def test_a_future_value_in_a_cursor_with_no_zone_hides_no_change(pg):
    pg.run("""
        CREATE TABLE times (id int PRIMARY KEY, at timestamp); INSERT INTO times VALUES (1, now() + interval '5 hours');
        CREATE TABLE days (id int PRIMARY KEY, at date); INSERT INTO days VALUES (1, now() AT TIME ZONE 'UTC' + interval '13 hours')
    """)
    add(pg.url, "--incremental", "times=at", "--incremental", "days=at")
    sync()
    westmost = "now() AT TIME ZONE 'UTC' - interval '12 hours'"
    pg.run(f"INSERT INTO times VALUES (2, {westmost}); INSERT INTO days VALUES (2, {westmost})")
    sync()
    assert select("times", "id") == select("days", "id") == [(1,), (2,)]


def test_a_key_that_is_null_or_repeats_is_refused(pg):
    pg.run("CREATE TABLE t (o int, nekt_row text, n int); INSERT INTO t VALUES (1, 'a', 1), (1, 'b', 2)")
    add(pg.url, "--incremental", "t=n", "--key", "t=o")
    assert "(o) is '1' in several rows" in sync(expect="failed").outcome
    pg.run("UPDATE t SET o = n")
    sync()
    pg.run("INSERT INTO t VALUES (2, 'c', 3)")
    assert "(o) is '2' in several rows" in sync(expect="failed").outcome
    pg.run("UPDATE t SET o = NULL WHERE n = 3")
    assert "(o) is null" in sync(expect="failed").outcome
    pg.run("UPDATE t SET o = n")
    assert (sync().rows_written, select("t", "nekt_row")) == (1, [("a",), ("b",), ("c",)])


def test_the_look_back_catches_a_transaction_that_began_unseen(pg, monkeypatch):
    pg.run(ORDERS.format("date"))
    add(pg.url, "--incremental", "orders=id")
    lines = postgres._Session.lines
    with pg.connect() as slow, monkeypatch.context() as patch:

        def begin_first(*arguments):
            slow.execute("BEGIN; INSERT INTO orders VALUES (3, 30)")
            pg.run("INSERT INTO orders VALUES (4, 40)")
            return lines(*arguments)

        patch.setattr(postgres._Session, "lines", begin_first)
        sync()
        slow.execute("COMMIT")
    assert (sync().rows_written, totals()[3]) == (1, 30)


def test_what_a_change_of_columns_drops_is_named(pg):
    pg.run(
        ORDERS.format("date")
        + "; CREATE TABLE plain AS SELECT 1 a, 2 b; CREATE TABLE chosen AS SELECT 1 a, 2 b, 3 secret"
    )
    add(pg.url, "--incremental", "orders=at", "--columns", "chosen=a,b")
    sync()
    pg.run(
        "DELETE FROM orders WHERE id = 1; ALTER TABLE orders ADD note text; ALTER TABLE plain DROP b; ALTER TABLE chosen DROP b"
    )
    log = sync(expect="failed").log
    assert "deleted at the source: 1." in log and "live.plain: Column 'b' is gone, with its values" in log
    assert "To go on without it, start a full sync" in log
    sync(full=True)
    sync()
    assert list(types("chosen")) == ["a"]
    pg.run("ALTER TABLE chosen DROP a")
    assert "Choose the table's columns" in sync(full=True, expect="failed").outcome
