"""A sync that is cut short leaves the old version, and a secret shows nowhere."""

import sqlite3
import threading
import zipfile
from contextlib import contextmanager, suppress

import psutil
import pytest
from django.core.management import CommandError
from django.db import connection

from tests import support
from tests.sources.helpers import add, command, select, sync, table
from tests.sources.servers import PASSWORD
from workspace import access
from workspace.actions import catalog, syncs
from workspace.models import Event, Layer
from workspace.models.sources import Source, Sync
from workspace.sources import service

# A reader of the view gets half of the rows, and then waits for a lock that the test holds.
GATED = """
    CREATE TABLE base AS SELECT n AS id, repeat('x', 100) AS body FROM generate_series(1, 2000) n;
    CREATE FUNCTION gate(id int) RETURNS int LANGUAGE plpgsql AS
        'BEGIN IF id = 3000 THEN PERFORM pg_advisory_xact_lock_shared(1); END IF; RETURN id; END';
    CREATE VIEW events AS SELECT gate(id) AS id, body FROM base
"""
WAITING = "SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND NOT granted"


@contextmanager
def half_way(pg):
    """A sync in a thread, stopped in mid-table. Yields it, and its process at the source."""

    def work():
        service.sync_here(access.operator(), "shop")
        connection.close()

    thread, holder = threading.Thread(target=work), pg.connect()
    try:
        holder.execute("SELECT pg_advisory_lock(1)")
        thread.start()
        [(pid,)] = support.eventually(lambda: pg.run(WAITING))
        yield Sync.objects.first(), pid
        thread.join(60)
    finally:
        holder.close()
        thread.join()


def reader(pg):
    """The child that is connected to the source."""
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if any(one.raddr and one.raddr.port == pg.port for one in child.net_connections("tcp")):
                return child


def test_a_sync_that_is_cut_short_leaves_the_old_version(transactional_db, pg):
    pg.run(GATED)
    add(pg.url, "--table", "events", "--incremental", "events=id", "--key", "events=id")
    sync()
    version = table("events").version
    pg.run("INSERT INTO base SELECT n, repeat('y', 100) FROM generate_series(2001, 4000) n")

    def kill_the_server(running, pid):
        pg.stop()
        pg.control("start")

    def kill_the_reader(running, pid):
        child = reader(pg)
        assert PASSWORD[:6] not in f"{child.cmdline()} {child.environ()}"
        child.kill()
        pg.run(f"SELECT pg_terminate_backend({pid}, 10000)")

    def cancel(running, pid):
        child = reader(pg)
        syncs.cancel(access.operator(), "shop", str(running))
        support.eventually(lambda: not child.is_running())

    faults = [
        (lambda running, pid: pg.run(f"SELECT pg_terminate_backend({pid})"), "stopped answering"),
        (kill_the_server, "stopped answering"),
        (kill_the_reader, "stopped short"),
        (cancel, "Canceled by the operator"),
    ]
    for fault, cause in faults:
        with half_way(pg) as (running, pid):
            fault(running, pid)
        running.refresh_from_db()
        assert cause in running.outcome
        assert table("events").version == version
    assert sync().rows_written == 2000
    assert select("events", "count(*), count(DISTINCT id)") == [(4000, 4000)]


def test_a_dead_workers_sync_is_failed_and_tried_again(pg, settings):
    pg.run("CREATE TABLE big AS SELECT md5(n::text) AS a, md5((-n)::text) AS b FROM generate_series(1, 40000) n")
    add(pg.url)
    left = Source.objects.get().syncs.create(started_by="schedule", status="running")
    service.working.Worker(1, service.QUEUE).tick()
    left.refresh_from_db()
    assert left.status == "failed" and "tried again" in left.outcome
    Source.objects.update(wanted_at=left.ended_at)
    syncs.fire_due()
    assert Sync.objects.first().started_by == "retry"
    syncs.cancel(access.operator(), "shop", str(Sync.objects.first()))

    settings.NEKT_OUTPUT_MB = 1
    assert "NEKT_OUTPUT_MB" in sync(expect="failed").outcome and table("big").version is None
    catalog.delete(access.operator(), table("big"))
    assert "big: It is not synced while it is in the trash" in command("sync", "shop")


