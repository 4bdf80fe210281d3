"""Builds the same cells into each format."""

import csv
import io
import json
import zipfile

import openpyxl
import pytest

NAMES = ["depot", "crates", "vans"]
DATA = [["Cork", 410, 3], ["Leeds", 275, 8], ["Nîmes", 90, 2]]
ROWS = list(map(tuple, DATA))
GAP = [None] * 3


def as_csv(rows, delimiter=";"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue(), "data.csv"


def as_json(rows):
    return json.dumps([dict(zip(rows[0], row, strict=True)) for row in rows[1:]]), "data.json"


def as_xlsx(rows):
    return saved(workbook(Sheet=rows)), "data.xlsx"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


grids = pytest.mark.parametrize("build", [as_csv, as_xlsx])
