"""SQL from a member who is Viewer on raw.orders and raw.customers only."""

import pytest

from tests.support import grant, load
from workspace import access, queries
from workspace.errors import Invalid, Limit, NotFound, Refusal
from workspace.models import lake


@pytest.fixture
def viewer(people, data):
    load("trusted.orders", "select 7 as id, 918273 as total")
    grant(people.member, "viewer", "raw.orders")
    grant(people.member, "viewer", "raw.customers")
    return access.for_user(people.member)


def rows(principal, sql, dialect=None):
    return queries.execute(principal, sql, dialect)["data"]


ANSWERS = {
    'select count(*) from "raw"."orders"': [[3]],
    "select count(*) from RAW.Orders": [[3]],
    "select count(orders.id), count(raw.orders.id) from orders": [[3, 3]],
    'select count(`id`) from `raw.orders` join `raw`.`customers` using (id), "raw.customers"': [[4]],
    "select 'é`' from raw . /* é */ orders limit 1": [["é`"]],
    "with salaries as (from raw.orders) select count(*) from salaries": [[3]],
    "with orders as (from raw.orders where total > 50) select count(*) from orders": [[2]],
    "with orders as (from orders where total > 50) select count(*) from orders": [[2]],
    "with a as (from orders), orders as (select 1) select count(*) from a": [[3]],
    "select (with orders as (select 1) select count(*) from orders), count(*) from orders": [[1, 3]],
    "with a as (select 1 x) from a union all from a": [[1], [1]],
    "with recursive n(i) as (select 1 union all select i + 1 from n where i < 4) select sum(i) from n": [[10]],
    "with recursive t(a, b) using key (a) as (select 1, 1 union all select t.a, t.b + 1 from t, recurring.t r where t.b < 3) from t": [[1, 3]],
    "with summary(n) as (select 1) from summary": [[1]],
    "select 'from raw.salaries; drop table x' as note": [["from raw.salaries; drop table x"]],
    "/* monthly */ select sum(total) from raw.orders; -- done": [[245]],
    "select sum(total) from raw.orders -- done": [[245]],
    "select max(day) from raw.orders; /* latest */ ; -- done": [["2026-02-14"]],
    "select 1 as copy, 2 as update": [[1, 2]],
    "from raw.orders select id order by id": [[1], [2], [3]],
    "table raw.customers": [[1, "Conceição"], [2, "Zoë"]],
    "values (1), (2)": [[1], [2]],
    "(select 1) union all (select 2) order by 1": [[1], [2]],
    "pivot raw.orders on status using sum(total) group by customer_id order by 1": [[1, 80, 120], [2, None, 45]],
    "with o as (from raw.orders) pivot o on status using sum(total) group by customer_id order by 1": [[1, 80, 120], [2, None, 45]],
    "from (pivot (select day, status from orders where id = 1) on status)": [["2026-01-31", 1]],
    "from (select 1 a, 2 b) unpivot (v for k in (a, b))": [["a", 1], ["b", 2]],
    "select id from orders qualify row_number() over (partition by customer_id order by total desc) = 1 order by 1": [[1], [3]],
    "select o.id from orders o asof join orders p on o.day > p.day order by 1": [[2], [3]],
    "select sum(i) from range(4) t(i)": [[6]],
    "select count(*) from orders, lateral generate_series(1, id)": [[6]],
    "select x from unnest([1, 2]) t(x)": [[1], [2]],
    "select count(*) from json_each('[1, 2]')": [[2]],
    "select histogram(status), max(status).upper() from orders": [[{"open": 1, "paid": 2}, "PAID"]],
    "select [x + 1 for x in [1, 2]], list_transform([1], lambda x: x * 2)": [[[2, 3], [2]]],
    "select o.id, c.id from orders o join customers c on c.id = o.customer_id order by 1": [[1, 1], [2, 1], [3, 2]],
    "select count(*) from (summarize raw.orders)": [[5]],
    "select column_name from (describe customers)": [["id"], ["name"]],
    "select strftime(timestamptz '2026-01-01 12:00:00+00' at time zone 'America/Sao_Paulo', '%H:%M')": [["09:00"]],
    "select table_schema, table_name from information_schema.tables order by all": [["raw", "customers"], ["raw", "orders"]],
    "select count(*), max(ordinal_position) from INFORMATION_SCHEMA.COLUMNS": [[7, 5]],
    "select schema_name from information_schema.schemata": [["raw"]],
    "select count(*) from information_schema.key_column_usage": [[0]],
    "select count(*) from memory.raw.orders, MEMORY.information_schema.schemata": [[3]],
    "select install + grant, insert, drop from (values (1, 2, 3, 4)) t(install, grant, insert, drop)": [[3, 3, 4]],
    "select column_name from (show raw.customers)": [["id"], ["name"]],
    "select udt_name, numeric_precision, numeric_scale, character_maximum_length from information_schema.columns where table_name = 'customers'": [["int4", 32, 0, None], ["varchar", None, None, None]],
    "\ufeffselect count(*)\u00a0from\u200braw.orders where '\u00a0' <> ' '": [[3]],
    "\ufeffshow schemas": [["raw"]],
    "with pg_orders as (from orders) select count(*) from pg_orders": [[3]],
    "select 'ç', map, if from (select max(id) as map, 0 as if from `raw`.`orders`);;": [["ç", 3, 0]],
    "select status like 'p_id' escape chr(35) from o: raw.orders where o.id = 1": [[True]],
    "select X'6869'::varchar": [["hi"]],
    "from (values (1), (5), (2) order by 1 desc limit 2)": [[5], [2]],
    "from (values (2)) v(id) join customers using (id) select name": [["Zoë"]],
    "from (values ('a', 1), ('a', 6)) pivot (max(col1) for col0 in ('a'))": [[6]],
    "unpivot (select total from orders where id = 3) on total into name what values amount": [["total", 45]],
    "pivot orders o join customers c on c.id = o.customer_id on status using sum(total) group by name order by 1": [["Conceição", 80, 120], ["Zoë", None, 45]],
    "pivot_wider orders natural join customers on status in ('paid' as p), name in (select max(name) from customers), using count(*) group by day order by 1": [["2026-01-31", 0], ["2026-02-01", 0]],
    "with recursive low(k, v) using key (k, min(v)) as (select 1, max(id) from orders union all select k, v - 1 from low where v > 1) from low": [[1, 1]],
    "select count(*) from (table orders union all table raw.orders)": [[6]],
    "select name from (show tables)": [["customers"], ["orders"]],
    "with temp_directory as (select 1 as one) select column_name from (show temp_directory)": [["one"]],
    "show tables": [["raw", "customers"], ["raw", "orders"]],
    "SHOW TABLES FROM trusted;": [],
}  # fmt: skip


