"""Translations give the values that their dialect's own engine gives, or are refused."""

import json

import duckdb
import pytest

from tests.support import grant
from workspace import access, queries
from workspace.errors import Invalid, NotFound
from workspace.lakehouse.check import check

ROW = """select 7 i, 7::bigint b, 7.5 n, 2.5::double f, date '2026-01-04' d, timestamp '2026-03-05 14:07:09.25' ts,
    'Hello big_world' s, null::text z"""

POSTGRES = {
    "7 / 2, -i / 2, n / 2, f / 2, 2 * b / 4 / 2, div(7, 2) / 2": [3, -3, 3.75, 1.25, 1, 1.5],
    "sum(i) / 2, sum(b) / 2, sum(distinct b) / 2, count(*) / 2": [3, 3.5, 3.5, 0],
    "(with x as (select sum(b) v from t) select v / 2 from x)": [3.5],
    "extract(month from ts) / 2, round(i) / 2, extract(second from ts)": [1.5, 3.5, 9.25],
    "round(f), round(f + 1), round(2.5), 1.23456::numeric": [2, 4, 3, 1.23456],
    r"'a_c' like 'a\_c', 'abc' not like 'a\_c', s like '%!_%' escape '!'": [True, True, True],
    "s ilike any(array['h%', 'x']), s not like all(array['h%']), s like all(array['H%', null])": [True, True, None],
    r"s similar to 'H%', 'abc' similar to 'a.[a-c]', s ~ '\ybig', s !~* 'BIG'": [True, False, True, False],
    r"regexp_replace(s, 'l+', '[\&]'), substring(s from 'b(..)'), substring(s from 'x')": ["He[ll]o big_world", "ig", None],
    "substr(s, -1, 4), s::varchar(3), format('%s-%s', i, z), to_hex(255)": ["He", "Hel", "7-", "ff"],
    """to_char(ts, 'Mon Month|Day|FMMonth "Q"Q DY FMDD HH24:MI')""": ["Mar March    |Thursday |March Q1 THU 5 14:07"],
    "to_date('05 Mar 2026', 'DD Mon YYYY')": ["2026-03-05"],
    "date_trunc('month', ts, 'America/Sao_Paulo') at time zone 'UTC'": ["2026-03-01T03:00:00"],
    "(array[1, 2, 3])[4 / 2], (array[1, 2])[-1], array_remove(array[1, null], 1)": [2, None, [None]],
    "array_length(array[]::int[], 1), string_to_array('', ',')": [None, []],
    """json_build_object('a', 1) ->> 'a', '{"a": [4, 5]}'::jsonb #>> '{a,1}'""": ["1", "5"],
    "(with format(a) as (select 1) select a from format)": [1],
}  # fmt: skip
TRINO = {
    "7 / 2, floor(i) / 2, f / 2, try(1 / 0), try(cast('1.5' as int))": [3, 3, 1.25, None, None],
    "cast(f as int), try_cast('1.5' as int), cast('12' as int), cast(n as decimal)": [3, None, 12, 8],
    "date_diff('month', date '2026-01-31', date '2026-02-01'), date_diff('day', ts, d)": [0, -60],
    "date_add('month', 1, d), date_trunc('month', d), d + interval '1' day": ["2026-02-04", "2026-01-01", "2026-01-05"],
    "date_trunc('hour', ts), extract(dow from d), millisecond(ts)": ["2026-03-05T14:00:00", 7, 250],
    "hour(ts at time zone 'Asia/Tokyo' at time zone 'America/Sao_Paulo')": [11],
    "slice(array[1, 2, 3, 4], 2, 2), slice(array[1, 2, 3], -2, 5), sequence(2, 1)": [[2, 3], [2, 3], [2, 1]],
    "array[1, 2, 3][4 / 2], array_distinct(array[2, null, 2]), array_position(array[1], 2)": [2, [2, None], 0],
    r"regexp_replace('ab', '(a)', '$1\$'), regexp_extract(s, 'x'), regexp_extract(s, '(b)(i)', 2)": ["a$b", None, "i"],
    "split_part(s, ' ', 2), split_part(s, ' ', 3), substr(s, 0, 2)": ["big_world", None, ""],
    "format_datetime(ts, 'yyyy-MM-dd''T''HH EEE'), date_format(ts, '%M %e %i')": ["2026-03-05T14 Thu", "March 5 07"],
    "day(parse_datetime('2026/01/02', 'yyyy/MM/dd')), to_iso8601(d), to_iso8601(ts)": [2, "2026-01-04", "2026-03-05T14:07:09.250"],
    "any_match(array[1, 2], x -> x > 1), all_match(array[1, null], x -> x > 0)": [True, None],
    "map_agg('a', i), (select count_if(true) from t where false)": [{"a": 7}, 0],
    "(select max_by(a, b) from (values (null, 2), (1, 1)) v(a, b))": [None],
    """format('%s %,d %.1f%%', z, 1234, 2.25), json_extract_scalar('{"a": [1]}', '$.a')""": ["null 1,234 2.3%", None],
}  # fmt: skip
BIGQUERY = {
    "7 / 2, cast(1.23456 as numeric), cast(f as int64), safe_cast('1.5' as int64)": [3.5, 1.23456, 3, None],
    "safe_cast(sum(f) as int64), (select countif(true) from t where false)": [3, 0],
    r"'a_c' like r'a\_c', 'abc' like r'a\_c', s like any ('H%', 'x')": [True, False, True],
    "extract(dayofweek from d), extract(week from d - 1), extract(week from d), extract(week(monday) from d)": [1, 0, 1, 0],
    "array(select o from unnest([5, 6]) x with offset o order by x)": [[0, 1]],
    "[1, 2][offset(i - 6)], [1, 2][ordinal(i - 6)], [1, 2][safe_offset(-2)]": [2, 1, None],
    "format('%d %s', 3, 'a'), format_date('%Y-Q%Q', d), substr(s, 0, 2)": ["3 a", "2026-Q1", "He"],
    "date_add(d, interval 1 month), date_sub('2026-01-02', interval i day), date_trunc(d, month)": ["2026-02-04", "2025-12-26", "2026-01-01"],
    "timestamp_diff('2001-02-01 01:00:00', '2001-02-01 00:00:01', hour)": [0],
    "format_timestamp('%H', timestamp '2026-01-01 12:00:00', 'America/Sao_Paulo')": ["09"],
    "extract(hour from parse_timestamp('%Y-%m-%d', '2026-01-02', 'America/Sao_Paulo'))": [3],
    "(select array_agg(v order by v desc limit 2)[offset(1)] from unnest([3, 8, 5]) v)": [5],
    "(select array_agg(distinct v ignore nulls order by v limit 2) from unnest([8, null, 3, 3, 9]) v)": [[3, 8]],
    "(select array_agg(v respect nulls order by v limit 2) from unnest([8, null, 3]) v), array_agg(i respect nulls)": [[None, 3], [7]],
    "(select string_agg(v, '/' order by v limit 2) from unnest(['c', null, 'a', 'b']) v), string_agg(z limit 1)": ["a/b", None],
    "(select array_concat_agg([v, 0] order by v desc limit 2) from unnest([1, 2, 3]) v)": [[3, 0, 2, 0]],
    "safe.parse_date('%Y', 'x'), safe.log(-1), safe.log(1)": [None, None, 0],
}  # fmt: skip


