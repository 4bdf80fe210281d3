"""The stated 5,000 columns, and the stated 64 MB of a row."""

import datetime
import json
import sqlite3
from contextlib import closing

import duckdb
import openpyxl
import pyarrow
import pyarrow.parquet
import pytest

from workspace.lakehouse.readers import spool


def table(width, mixed=260):
    """Names, and 3 rows. The first `mixed` columns are of four types, and the rest text, which is quick to test."""
    rows = [
        [
            (row + column, f"text {row}", datetime.date(2026, 1, row + 1), row + 0.5)[
                column % 4 if column < mixed else 1
            ]
            for column in range(width)
        ]
        for row in range(3)
    ]
    return [f"n{column}" for column in range(width)], rows


def write(folder, kind, names, rows):
    path = folder / f"wide.{kind}"
    if kind == "csv":
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in [names, *rows]))
    elif kind == "json":
        path.write_text(json.dumps([dict(zip(names, row, strict=True)) for row in rows], default=str))
    elif kind == "xlsx":
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for row in [names, *rows]:
            sheet.append(row)
        book.save(path)
    else:
        arrow = pyarrow.table(dict(zip(names, zip(*rows, strict=True), strict=True)))
        if kind == "parquet":
            pyarrow.parquet.write_table(arrow, path)
        else:
            with duckdb.connect(path) as db:
                db.from_arrow(arrow).create("t")
    return path


FORMATS = ["csv", "json", "xlsx", "parquet", "duckdb"]


@pytest.mark.parametrize("kind", FORMATS)
def test_5000_columns_load_with_every_value_in_its_place(read, tmp_path, kind):
    # All formats share the finding of types, which takes most of the time. One takes it through several batches.
    mixed, typed = (260, 800) if kind == "csv" else (4, 4)
    names, rows = table(5000, mixed)
    loaded = read(write(tmp_path, kind, names, rows), text=names[typed:])
    assert loaded.names == names and loaded.rows == list(map(tuple, rows))
    assert list(loaded.types.values())[:4] == ["BIGINT", "VARCHAR", "DATE", "DOUBLE"]


@pytest.mark.parametrize("kind", FORMATS)
def test_5001_columns_are_refused(read, tmp_path, kind):
    names, rows = table(5001)
    assert "more than 5,000 columns" in read.refusal(write(tmp_path, kind, names, rows[:2]))


def test_the_most_columns_that_sqlite_holds_load(read, tmp_path):
    names, rows = table(2000, mixed=2)
    with closing(sqlite3.connect(tmp_path / "wide.db")) as db, db:
        db.execute(f"CREATE TABLE t ({', '.join(names)})")
        db.executemany(f"INSERT INTO t VALUES ({', '.join('?' * 2000)})", rows)
    assert read(tmp_path / "wide.db", text=names[2:]).rows == list(map(tuple, rows))


def test_a_wide_file_keeps_its_rows_together_and_is_read_like_a_narrow_one(read):
    """More rows than a row group, a blank row, a late misfit, and a column that settles another batch's dates."""
    names = ["id", "day", *(f"n{column}" for column in range(500)), "late", "plain_day", "again"]
    lines = [f"{row},01/02/2026,{'a,' * 500}{'x' if row == 2499 else row},31/01/2026,{row}" for row in range(2500)]
    content = "\n".join([",".join(names), *lines[:5], " ," * 504, *lines[5:]])
    loaded = read(content)
    assert [(row[0], row[-1]) for row in loaded.rows] == [(row, row) for row in range(2500)]
    assert loaded.rows[0][1] == datetime.date(2026, 2, 1) and loaded.types["late"] == "VARCHAR"
    [previewed] = read.result(content, order={"preview": True}).tables
    assert previewed.rows == 2500 and previewed.first_rows[1][:2] + previewed.first_rows[1][-1:] == [
        "1",
        "2026-02-01",
        "1",
    ]


@pytest.mark.parametrize("letter", ["x", "語"])
@pytest.mark.parametrize("name, layout", [("a.csv", "id,text\n1,{}\n"), ("a.jsonl", '{{"id": 1, "text": "{}"}}\n')])
def test_a_row_loads_up_to_its_limit_in_bytes(read, monkeypatch, letter, name, layout):
    monkeypatch.setattr(spool, "MAX_ROW_BYTES", 9 * 2**20)
    most = spool.MAX_ROW_BYTES // len(letter.encode())
    assert len(read(layout.format(letter * (most - 20)), name).rows[0][1]) == most - 20
    assert "is larger than 9 MB" in read.refusal(layout.format(letter * (most + 20)), name)