def test_what_an_analyst_writes_is_answered(viewer):
    assert {sql: rows(viewer, sql) for sql in ANSWERS} == ANSWERS


def test_describing_and_explaining_show_no_server_path(viewer):
    for start in (
        "describe",
        "desc",
        "show",
        "summarize",
        "explain from",
        "explain analyze from",
        "explain (format json) from",
        "explain /* all of it */ analyze (format json) from",
    ):
        answer = str(rows(viewer, f"{start} raw.orders"))
        assert "total" in answer
        assert lake().root.parent.name not in answer


def test_other_dialects_are_translated(viewer):
    sql = "select format_date('%Y-%m', day) m, count(*) from `raw.orders` group by m order by m"
    assert rows(viewer, sql, "bigquery") == [["2026-01", 1], ["2026-02", 2]]
    sql = """select date_format(cast(day as timestamp), '%d/%m') from "raw"."orders" where id = 1"""
    assert rows(viewer, sql, "athena") == rows(viewer, sql, "Trino") == [["31/01"]]
    assert rows(viewer, "select to_char(day, 'YYYY'), 7 / 2.0 from orders limit 1", "postgresql") == [["2026", 3.5]]
    for dialect in ("athena", "trino", "bigquery", "postgres"):
        with pytest.raises(NotFound):
            rows(viewer, "select * from raw.salaries", dialect)
        with pytest.raises(Invalid):
            rows(viewer, "delete from raw.orders where true", dialect)
    with pytest.raises(Invalid, match="duckdb, athena"):
        rows(viewer, "select 1", "oracle")


PLACES = [
    "select * from {}",
    "select (with salaries as (select 1), nothings as (select 1) from salaries) from {}",
    "with unused as (select * from {}) select 1",
    "select (select max(id) from {})",
    "select 1 where false and exists (from {})",
    "select 1 order by (select count(*) from {}) limit (select 1 from {})",
    "select id from raw.orders union all select id from {}",
    "select * from raw.orders, lateral (from {})",
    "select * from (raw.orders join {} using (id))",
    "pivot {} on id using count(*)",
    "pivot raw.orders on id in (select id from {})",
    "unpivot {} on id",
    "summarize {}",
    "describe {}",
    "show {}",
    "from (show {})",
    "from (describe select * from {})",
    "select * from unnest((select list(id) from {}))",
    "select * from range((select count(*) from {}))",
    "explain select * from {}",
    "explain analyze from {}",
    "with recursive salaries as (from {} union all from salaries) select 1",
    "with recursive salaries as (select 1 union all by name from {}) select 1",
    "select 1 window unused as (order by (from {}))",
    "select exists (table {})",
    "select 1 where exists (desc {})",
    "pivot raw.orders join {} using (id) on status",
    "pivot raw.orders join raw.customers using (id) on status in (from {}) using max((from raw.orders))",
    "with a as (from {}), salaries as (select 1), nothings as (select 1) pivot a cross join a b on a.id",
    "select 1\u200bfrom\u200b{}",
]


