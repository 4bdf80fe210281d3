"""Sorting and exports on a real Spark Connect server, as in `test_spark.py`."""

import io

import pyarrow.parquet

from tests.spark.test_spark import address, viewer  # noqa: F401
from workspace.lakehouse.engine.jobs import Format, Sort
from workspace.queries import exports, sheets


def test_spark_sorts_and_exports_the_whole_result(viewer, settings):  # noqa: F811
    settings.NEKT_PAGING_ROWS = 1
    sql, by_total = "select id, total, version() as engine from raw.orders", Sort(2)
    [[first, total, engine]] = sheets.first(viewer, sql, sort=by_total).sheet.rows
    assert (first, total, engine[:2]) == (3, 45, "4.")
    lines = exports.download(viewer, sql, None, Format.CSV, by_total).getvalue().splitlines()
    assert [line[:1] for line in lines[1:]] == [b"3", b"2", b"1"]
    written = exports.download(viewer, sql, None, Format.PARQUET).getvalue()
    assert sorted(pyarrow.parquet.read_table(io.BytesIO(written))["total"].to_pylist()) == [45, 80, 120]
