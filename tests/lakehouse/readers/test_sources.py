import gzip
import os
import random
from decimal import Decimal

import duckdb
import pytest

from tests.lakehouse.readers.samples import as_xlsx, saved, workbook, zipped

CSV = b"a,b\n1,x\n"
XLSX, _ = as_xlsx([["a", "b"], [1, "x"]])
NOISE = random.Random(0).randbytes(5000)


def parquet(path, query="SELECT 1 a, 'x' b"):
    path.parent.mkdir(parents=True, exist_ok=True)
    duckdb.sql(query).write_parquet(str(path))
    return path


@pytest.mark.parametrize("name", ["d.csv", "d.tsv", "d.jsonl", "d.xlsx", "d.parquet"])
def test_each_format_loads_bare_gzipped_and_zipped(read, tmp_path, name):
    content = {
        "d.csv": CSV,
        "d.tsv": CSV.replace(b",", b"\t"),
        "d.jsonl": b'{"a": 1, "b": "x"}',
        "d.xlsx": XLSX,
        "d.parquet": parquet(tmp_path / "p").read_bytes(),
    }[name]
    litter = {"__MACOSX/._d.csv": NOISE, ".DS_Store": NOISE, "README.txt": "Hello"}
    assert read(content, name.upper()).rows == [(1, "x")]
    assert read(gzip.compress(content), f"{name}.gz").rows == [(1, "x")]
    assert read(zipped({f"export/{name}": content, **litter}), "d.zip").rows == [(1, "x")]


def test_parquet_keeps_its_types(read, tmp_path):
    outcome = read(parquet(tmp_path / "k=v" / "d.parquet", "SELECT '7' a, 1.50::DECIMAL(4,2) b, {x: [1]} c"))
    assert outcome.rows == [("7", Decimal("1.50"), {"x": [1]})]


def test_a_parquet_folder_is_one_table_with_its_partitions(read, tmp_path):
    root = tmp_path / "outer=1" / "sales"
    parquet(root / "year=2025" / "zip=01310" / "a.parquet")
    parquet(root / "year=2026" / "zip=a%20b" / "a.parquet", "SELECT 'y' b, 2 a")
    (root / "_SUCCESS").touch()
    outcome = read(root)
    assert (outcome.rows, outcome.warnings) == ([(1, "x", 2025, "01310"), (2, "y", 2026, "a b")], "")


def test_unrelated_parquet_files_are_not_one_table(read, tmp_path):
    parquet(tmp_path / "d" / "one.parquet")
    parquet(tmp_path / "d" / "two.parquet", "SELECT 1 c, 2 d, 3 e")
    assert "not parts of one table" in read.refusal(tmp_path / "d")
    assert list(read.every(tmp_path / "d")) == ["one", "two"]


def test_a_folder_gives_a_table_for_each_file_sheet_and_dataset(read, tmp_path):
    root = tmp_path / "export"
    parquet(root / "events" / "part-0.parquet")
    parquet(root / "events" / "part-1.parquet")
    for year in ("2025", "2026"):
        (root / year).mkdir()
        (root / year / "sales.csv").write_bytes(CSV)
    (root / "one.xlsx").write_bytes(XLSX)
    (root / "two.xlsx").write_bytes(saved(workbook(A=[["x"], [1]], B=[["y"], [2]])))
    (root / "logo.png").write_bytes(NOISE)
    tables = read.every(root)
    assert set(tables) == {"events", "2025_sales", "2026_sales", "one", "two_A", "two_B"}
    assert len(tables["events"].rows) == 2 and "'logo.png' was left out" in tables["one"].warnings


def test_a_fault_in_an_archive_names_the_member(read):
    file = zipped({"good.csv": CSV, "bad.csv": "a,b\n1\n"})
    assert read.refusal(file, "d.zip", order={"every_table": True}).startswith("d.zip/bad.csv: Line 2")
    assert "several tables: 'good', 'bad'" in read.refusal(file, "d.zip")


def test_names_in_an_archive_never_reach_the_disk(read, tmp_path):
    tables = read.every(zipped({"../up.csv": CSV, f"{tmp_path}/root.csv": CSV}))
    assert set(tables) == {"up", "root"}
    assert not [path for path in tmp_path.rglob("*.csv") if path.stem in tables]


def test_odd_file_names_load_and_are_shown_harmlessly(read):
    assert read(CSV, os.fsdecode("relatório.csv".encode("cp1252"))).rows == [(1, "x")]
    assert read.refusal(zipped({"\x1b[2J.csv": ""}), "d.zip") == "d.zip/\\x1b[2J.csv: It is empty."


BAD = {
    "empty.csv": (b"", "empty"),
    "blank.csv": (b"\xef\xbb\xbf \r\n,,\r\n", "empty"),
    "empty.xlsx": (saved(workbook(Sheet=[])), "empty"),
    "empty.csv.gz": (gzip.compress(b""), "empty"),
    "empty.zip": (zipped({}), "empty"),
    "cut.csv.gz": (gzip.compress(CSV + NOISE)[:-20], "cut off"),
    "cut.zip": (zipped({"a.csv": CSV})[:-20], "cut off"),
    "cut.xlsx": (XLSX[:2000], "cut off"),
    "cut.parquet": (b"PAR1\x15" + NOISE, "cut off"),
    "cut.csv": ("a,b\n1,Belé".encode()[:-1], "cut off"),
    "cut16.csv": ("a,b\n1,2".encode("utf-16")[:-1], "cut off"),
    "damaged.parquet": (b"PAR1\x15" + NOISE + b"\x10\0\0\0PAR1", "damaged"),
    "text.parquet": (CSV, "plain text, not Parquet"),
    "text.xlsx": (CSV, "plain text, not Excel"),
    "text.json": (CSV, "plain text, not JSON"),
    "noise.db": (NOISE, "not the SQLite or DuckDB file"),
    "noise.csv": (NOISE, "neither text"),
    "document.csv": (b"%PDF-1.7\n", "PDF"),
    "page.xls": (b"<!DOCTYPE html><table>", "web page"),
    "nested.gz": (gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))), "inside archives"),
    "wide.csv": (b"a," * 6000 + b"\n" + b"1," * 6000, "5,000 columns"),
}


@pytest.mark.parametrize("name", BAD)
def test_a_bad_file_is_refused_by_its_name_and_cause(read, name):
    content, cause = BAD[name]
    label, _, message = read.refusal(content, name).partition(": ")
    assert label == name and cause in message


@pytest.mark.parametrize("content", [XLSX, b'[{"a": 1, "b": "x"}]', gzip.compress(CSV)], ids=range(3))
def test_a_format_that_proves_itself_is_read_despite_its_name(read, content):
    outcome = read(content, "data.csv")
    assert outcome.rows == [(1, "x")] and "named .csv, but is really" in outcome.warnings


def test_the_limit_is_on_the_unpacked_size(read):
    rows = b"a\n" + b"1\n" * 300_000
    small = {"unpacked_mb": 1}
    sheet = zipped({"xl/workbook.xml": rows * 2})
    for content, name in [
        (gzip.compress(rows * 2), "d.csv.gz"),
        (zipped({"a.csv": rows, "b.csv": rows}), "d.zip"),
        (zipped({"a.csv.gz": gzip.compress(rows * 2)}), "d.zip"),
        (sheet, "d.xlsx"),
    ]:
        assert "more than 1 MB (NEKT_UPLOAD_MB)" in read.refusal(content, name, order=small)
    assert len(read(gzip.compress(rows), "d.csv.gz", order=small).rows) == 300_000