@pytest.fixture(scope="module")
def answer():
    def plain(value):
        return value.isoformat() if hasattr(value, "isoformat") else float(value)

    def run(columns, dialect):
        checked = check(f"select {columns} from t", dialect, 100)
        [row] = connection.execute(checked.render({(None, "t"): "t"})).fetchall()
        return json.loads(json.dumps(row, default=plain))

    with duckdb.connect() as connection:
        connection.execute(f"set timezone = 'UTC'; create table t as {ROW}")
        yield run


@pytest.mark.parametrize(
    ("dialect", "answers"), [("postgres", POSTGRES), ("trino", TRINO), ("athena", TRINO), ("bigquery", BIGQUERY)]
)
def test_values_are_the_dialects_own(answer, dialect, answers):
    assert {columns: answer(columns, dialect) for columns in answers} == answers


@pytest.mark.parametrize(
    ("dialect", "columns"),
    [("postgres", "1 / 0"), ("trino", "i / 0"), ("bigquery", "1 / 0"), ("postgres", "ln(0)"), ("bigquery", "sqrt(-1)")],
)
def test_what_fails_at_the_source_fails_here(answer, dialect, columns):
    with pytest.raises(duckdb.InvalidInputException):
        answer(columns, dialect)


@pytest.mark.parametrize(
    ("dialect", "columns"),
    [
        ("postgres", "to_char(n, '999.99')"),
        ("postgres", "to_char(d, s)"),
        ("postgres", "to_date('69', 'YY')"),
        ("postgres", "regexp_matches(s, 'l')"),
        ("postgres", "'{}'::jsonb || '{}'"),
        ("trino", "regexp_replace(s, 'l', '${name}')"),
        ("trino", "format_datetime(ts, 'zzz')"),
        ("bigquery", "format('%t', d)"),
        ("bigquery", "array_agg(i limit 1) over ()"),
        ("bigquery", "array_agg(i having max b)"),
    ],
)
def test_what_cannot_be_kept_is_refused(answer, dialect, columns):
    with pytest.raises(Invalid, match="cannot be translated faithfully"):
        answer(columns, dialect)


def test_translations_pass_both_walls_and_keep_readable_names(people, data):
    grant(people.member, "viewer", "raw.orders")
    viewer = access.for_user(people.member)
    for dialect in ("athena", "trino", "postgres"):
        result = queries.execute(viewer, "select id / 2 from `raw`.`orders` where id = 3", dialect)
        assert (result["columns"], result["data"]) == (["id / 2"], [[1]])
        with pytest.raises(NotFound):
            queries.execute(viewer, "select 1 / (select count(*) from `raw.salaries`)", dialect)
        with pytest.raises(Invalid, match="not available"):
            queries.execute(viewer, "select format('%s', current_setting('threads'))", dialect)
    result = queries.execute(viewer, "select date_trunc(day, month) from raw.orders where id = 1", "bigquery")
    assert result["data"] == [["2026-01-01"]]
    counts = {"raw.": 5, "`project`.raw.": 5, "trusted.": 0, "`region-us`.": 5, "": 5}
    for start, count in counts.items():
        sql = f"select count(c.column_name) from {start}INFORMATION_SCHEMA.COLUMNS c"
        assert queries.execute(viewer, sql, "bigquery")["data"] == [[count]]
