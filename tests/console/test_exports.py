"""Exports, over REST and from the page."""

import csv
import io
import re
import zipfile
from datetime import datetime
from decimal import Decimal

import openpyxl
import pyarrow.parquet
import pytest
from django.test import Client

from tests.restrictions.helpers import ask, principal
from tests.support import new_token
from workspace import access, queries
from workspace.access import budgets
from workspace.actions import members
from workspace.errors import NotFound, Refusal
from workspace.lakehouse.engine.exports import delimited
from workspace.lakehouse.engine.jobs import Format
from workspace.lakehouse.names import literal, quote
from workspace.models import Event, Table, lake
from workspace.queries import exports

FORMATS = ["csv", "xlsx", "parquet"]


def rest(user, **options):
    client = Client(headers={"Authorization": f"Bearer {new_token(user, api_access=True, **options)}"})

    def export(sql, kind="csv"):
        body = {"sql_query": sql, "format": kind}
        return client.post("/api/v1/exports/", body, "application/json", headers={"Accept": "text/csv"})

    return export


def table(reply, kind):
    """The header, and then the rows."""
    assert reply.status_code == 200, reply.text
    content = reply.getvalue()
    if kind == "csv":
        return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))
    if kind == "xlsx":
        return [list(row) for row in openpyxl.load_workbook(io.BytesIO(content)).active.values]
    read = pyarrow.parquet.read_table(io.BytesIO(content))
    return [read.column_names, *(list(row.values()) for row in read.to_pylist())]


@pytest.mark.parametrize("kind", FORMATS)
def test_an_export_holds_the_callers_own_view_and_is_audited(people, limited, kind):
    member, owner = rest(limited, read_only=True), rest(people.owner)
    reply = member("from crm.customers order by id", kind)
    header, *rows = table(reply, kind)
    assert "pay" not in header and [row[1] for row in rows] == ["Ana", "Cy"]
    assert rows[0][2] != "ana@example.com" and rows[0][2].endswith("@example.com")
    assert (reply.streaming, reply["Nekt-Rows"], reply["Nekt-Restricted"]) == (True, "2", "true")
    event = Event.objects.first()
    assert (event.user, event.sql, event.tables) == (limited, "from crm.customers order by id", ["crm.customers"])
    assert event.detail == {"dialect": "duckdb", "format": kind, "rows": 2, "bytes": int(reply["Content-Length"])}

    hidden, missing = member("from raw.salaries", kind), member("from raw.nothings", kind)
    assert (hidden.status_code, hidden.text.replace("salaries", "nothings")) == (404, missing.text)
    assert member("select pay from crm.customers", kind).status_code == 400
    whole = owner("select email, pay from crm.customers where id = 2", kind)
    assert list(map(str, table(whole, kind)[1])) == ["bo@example.org", "564738"] and "Nekt-Restricted" not in whole
    assert list(lake().root.glob("staging/*/export")) == []


def test_a_scope_holds(people, data):
    scoped = access.authenticate(new_token(people.owner, tables=["raw.orders"]))
    with queries.audited(scoped, "export"):
        assert len(table(exports.download(scoped, "from raw.orders", None, Format.CSV), "csv")) == 4
        with pytest.raises(NotFound):
            exports.download(scoped, "from raw.salaries", None, Format.CSV)


VALUES = [  # in SQL, and then in each format
    ("-5", "-5", -5, -5),
    ("0.1::double + 0.2::double", "0.30000000000000004", 0.30000000000000004, 0.30000000000000004),
    ("-12.50", "-12.50", -12.5, Decimal("-12.50")),
    ("1234567890123456", "1234567890123456", "1234567890123456", 1234567890123456),
    ("-12345678901234567.89", "-12345678901234567.89", "-12345678901234567.89", Decimal("-12345678901234567.89")),
    ("(10::hugeint ** 0)::hugeint << 100", str(2**100), str(2**100), Decimal(2**100)),
    ("'007'", "007", "007", "007"),
    ("'Zoë, \"Z\"' || chr(10) || '日本'", 'Zoë, "Z"\n日本', 'Zoë, "Z"\n日本', 'Zoë, "Z"\n日本'),
    ("null::int", "", None, None),
    ("true", "true", True, True),
    ("date '2026-01-31'", "2026-01-31", datetime(2026, 1, 31), datetime(2026, 1, 31).date()),
    ("date '1899-12-31'", "1899-12-31", "1899-12-31", datetime(1899, 12, 31).date()),
    ("timestamp '2026-01-31 09:30:00.25'", "2026-01-31T09:30:00.25", *[datetime(2026, 1, 31, 9, 30, 0, 250000)] * 2),
    ("timestamp '2026-01-31 09:30:00.000001'", *["2026-01-31T09:30:00.000001"] * 2, datetime(2026, 1, 31, 9, 30, 0, 1)),
    ("interval '1 month 1 microsecond'", *["1 month 00:00:00.000001"] * 3),
    ("[1, 2]", "[1,2]", "[1,2]", [1, 2]),
]


