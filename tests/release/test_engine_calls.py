"""A program written against release 0.1.0's engine classes."""

import threading

import duckdb
import pytest

from workspace import access
from workspace.errors import Invalid
from workspace.lakehouse.engine.operations import Operations, UnknownFolders
from workspace.models import Table, lake
from workspace.queries import workers

PAGING = {"reply_rows": 10, "reply_bytes": 10_000, "total_rows": 100, "label": {}}


def query_of(table):
    """A query, and the folder that it needs."""
    path = Table.objects.get(name=table).path
    query = {"sql": f"select count(*) as n from raw.{table}", "views": [["raw", table, path]], "listings": {}}
    return query | {"large": False, "memory_mb": 256, "spark": None}, path.rpartition("/")[0]


def test_a_lease_calls_operations_by_name_and_only_within_the_folders(data):
    (query, folder), (hidden, _) = query_of("orders"), query_of("salaries")
    text, reach = {"sql": "select count(*) from orders", "dialect": "duckdb", "max_depth": 50}, frozenset([folder])
    with workers.for_query(access.operator(), threading.Event()) as lease, lake().staging() as staging:
        assert lease.call("check", **text) == [["select count(*) from ", ""], [[None, "orders"]]]
        assert lease.call("run", reach, query=query, paging=PAGING)["data"] == [[3]]
        assert lease.call("bind", reach, query=query) == [["n", "BIGINT"]]
        both = {"text": text, "query": query, "paging": PAGING}
        assert lease.call("check_and_run", reach, expected=[["", "orders", "raw.orders"]], **both)["data"] == [[3]]
        assert lease.call("check_and_run", reach, expected=[], **both) is None
        target = str((staging / "out").relative_to(lake().root))
        lease.call("write", query=query, target=target, folders=[folder])
        assert duckdb.read_parquet(str(staging / "out")).fetchall() == [(3,)]
        with pytest.raises(Invalid, match="cannot open files"):
            lease.call("run", reach, query=hidden, paging=PAGING)
        with pytest.raises(Invalid, match="cannot open files"):
            lease.call("write", query=hidden, target=target, folders=[folder])


def test_a_key_stands_for_the_folders_that_first_came_with_it(data, tmp_path, monkeypatch):
    monkeypatch.chdir(lake().root)
    (query, folder), operations = query_of("orders"), Operations(tmp_path)
    with pytest.raises(UnknownFolders):
        operations.run(query, PAGING, "key")
    assert operations.bind(query, "key", [folder]) == [("n", "BIGINT")]
    assert operations.run(query, PAGING, key="key")["data"] == [[3]]
    operations.keep_only(0)