def past_sqlglot(sql):
    """The same query, in a form that only DuckDB's parser reads."""
    return f"select 'é' like 'é' escape chr(33) from ({sql})"


PLACES += [past_sqlglot(place) for place in PLACES if not place.startswith("explain")]


def test_a_hidden_table_looks_missing_wherever_it_is_named(viewer):
    for place in PLACES:
        for hidden, missing in {"raw.salaries": "raw.nothings", "salaries": "nothings"}.items():
            errors = []
            for name in (hidden, missing):
                with pytest.raises(NotFound) as refused:
                    rows(viewer, place.replace("{}", name))
                errors.append(str(refused.value).replace("nothings", "salaries"))
            assert errors[0] == errors[1], place


def test_one_error_lists_every_table_not_found_and_suggests_only_reachable_ones(viewer):
    with pytest.raises(NotFound) as refused:
        rows(viewer, "from trusted.orders, raw.order, raw.salarie, raw.customers")
    assert str(refused.value) == "Tables not found: trusted.orders, raw.order, raw.salarie. Did you mean raw.orders?"


def test_a_bare_name_is_ambiguous_only_among_reachable_tables(viewer, people):
    grant(people.member, "viewer", "trusted")
    with pytest.raises(Invalid, match=r"raw\.orders, trusted\.orders"):
        rows(viewer.refreshed(), "from orders")


REFUSED = [
    "",
    "-- nothing",
    "select from from",
    "select 'open",
    "select $1",
    "select * from query_table('raw.salaries')",
    "select * from query('from raw.salaries')",
    "select * from raw.orders, lateral read_text('secret_key')",
    "from histogram('raw.salaries', pay)",
    "select * from 'orders.parquet'",
    "summarize 'orders.parquet'",
    "select * from glob('*')",
    "from duckdb_views()",
    "from duckdb_views",
    "with recursive pg_settings as (select '' as name union all by name from pg_settings) from pg_settings",
    "from pg_catalog.pg_settings",
    "from system.information_schema.views",
    "select current_setting('allowed_directories')",
    "select 'temp_directory'.current_setting()",
    "select json_serialize_plan('from raw.salaries')",
    "select 1; select * from raw.salaries",
    "with x as (select 1) delete from raw.orders",
    "with x as (delete from raw.orders returning *) from x",
    "with x as (copy raw.orders to 'out.csv') select 1",
    "explain analyze copy raw.orders to 'out.csv'",
    "select * into copied from raw.orders",
    "copy raw.orders to 'out.csv'",
    "create view raw.v as select 1",
    "drop view raw.orders",
    "attach 'other.db'",
    "set threads = 1",
    "pragma version",
    "call range(1)",
    "install httpfs",
    "select '\0'",
    "select '\ud800'",
]


def test_anything_but_one_read_is_refused(viewer):
    for sql in [*REFUSED, *map(past_sqlglot, REFUSED)]:
        with pytest.raises(Refusal) as refused:
            rows(viewer, sql)
        assert refused.value.code in ("invalid", "not_found"), sql
        assert lake().root.parent.name not in str(refused.value)
    assert rows(viewer, "select count(*) from raw.orders") == [[3]]


def test_long_or_deep_sql_is_refused_by_the_name_of_its_limit(viewer):
    assert rows(viewer, "select " + "(" * 100 + "1" + ")" * 100) == [[1]]
    with pytest.raises(Limit, match="NEKT_SQL_DEPTH"):
        rows(viewer, "select " + "(" * 101 + "1" + ")" * 101)
    with pytest.raises(Limit, match="NEKT_SQL_DEPTH"):
        rows(viewer, past_sqlglot("table orders order by " + "(" * 100 + "1" + ")" * 100))
    with pytest.raises(Limit, match="NEKT_SQL_BYTES"):
        rows(viewer, "select 1 -- " + "x" * 2**18)
    for chain in ("not " * 60_000 + "true", "- " * 100_000 + "1", "1 + " * 60_000 + "1"):
        with pytest.raises((Limit, Invalid)):
            rows(viewer, f"select {chain}")
    assert rows(viewer, "select 1") == [[1]]


def test_odd_names_work(people):
    load("Área 1.select", '''select 1 as "a b", 2 as "it's", 3 as "q""uote", 4 as "../x", 5 as "from"''')
    load("main.Order-Lines")
    owner = access.for_user(people.owner)
    result = queries.execute(owner, 'from "áREA 1".select')
    assert (result["columns"], result["data"]) == (
        ["a b", "it's", 'q"uote', "../x", "from"],
        [[1, 2, 3, 4, 5]],
    )
    assert queries.preview(owner, access.get_table(owner, "`MAIN`.`order-lines`"))["data"] == [[1]]


@pytest.mark.parametrize("name", ["raw.../x", "../raw.x", "raw.it's", "raw.a;b", "raw.", "x", "temp.x", "raw.a\nb"])
def test_other_odd_names_are_refused(db, name):
    with pytest.raises(Invalid):
        load(name)