@pytest.mark.parametrize("kind", FORMATS)
def test_values_stay_exact(people, kind):
    export = rest(people.member)
    header, row = table(export("select " + ", ".join(f"{value[0]} as v" for value in VALUES), kind), kind)
    assert row == [value[1 + FORMATS.index(kind)] for value in VALUES]
    assert header[:2] == (["v", "v_1"] if kind == "parquet" else ["v", "v"])
    assert table(export("select 1 as id where false", kind), kind) == [["id"]]
    assert len(table(export("pivot (select 'a' as k, 1 as n) on k using sum(n)", kind), kind)) == 2
    assert export("from test_all_types() select * exclude (hugeint, empty_struct)", kind).status_code == 200


def test_csv_spells_every_type_as_its_json_value_is_spelled(people):
    export = rest(people.owner)
    texts = """list_reduce([['=', '-', '1', '.', ';', ' ', '"', chr(9), chr(10), '＠', 'é', ','][1 + (hash(range, n) % 12)::int]
        for n in range(1 + range % 5)], lambda one, other: one || other)"""
    for sql in [
        "from test_all_types() select * exclude (bignum, float)",
        f"select {texts}, {texts} collate noaccent, (hash(range) - 9e18) * 10 ** (range % 50 - 40) from range(400)",
        "select -0.25::decimal(2,2), 0.1::float, 'nan'::double, 'inf'::float, '-inf'::double, '', '-infinity'::date",
        "select '[\"=\"]'::json, -5::bignum, interval '-1 day', timestamptz '2026-01-31 09:30:00+01'",
    ]:
        expected = [next(csv.reader([",".join(map(delimited._field, row))])) for row in ask(people.owner, sql)]
        assert table(export(sql), "csv")[1:] == expected
    assert export("select '', null::text, 1.50, 'a'").getvalue().endswith(b'\r\n"",,1.50,"a"\r\n')


def test_no_cell_or_header_becomes_a_formula(people):
    texts = ["=1+1", "+1+1", "-1+1", "@SUM(1)", "\t=1", " =1", "x;=1", "{=1+1}", "<r></r></is><f>1</f><is><r></r>"]
    sql, export = "select " + ", ".join(f"{literal(text)} as {quote(text)}" for text in texts), rest(people.member)
    written = export(sql).getvalue().decode("utf-8-sig")
    assert [[cell.replace("'", "") for cell in row] for row in csv.reader(io.StringIO(written))] == [texts, texts]
    for delimiter in ",;\t":
        rows = csv.reader(io.StringIO(written), delimiter=delimiter)
        assert not [cell for row in rows for cell in row if cell.lstrip().startswith(tuple("=+-@"))]
    assert table(export(sql, "xlsx"), "xlsx") == [texts, texts]
    sheet = zipfile.ZipFile(io.BytesIO(export(sql, "xlsx").getvalue())).read("xl/worksheets/sheet1.xml")
    assert not re.search(rb"<f\b", sheet)


def test_limits_are_named(people, settings):
    export = rest(people.member)
    assert "1,048,575 rows" in export("from range(1048576)", "xlsx").json()["error"]
    too_long = export("pivot (select 'a value' as k, repeat('x', 32768) as v) on k using first(v)", "xlsx").text
    assert "row 1 of column 1" in too_long and "a value" not in too_long
    assert len(table(export("select repeat('x', 32767)", "xlsx"), "xlsx")[1][0]) == 32767
    assert "format" in export("select 1", "pdf").json()["error"]
    settings.NEKT_PAGING_ROWS, settings.NEKT_EXPORT_MB = 10, 1
    assert len(table(export("from range(5000)"), "csv")) == 5001
    assert "NEKT_EXPORT_MB" in export("select repeat('x', 1000) from range(2000)").json()["error"]
    settings.NEKT_EXPORT_SLOTS = 1
    with exports._slot():
        assert "NEKT_EXPORT_SLOTS" in export("select 1").json()["error"]
    assert export("select 1").status_code == 200


def test_the_budget_and_the_rate_limit_hold(people, settings, monkeypatch, one_day):
    members.set_budget(principal(people.admin), people.member, 1)
    export, sql = rest(people.member), "select repeat('x', 1000) from range(600)"
    size = len(export(sql).getvalue())
    assert budgets.own(principal(people.member).user).spent() == size
    assert [(reply.status_code, "daily budget" in reply.text) for reply in (export(sql), export("select 1"))] == [
        (413, True)
    ] * 2
    monkeypatch.setattr("workspace.access.bearer.time", type("Stopped", (), {"time": lambda: 0}))
    settings.NEKT_RATE_LIMIT, export = 1, rest(people.other)
    assert [export("select 1").status_code for _ in range(2)] == [200, 429]


@pytest.mark.parametrize("kind", list(Format))
def test_without_the_first_wall_an_export_reads_and_writes_nothing_else(limited, monkeypatch, kind):
    member = access.for_user(limited)
    orders = access.get_table(member, "raw.orders")
    monkeypatch.setattr("workspace.queries.sql._plan", lambda lease, who, sql, dialect: queries.Plan(sql, [orders], []))
    assert exports.download(member, "from raw.orders", None, kind)["Nekt-Rows"] == "3"
    for sql in [
        "from raw.salaries",
        f"from '{Table.objects.get(name='salaries').path}'",
        "from 'staging/*/*'",
        "copy (select 1) to 'staging/mine.csv'",
        f"with x as (copy (select 1) to '{orders.path}') select 1",
        "select 1) to 'staging/mine.csv' --",
    ]:
        with pytest.raises(Refusal):
            exports.download(member, sql, None, kind)
    assert not (lake().root / "staging/mine.csv").exists()
