import sqlite3
from contextlib import closing
from datetime import date, datetime
from decimal import Decimal

import duckdb
import pytest

from workspace.lakehouse.readers import duckdb_files
from workspace.lakehouse.readers.orders import ForeignKey

SHOP = """
    CREATE TABLE customers (id INTEGER PRIMARY KEY, zip TEXT);
    CREATE TABLE orders (shop INTEGER, n INTEGER, customer INT REFERENCES customers, PRIMARY KEY (n, shop));
    CREATE TABLE "order lines" (shop INTEGER, n INTEGER, price DOUBLE, day DATE,
                                FOREIGN KEY (n, shop) REFERENCES orders (n, shop));
    CREATE VIEW recent AS SELECT * FROM orders;
    INSERT INTO customers VALUES (1, '90210'), (2, ''), (3, NULL);
"""


def sqlite(folder, script):
    with closing(sqlite3.connect(folder / "shop.db")) as db:
        db.executescript(script)
    return folder / "shop.db"


def duck(folder, script):
    with duckdb.connect(folder / "shop.db") as db:
        db.execute(script)
    return folder / "shop.db"


engines = pytest.mark.parametrize("build", [sqlite, duck])


@engines
def test_every_table_comes_with_its_keys_even_if_empty(read, tmp_path, build):
    path = build(tmp_path, SHOP)
    before = path.read_bytes()
    tables = read.every(path)
    assert list(tables) == ["customers", "order lines", "orders"]
    assert tables["customers"].rows == [(1, "90210"), (2, ""), (3, None)]
    assert tables["orders"].table.primary_key == ["n", "shop"]
    assert tables["orders"].table.foreign_keys == [ForeignKey(["customer"], "customers", ["id"])]
    lines = tables["order lines"]
    assert lines.table.foreign_keys == [ForeignKey(["n", "shop"], "orders", ["n", "shop"])]
    assert (lines.rows, lines.types["price"], lines.types["day"]) == ([], "DOUBLE", "DATE")
    assert "'recent' was left out" in lines.warnings
    assert path.read_bytes() == before


@engines
def test_one_table_must_be_picked(read, tmp_path, build):
    path = build(tmp_path, SHOP)
    assert "--pick" in read.refusal(path)
    assert len(read(path, pick="Customers").rows) == 3


@engines
def test_a_database_that_is_cut_off_is_refused(read, tmp_path, build):
    whole = build(tmp_path, SHOP).read_bytes()
    assert "damaged" in read.refusal(whole[: len(whole) // 3], "shop.db", order={"every_table": True})


def test_sqlite_columns_are_typed_by_what_they_hold(read, tmp_path):
    script = """
        CREATE TABLE t (a INT, b INT, c REAL, d BOOLEAN, e BLOB, f DATE, g DATETIME, h, i INT, j TEXT);
        INSERT INTO t VALUES (1, 1, 1.234, 1, x'00ff', '2026-01-31', '2026-01-31 14:05:00', 9007199254740993,
                              5, CAST(x'42e96d' AS TEXT)),
                             ('x', 2.5, '', 0, x'', NULL, NULL, 0.5, 'NA', ' a\r\nb');
    """
    assert read(sqlite(tmp_path, script)).rows == [
        (
            "1",
            1,
            1.234,
            True,
            b"\0\xff",
            date(2026, 1, 31),
            datetime(2026, 1, 31, 14, 5),
            str(2**53 + 1),
            5,
            "Bém",
        ),
        ("x", 2.5, None, False, b"", None, None, "0.5", None, " a\r\nb"),
    ]


def test_a_sqlite_database_in_use_gives_its_latest_rows(read, tmp_path):
    with closing(sqlite3.connect(tmp_path / "live.db")) as db:
        db.executescript("PRAGMA journal_mode = WAL; CREATE TABLE t (a); INSERT INTO t VALUES (1)")
        assert read(tmp_path / "live.db").rows == [(1,)]


def test_sqlite_virtual_tables_are_never_opened(read, tmp_path):
    (tmp_path / "private.csv").write_text("secret")
    script = f"""
        CREATE TABLE t (a); CREATE VIRTUAL TABLE words USING fts5(body); PRAGMA writable_schema = ON;
        INSERT INTO sqlite_master VALUES ('table', 'other', 'other', 0,
            'CREATE VIRTUAL TABLE other USING csv(filename="{tmp_path}/private.csv")');
    """
    tables = read.every(sqlite(tmp_path, script))
    assert list(tables) == ["t"] and "'other' was left out" in tables["t"].warnings


def test_duckdb_keeps_exact_values_schemas_and_comments(read, tmp_path):
    script = f"""
        CREATE SCHEMA sales;
        CREATE TABLE sales.t AS SELECT {10**30 + 1}::HUGEINT a, {2**127 - 1}::HUGEINT b,
                                       [{10**30 + 1}::HUGEINT] c;
        COMMENT ON TABLE sales.t IS 'Totals'; COMMENT ON COLUMN sales.t.a IS 'In cents';
    """
    outcome = read.every(duck(tmp_path, script))["sales_t"]
    assert outcome.rows == [(Decimal(10**30 + 1), str(2**127 - 1), [Decimal(10**30 + 1)])]
    assert (outcome.table.description, outcome.table.columns[0]["description"]) == ("Totals", "In cents")


def test_a_duckdb_view_of_another_file_is_not_loaded(read, tmp_path):
    (tmp_path / "private.txt").write_text("secret")
    path = duck(tmp_path, f"CREATE TABLE t (a INT); CREATE VIEW v AS FROM read_text('{tmp_path}/private.txt')")
    assert list(read.every(path)) == ["t"]
    assert "--pick must name" in read.refusal(path, pick="v")


def test_the_engine_that_opens_a_duckdb_file_reaches_no_other_file(tmp_path):
    (tmp_path / "private.txt").write_text("secret")
    path = duck(tmp_path, f"CREATE VIEW v AS SELECT content FROM read_text('{tmp_path}/private.txt')")
    with duckdb.connect(path, read_only=True) as unguarded:
        assert unguarded.sql("FROM v").fetchall() == [("secret",)]
    with duckdb_files.confined(path, tmp_path / "out.parquet") as db:
        with pytest.raises(duckdb.PermissionException):
            db.sql("FROM source.v").fetchall()
        with pytest.raises(duckdb.InvalidInputException):
            db.execute("SET enable_external_access = true")
