import io
import zipfile
from datetime import date, datetime, time, timedelta

from tests.lakehouse.readers.samples import as_xlsx, saved, workbook, zipped

ITEMS = [["item", "n"], ["a", 1]]


def test_cells_keep_their_types(read):
    row = [1, 2.5, True, date(2026, 2, 1), datetime(2026, 2, 1, 9, 30), time(9, 30), "007"]
    outcome = read(*as_xlsx([list("abcdefgh"), [*row, timedelta(hours=30)]]))
    assert outcome.rows == [(*row, "30:00:00")]


def test_a_table_away_from_the_corner_keeps_its_row_numbers(read):
    outcome = read(*as_xlsx([[], [], [None, None, "item", "n"], [None, None, "a", 1]]))
    assert (outcome.names, outcome.rows, outcome.table.settings["header_row"]) == (
        ["item", "n"],
        [("a", 1)],
        3,
    )


def test_zeros_that_a_format_shows_are_kept(read):
    book = workbook(Sheet=[[None, "cep", "cpf", "n"], [None, 1310100, 1234567890, 5]])
    book["Sheet"]["B2"].number_format = "00000\\-000"
    book["Sheet"]["C2"].number_format = '000"."000"."000"-"00'
    book["Sheet"]["D2"].number_format = "00.000"
    assert read(saved(book), "data.xlsx").rows == [("01310-100", "012.345.678-90", 5)]


def test_errors_and_formulas_without_a_result_are_reported(read):
    outcome = read(*as_xlsx([["a", "b"], ["#DIV/0!", "=1+1"], [1, 2]]))
    assert outcome.rows == [(None, None), (1, 2)]
    assert "#DIV/0!" in outcome.warnings and "B2" in outcome.warnings


def test_one_table_is_the_first_sheet_that_is_not_notes(read):
    file = saved(workbook(Notes=[["Read me"], ["first"]], Items=ITEMS, More=[["x", "y"], [1, 2]]))
    outcome = read(file, "data.xlsx")
    assert outcome.rows == [("a", 1)] and "only 'Items' was read" in outcome.warnings
    assert read(file, "data.xlsx", pick="more").rows == [(1, 2)]
    assert "'Notes', 'Items', 'More'" in read.refusal(file, "data.xlsx", pick="Less")


def test_a_stray_cell_in_the_far_corner_is_refused_without_filling_memory(read):
    book = workbook(Items=ITEMS)
    book["Items"]["XFD1048576"] = "x"
    assert "too many cells" in read.refusal(saved(book), "data.xlsx")


def test_hidden_and_empty_sheets_are_left_out(read):
    book = workbook(Items=ITEMS, Empty=[], Spaces=[[" "]], Salaries=ITEMS)
    book["Salaries"].sheet_state = "hidden"
    tables = read.every(saved(book), "data.xlsx")
    assert list(tables) == ["Items"] and "'Salaries'" in tables["Items"].warnings
    assert read(saved(book), "data.xlsx", pick="Salaries").rows == [("a", 1)]


def test_a_format_of_several_sections_keeps_its_zeros(read):
    book = workbook(Sheet=[["code", "n"], [501, 1], [5010001, 2], [7, 3]])
    book["Sheet"]["A2"].number_format = book["Sheet"]["A3"].number_format = "[>9999]0000\\-0000;0000"
    book["Sheet"]["A4"].number_format = "000;[Red]-000;;@"
    assert read(saved(book), "data.xlsx").values == ["0501", "0501-0001", "007"]


def test_a_locked_workbook_is_not_called_damaged(read):
    container = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1".ljust(1024, b"\0")
    assert "password" in read.refusal(container + "EncryptedPackage".encode("utf-16-le"), "data.xlsx")
    assert "damaged" in read.refusal(container, "data.xlsx")


def test_the_table_keeps_the_warning_that_other_sheets_were_not_read(read):
    book = saved(workbook(May=[["a", "b"], ["x", 1]], June=[["a", "b"], ["y", 2]]))
    outcome = read(book, "data.xlsx")
    assert outcome.table.warnings == ["Of its 2 sheets, only 'May' was read."] and "'June'" in outcome.warnings
    assert not read(book, "data.xlsx", pick="May").table.warnings


def test_a_locked_xls_file_is_not_called_damaged(read):
    start = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1".ljust(1024, b"\0") + b"\x09\x08\x10\x00\x00\x06\x05\x00" + b"\n" * 12
    assert "password" in read.refusal(start + b"\x2f\x00\x36\x00", "data.xls")
    assert "damaged" in read.refusal(start + b"\xe1\x00\x02\x00", "data.xls")


def test_a_workbook_whose_parts_are_named_with_backslashes(read):
    with zipfile.ZipFile(io.BytesIO(as_xlsx(ITEMS)[0])) as book:
        file = zipped({name.replace("/", "\\"): book.read(name) for name in book.namelist()})
    assert read(file, "data.xlsx").rows == [("a", 1)]
