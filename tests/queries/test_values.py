import json
import threading

import duckdb
import pytest

from tests.support import load
from workspace import access, queries
from workspace.errors import Invalid
from workspace.models import lake

VALUES = {
    "true": True,
    "null": None,
    "9007199254740991": 9007199254740991,
    "-9007199254740992": "-9007199254740992",
    "170141183460469231731687303715884105727": "170141183460469231731687303715884105727",
    "12345678901234567.89::decimal(20, 2)": "12345678901234567.89",
    "0.0000001::decimal(18, 10)": "0.0000001000",
    "0.1::float": 0.1,
    "['nan'::double, 'inf', '-inf']": ["NaN", "Infinity", "-Infinity"],
    "date '2026-01-31'": "2026-01-31",
    "[date '9999-12-31', 'infinity', '-infinity']": ["9999-12-31", "Infinity", "-Infinity"],
    "[date '0044-03-15 (BC)', '0001-01-01 (BC)', '12026-01-01']": ["-0043-03-15", "0000-01-01", "+12026-01-01"],
    "timestamp '2026-01-01 09:00:00.25'": "2026-01-01T09:00:00.25",
    "timestamp_ns '2026-01-01 09:00:00.123456789'": "2026-01-01T09:00:00.123456789",
    "timestamptz '2026-01-01 09:00:00-03'": "2026-01-01T12:00:00Z",
    "time '24:00:00'": "24:00:00",
    "timetz '23:30:00.5-03:30'": "03:00:00.5Z",
    "interval 1 month + interval 2 day": "1 month 2 days",
    "uuid '00000000-0000-0000-0000-00000000000a'": "00000000-0000-0000-0000-00000000000a",
    "'\\x00\\xFF'::blob": "AP8=",
    """{'a "b': [interval 1 month, null], 'n': 9007199254740993}""": {'a "b': ["1 month", None], "n": "9007199254740993"},
    "map {date '2026-01-01': 1.50}": {"2026-01-01": "1.50"},
    "map {[1]: 2}": {"[1]": 2},
    "map {1: 2}": {"1": 2},
    "(1, date '2026-01-01')": [1, "2026-01-01"],
    "12345678901234567890.123456789::decimal(38, 9)::variant": "12345678901234567890.123456789",
    "union_value(n := 2)": {"n": 2},
    """'{"a": 1}'::json""": '{"a": 1}',
}  # fmt: skip


@pytest.fixture
def operator(db, monkeypatch):
    monkeypatch.setenv("TZ", "Asia/Kolkata")
    return access.operator()


def test_values_lose_nothing(operator):
    assert {sql: queries.execute(operator, f"select {sql}")["data"][0][0] for sql in VALUES} == VALUES


def test_repeated_column_names_survive(operator):
    result = queries.execute(operator, "select 1 as a, date '2026-01-01' as a")
    assert (result["columns"], result["column_types"]) == (["a", "a"], ["INTEGER", "DATE"])
    assert result["data"] == [[1, "2026-01-01"]]


def test_every_type_comes_back_as_json(operator):
    stored = 0
    for column in duckdb.sql("from test_all_types()").columns:
        sql = f'select "{column}" from test_all_types()'
        results = [queries.execute(operator, sql)]
        try:
            load("raw.types", sql)
        except duckdb.Error:
            pass  # Parquet cannot hold it
        else:
            stored += 1
            results.append(queries.execute(operator.refreshed(), "from raw.types"))
        for result in results:
            assert len(json.loads(json.dumps(result, allow_nan=False))["data"]) == 3, column
    assert stored > 45


def test_a_stored_result_keeps_its_values_or_says_why_it_cannot(operator):
    def store(sql):
        with lake().staging() as folder:
            queries.materialize(operator, sql, "duckdb", folder / "table", threading.Event())
            return duckdb.sql(f"from read_parquet('{folder / 'table'}')").fetchall()[0]

    sql = "select sum(9007199254740993), {'HUGEINT': sum(1)}, union_value(a := 1); -- done"
    assert store(sql) == (9007199254740993, {"HUGEINT": 1}, '{"a":1}')
    with pytest.raises(Invalid, match="negative interval"):
        store("select interval '-1 day'")


@pytest.mark.parametrize("kind", ["date", "timestamp", "timestamptz"])
def test_a_moment_reads_the_same_whether_or_not_its_query_is_bound_ahead(operator, kind):
    texts = ["2026-01-31", "0999-01-01 10:00:00.120", "1500-03-15 00:00:10.000001", "0044-03-15 (BC)", "12000-01-01"]
    texts += ["9999-12-31", "0001-01-01", "9999-12-31 23:59:59.999999", "infinity", "-infinity"]
    for text in texts:
        alone, with_interval = (
            queries.execute(operator, f"select '{text}'::{kind}, null::{kind}{more}")["data"][0]
            for more in ("", ", interval 1 month")
        )
        assert alone == with_interval[:2], text


def test_an_infinity_on_a_later_page_is_exact(operator):
    sql = "select if(range = 1499, 'infinity', '2026-01-01')::date from range(1500)"
    first = queries.execute(operator, sql)
    rest = queries.execute(operator, sql, page_token=first["next_page_token"])
    assert (first["data"] + rest["data"]) == [["2026-01-01"]] * 1499 + [["Infinity"]]
