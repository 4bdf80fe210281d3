"""The first wall alone, where DuckDB's own parser names the tables."""

import duckdb
import pytest

from workspace.errors import Invalid
from workspace.lakehouse import fallback
from workspace.lakehouse.check import check, parse_duckdb
from workspace.lakehouse.engine import spark
from workspace.lakehouse.fallback import parser

TABLES = {
    "with a as (from a), b as (from a, c), c as (from b) from c, d": "a c d",
    "select (with a as (select 1) from a) from a": "a",
    "(with a as (select 1) from a) union from a": "a",
    "with recursive a as (from a union all from a, recurring.a) from a, recurring.a": "a recurring.a",
    'with "É" as (select 1), B as (select 1) from "é", b': "é",
    "with a as (select 1) from (table a), (describe a), (summarize b), x.a": "b x.a",
    "with a as (from b) pivot a join c using (k) on v in (from a, d)": "b c d",
    "select case (from a) when 1 then 1 when 2 then 2 end": "a",
    "from 'a.csv', \"x/y.parquet\", memory . /* é */ x . y": "a.csv x/y.parquet x.y",
    'with "x/y.parquet" as (select 1), pg_settings as (select 1) from "x/y.parquet", pg_settings': "x/y.parquet pg_settings",
    "from a values, b": "a b",
    "from values, b": "values b",
    "select t.table, 1 as show, {'describe': 1} from t order by name desc": "t",
}


@pytest.mark.parametrize("route", [fallback.check, lambda sql, depth: check(sql, "duckdb", depth)])
def test_names_that_are_not_ctes_in_scope_are_tables(route):
    found = {sql: " ".join(".".join(filter(None, name)) for name in route(sql, 100).tables) for sql in TABLES}
    assert found == TABLES


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("with a as (delete from b returning *) pivot a join a using (k) on v", "Only one read-only"),
        ("with a as (copy b to 'out.csv') select 1", "Only one read-only"),
        ("pivot a on b; select 1", "Only one read-only"),
        ("explain analyze delete from a", "Only one read-only"),
        ("pragma version", "Only one read-only"),
        ("pivot glob('*') on file", r"glob\(\) is not available"),
        ("select 1 window w as (order by (from duckdb_views()))", r"duckdb_views\(\) is not available"),
        ("pivot a on b using max('threads'.current_setting())", r"current_setting\(\) is not available"),
        ("; -- nothing", "empty"),
    ],
)
def test_anything_but_one_read_of_tables_is_refused(sql, message):
    with pytest.raises(Invalid, match=message):
        fallback.check(sql, 100)


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("select 'é',\n 'é' from from", 'line 2, column 11, near "from"'),
        ("selct 1", 'line 1, column 1, near "selct"'),
        ("select (1 + 2", "parenthesis is never closed"),
        ("select 'open", "unterminated"),
    ],
)
def test_a_syntax_error_says_where_and_what(sql, message):
    with pytest.raises(Invalid, match=f"Syntax error.*{message}"):
        check(sql, "duckdb", 100)


def test_the_parsing_connection_is_empty_and_locked(tmp_path):
    (tmp_path / "a.csv").write_text("a\n1\n")
    connection = parser.connection()
    assert connection.execute("show all tables").fetchall() == []
    for sql in (f"from '{tmp_path}/a.csv'", "set enable_external_access = true", "set threads = 2"):
        with pytest.raises((duckdb.PermissionException, duckdb.InvalidInputException)):
            connection.execute(sql).fetchall()


def test_what_only_duckdb_parses_is_not_sent_to_spark():
    sql = "select 'a' like 'a' escape chr(33)"
    assert parse_duckdb("select 1").key == "select"
    assert spark.translate({"sql": sql, "listings": {}, "views": []}) is None