def test_sessions_only_read_and_use_tls_when_asked(pg, maria, in_process):
    pg.run("""
        CREATE VIEW facts AS SELECT ssl, current_setting('transaction_read_only') AS read_only,
            current_setting('TimeZone') AS zone FROM pg_stat_ssl WHERE pid = pg_backend_pid()
    """)
    add(f"{pg.url}?sslmode=verify-ca&sslrootcert={pg.folder}/cert.pem", "--table", "facts")
    sync()
    assert select("facts") == [(True, "on", "UTC")]
    with pytest.raises(CommandError, match="does not match host name"):
        add(f"{pg.url}?sslmode=verify-full&sslrootcert={pg.folder}/cert.pem", name="other")
    with pytest.raises(CommandError, match="SSL is required"):
        add(f"{maria.url}?sslmode=require", name="other")
    maria.run("""
        CREATE FUNCTION settings() RETURNS text RETURN concat(@@tx_read_only + 0, ' ', @@time_zone);
        CREATE VIEW session AS SELECT settings() AS facts
    """)
    add(maria.url, "--table", "session", name="other")
    sync(name="other")
    assert select("session") == [("1 +00:00",)]


def test_a_mistake_is_named_without_the_password_and_changes_nothing(pg, data, in_process):
    pg.run("CREATE TABLE orders (id int, note text)")
    place = f"127.0.0.1:{pg.port}"
    mistakes = [
        (f"oracle://reader:s3cr3t@{place}/db", [], "not that of a source"),
        ("postgresql://reader:s3cr3t/postgres", [], "host or port"),
        (f"postgresql://reader:s3cr3t@{place}", [], "a user and a database"),
        (f"postgresql://reader:x@{place}/postgres?passfile=s3cr3t", [], "unknown option"),
        (pg.url, ["--schedule", "often"], "five cron fields"),
        (pg.url, ["--incremental", "orders"], "TABLE=COLUMN"),
        (f"postgresql://reader:s3cr3t/#wrong@{place}/postgres", [], "authentication failed"),
        (pg.url, ["--table", "missing"], "no table 'missing'"),
        (pg.url, ["--incremental", "orders=id"], "no primary key"),
        (pg.url, ["--layer", "raw"], "raw.orders already exists"),
    ]
    for url, flags, cause in mistakes:
        with pytest.raises(CommandError, match=cause) as refusal:
            add(url, *flags)
        assert "s3cr3t" not in str(refusal.value)
    assert not Source.objects.exists() and not Layer.objects.filter(name="live").exists()


def test_a_backup_has_no_password_and_a_source_without_its_key_asks_for_it(
    transactional_db, pg, settings, tmp_path, in_process
):
    pg.run("CREATE TABLE orders AS SELECT 1 AS id")
    add(pg.url)
    command("sync", "shop")
    support.manage("backup", tmp_path / "backup.zip")
    with zipfile.ZipFile(tmp_path / "backup.zip") as archive:
        assert not [name for name in archive.namelist() if b"s3cr3t" in archive.read(name)]
        assert not [name for name in archive.namelist() if settings.SECRET_KEY.encode() in archive.read(name)]
        assert (
            sqlite3.connect(archive.extract("workspace.sqlite3", tmp_path))
            .execute("SELECT name FROM workspace_source")
            .fetchall()
        )
    assert Event.objects.filter(action="source.sync").exists()

    settings.SECRET_KEY = "that of another data folder"
    support.manage("restore", tmp_path / "backup.zip", "--replace")
    assert select("orders") == [(1,)]
    with pytest.raises(CommandError, match="needs its password again"):
        command("sync", "shop")
    command("editsource", "shop", "--url-stdin", stdin=pg.url)
    assert "no change" in command("sync", "shop")
    # The stored password goes nowhere but where it was given for.
    with pytest.raises(CommandError, match="enter its password again"):
        command("editsource", "shop", "--url-stdin", stdin=f"postgresql://reader@localhost:{pg.port}/postgres")
    command("removesource", "shop")
    assert select("orders") == [(1,)] and "with 1 table" in add(pg.url, name="again")
