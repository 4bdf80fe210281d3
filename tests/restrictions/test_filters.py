"""The language of filters."""

import duckdb
import pytest

from workspace.access import conditions, filters
from workspace.errors import Invalid
from workspace.lakehouse.slices.cut import Column

TABLE = '''from (values
    (1, 'it''s', true, 1.50::decimal(5, 2), 0.1::float, date '2026-01-31', timestamptz '2026-01-31 12:00:00+00', [1], 255::utinyint),
    (2, 'b', false, -0.05, 'nan', date '2026-02-01', timestamptz '2026-02-01 12:00:00+00', null, 0),
    (3, null, null, null, null, null, null, null, null)
) t(id, "Full ""name""", active, price, ratio, date, seen, tags, "not")'''


@pytest.fixture(scope="module")
def table():
    with duckdb.connect() as engine:
        yield engine.sql(TABLE)


def bind(table, text):
    columns = [Column(name, str(kind)) for name, kind in zip(table.columns, table.types, strict=True)]
    return conditions.bind(filters.parse(text), columns, {"ids": ["1", "3"], "one": ["2"]})


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ('"full ""NAME""" = \'it\'\'s\'', [1]),
        ("active", [1]),
        ("NOT active OR active IS NULL", [2, 3]),
        ("id = 1 OR id = 2 AND id = 3", [1]),
        ("price between -0.05 and 1.4", [2]),
        ("price not between -1 and 1", [1]),
        ("ratio = 0.1", [1]),
        ("date >= DATE '2026-02-01'", [2]),
        ("seen < '2026-01-31T10:00:00-03:00'", [1]),
        ("tags is not null", [1]),
        ('"not" = 255', [1]),
        ("2 > id", [1]),
        ("id in :ids", [1, 3]),
        ("id != :IDS", [2]),
        ("not (id <= :one and id not in (1))", [1, 3]),
    ],
)
def test_a_filter_admits_what_sql_would(table, text, ids):
    assert [row[0] for row in table.filter(bind(table, text).sql).fetchall()] == ids


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lower(id) = 1", "cannot call a function"),
        ("date < now()", "cannot call a function"),
        ("date < current_date", "no clock"),
        ("id in (select 1)", "subquery"),
        ("id = 1; drop table t", "has ; where"),
        ("id = 1 -- note", "has - where"),
        ("id = price", "single quotes"),
        ("id like '1%'", "has like where a comparison"),
        ("id = null", "IS NULL"),
        ("id = 'one", "never closed"),
        ("id =", "ends where a value"),
        ("1 = 1", "where a column"),
        ("idd = 1", "no column 'idd'"),
        ("id = 1.5", "does not fit"),
        ("price = 1.505", "does not fit"),
        ('"not" = 256', "does not fit"),
        ("date = '31/01/2026'", "does not fit"),
        ("seen <> '2026-01-31 12:00:00.123456789'", "does not fit"),
        ("tags = '[1]'", "does not fit"),
        ('"Full ""name""" = 5', "single quotes"),
        ("id < :ids", "several values"),
        ("id = :nothing", "not set"),
        ("not " * 30 + "active", "nested"),
        ("id = 1 or " * 500 + "id = 2", "longer than"),
    ],
    ids=lambda value: value[:30],
)
def test_anything_else_is_refused_with_its_cause(table, text, cause):
    with pytest.raises(Invalid, match=cause):
        bind(table, text)
