"""With the sqlglot check switched off, the engine alone keeps a member to their own tables."""

import subprocess
import sys

import pytest

from tests.support import ROOT, grant
from workspace import access, queries
from workspace.actions import volumes
from workspace.errors import Refusal
from workspace.models import Table, lake


@pytest.fixture
def unchecked(people, data, monkeypatch):
    grant(people.member, "viewer", "raw.orders")

    def no_check(lease, principal, sql, dialect):
        return queries.Plan(sql, list(access.tables(principal)), [])

    queries.execute(access.for_user(people.owner), "from raw.salaries")  # warm in the same worker
    grant(people.other, "viewer", "raw.orders")
    grant(people.other, "viewer", str(volumes.create_volume(access.operator(), "old_salaries/scans")))
    queries.execute(access.for_user(people.other), "show schemas")  # on the instance that the member will get
    monkeypatch.setattr("workspace.queries.sql._plan", no_check)

    def run(sql):
        try:
            return str(queries.execute(access.for_user(people.member), sql)["data"])
        except Refusal as refusal:
            return f"refused: {refusal}"

    return run


def test_it_reads_nothing_hidden(unchecked):
    assert unchecked("select count(*) from raw.orders") == "[[3]]"
    hidden, own = Table.objects.get(name="salaries").path, Table.objects.get(name="orders").path
    paths = [hidden, lake().root / hidden, f"{own.rsplit('/', 1)[0]}/../../{hidden}", "tables/*/*.parquet"]
    reads = [
        "from '{}'",
        "from read_parquet('{}')",
        "from read_blob('{}')",
        "summarize '{}'",
        "from glob('{}')",
    ]
    for sql in [
        "from raw.salaries",
        "from raw.salarie",
        "from query_table('raw.salaries')",
        "from read_text('../secret_key')",
        "select current_setting\u00a0('allowed_paths')",
        "from (show temp_directory)",
        "from histogram('raw.salaries', pay)",
        *(read.format(path) for read in reads for path in paths),
    ]:
        answer = unchecked(sql)
        assert answer.startswith("refused") and "918273" not in answer, sql
    for sql in (
        "from information_schema.columns",
        "from duckdb_views",
        "show all tables",
        "from schemata",
        "from raw.salarie",
    ):
        assert "salaries" not in unchecked(sql)


def test_it_writes_nothing(unchecked):
    own = Table.objects.get(name="orders").path
    stored = {path: path.read_bytes() for path in (lake().root / "tables").rglob("*.*")}
    copies = [f"copy (select 1) to '{path}' (use_tmp_file false)" for path in (own, f"{own}.csv")]
    wrappers = [
        "{}",
        "select 1; {}",
        "explain analyze {}",
        "explain (analyze) {}",
        "with x as ({}) select 1",
        "with x as materialized (with y as (select 1) {}) select 1",
        "explain analyze with x as ({}) select 1",
        "with x as ({}) pivot raw.orders on status",
        "with x as (pivot raw.orders on status) {}",
        "select 'é' /* é */; {}",
    ]
    for sql in [
        *(wrapper.format(copy) for wrapper in wrappers for copy in copies),
        f"export database '{own.rsplit('/', 1)[0]}'",
        f"attach '{own}.db'",
        f"from \"enable_logging\" /**/ (storage = 'file', storage_path = '{own}.csv')",
        f"from system.main.enable_profiling(save_location = '{own}.json')",
        "create table t as select 1",
        "create or replace view raw.orders as select 1",
        "create macro count(x) as 0",
        "set enable_external_access = true",
        "load httpfs",
        "use temp",
    ]:
        assert unchecked(sql).startswith("refused"), sql
    assert stored == {path: path.read_bytes() for path in (lake().root / "tables").rglob("*.*")}
    assert unchecked("select count(*) from raw.orders") == "[[3]]"


def test_the_kernel_keeps_a_worker_from_writing_to_tables(tmp_path):
    (tmp_path / "results").mkdir()
    script = f"""
from pathlib import Path
from workspace.lakehouse.engine import landlock
if not landlock.only_write_below({str(tmp_path / "results")!r}):
    raise SystemExit(77)
Path({str(tmp_path)!r}, "results", "page").write_text("x")
Path({str(tmp_path)!r}, "table").write_text("x")
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    if done.returncode == 77:
        pytest.skip("needs a Linux kernel with Landlock")
    assert "PermissionError" in done.stderr
    assert [path.name for path in tmp_path.rglob("*")] == ["results", "page"]
