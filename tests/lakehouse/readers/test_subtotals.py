"""Rows that sum others without saying so, and the option that leaves out any row in doubt."""

import random
import re

import pytest

from tests.lakehouse.readers.samples import as_csv, as_xlsx, saved, workbook
from workspace.errors import Invalid
from workspace.lakehouse.readers.orders import Options

SHOPS = [["West", "Cork", 830.25], ["West", "Sligo", 412.5], ["East", "Ulm", 97.75], ["East", "Zug", 64.5]]


def as_advised(read, *file):
    """The table after following the advice to leave rows out."""
    [rows] = re.findall(r"set --drop-rows to ([\d,]+)\.", read(*file).warnings)
    return read(*file, drop_rows=rows)


@pytest.mark.parametrize("build", [as_csv, as_xlsx])
@pytest.mark.parametrize("west, east", [(["West", None], ["East", None]), (["West", "All"], ["East", "All"])])
@pytest.mark.parametrize("grand", [[], [[None, None, 1405]]])
def test_subtotals_are_found_whatever_they_are_called(read, build, west, east, grand):
    file = build([["zone", "shop", "n"], *SHOPS[:2], [*west, 1242.75], *SHOPS[2:], [*east, 162.25], *grand])
    outcome = read(*file)
    assert len(outcome.rows) == 6 + len(grand) and "count twice: rows 4, 7" in outcome.warnings
    outcome = as_advised(read, *file)
    assert outcome.rows == list(map(tuple, SHOPS)) and "twice" not in outcome.warnings


def test_a_label_merged_over_its_subtotal_does_not_hide_it(read):
    rows = [*SHOPS[:2], [None, None, 1242.75], *SHOPS[2:], [None, None, 162.25]]
    book = workbook(Sheet=[["zone", "shop", "n"], *rows])
    for cells in ("A2:A4", "A5:A7"):
        book["Sheet"].merge_cells(cells)
    assert as_advised(read, saved(book), "data.xlsx").rows == list(map(tuple, SHOPS))


@pytest.mark.parametrize("is_over", [False, True])
def test_groups_may_be_long_or_of_one_row(read, is_over):
    rows = []
    for size in (700, 1, 450, 900):
        group = [f"shop,{100 + 7 * n}" for n in range(size)]
        group.insert(0 if is_over else size, f"zone,{sum(100 + 7 * n for n in range(size))}")
        rows += group
    assert set(as_advised(read, "\n".join(["what,n", *rows])).values) == {"shop"}


def test_a_sum_by_chance_within_a_group_hides_no_subtotal(read):
    file = "what,n\na,12.5\nb,12.5\nc,31\nH1,56\nd,5\ne,2\nf,7\ng,110\nH2,124\n"
    assert as_advised(read, file).values == list("abcdefg")


@pytest.mark.parametrize("seed", range(12))
def test_a_stray_row_or_a_suppressed_cell_hides_no_subtotal(read, seed):
    chance = random.Random(seed)
    is_over, flaw = chance.choice([False, True]), chance.choice(["suppressed", "stray", "wrong"])
    groups = []
    for zone in range(chance.randint(4, 7)):
        parts = [chance.randint(1000, 90_000) for _ in range(chance.randint(3, 8))]
        groups.append([[f"zone {zone}", f"shop {n}", part] for n, part in enumerate(parts)])
        groups[-1].insert(0 if is_over else len(parts), [f"zone {zone}", "All", sum(parts)])
    if flaw == "stray":
        groups.insert(chance.randint(0, len(groups)), [["none", "Unallocated", 5120]])
    else:
        chance.choice(groups)[1][2] = ".." if flaw == "suppressed" else 17
    rows = [row for group in groups for row in group]
    kept = as_advised(read, *as_csv([["zone", "shop", "n"], *rows])).rows
    assert [row[1] for row in kept] == [row[1] for row in rows if row[1] != "All"]


def test_a_balance_brought_forward_hides_no_quarter(read):
    file = "month,n\nBrought forward,512\nJan,1210\nFeb,3405\nQ1,4615\nApr,2157\nMay,1104\nQ2,3261\n"
    assert as_advised(read, file).values == ["Brought forward", "Jan", "Feb", "Apr", "May"]


def test_a_label_that_most_rows_have_makes_no_subtotals_of_them(read):
    file = "unit,what,n\nEUR,a,1210\nEUR,b,3405\nEUR,H1,4615\nEUR,c,2157\nEUR,d,1104\nEUR,H2,3261\n"
    assert [row[1] for row in as_advised(read, file).rows] == list("abcd")


def test_subtotals_at_the_start_of_a_large_file_are_named(read):
    group = [f"{'x' * 300},{n}" for n in range(1001, 1020)]
    rows = [row for n in range(200) for row in (*group, f"x,{n}", f"zone,{19190 + n}")]
    warnings = read("\n".join(["what,n", *rows])).warnings
    assert "rows 22, 43" in warnings and "list their rows" in warnings


@pytest.mark.parametrize("least, most", [(1, 9), (1, 99), (-20, 20), (-500, 500)])
def test_chance_makes_no_subtotals(read, least, most):
    pick = random.Random(least + most).randint
    assert not read(
        "what,a,b\n" + "".join(f"x,{pick(least, most)},{pick(least, most)}\n" for _ in range(3000))
    ).warnings


@pytest.mark.parametrize("prices", [[19.99], [4.95, 14.85], [9.99, 24.5]])
@pytest.mark.parametrize("count", [20, 300])
def test_orders_of_a_few_prices_are_no_subtotals(read, prices, count):
    for seed in range(5):
        pick = random.Random(seed).choice
        rows = "".join(f"o{n},{pick(prices) * pick([1, 1, 1, 2, 2, 3, 4]):.2f}\n" for n in range(count))
        assert not read(f"order,amount\n{rows}").warnings


def test_a_first_order_of_three_is_no_total(read):
    assert not read("order,amount\na,149.97\nb,49.99\nc,99.98\nd,49.99\n").warnings


def test_products_with_the_word_inside_their_names_are_no_totals(read):
    assert not read("item,n\nSoap,12\nBright Total 75ml,31\nComb,7\nFresh Total Care,18\nRazor,5\n").warnings


def test_subtotals_are_found_among_years_and_shares(read):
    rows = ["2025,7,H1,1231,0.31,12.5", "2025,7,H2,345,0.28,11.0", "2025,7,Year,1576,0.30,12.1"]
    rows += ["2025,9,H1,4111,0.22,9.5", "2025,9,H2,522,0.35,14.0", "2025,9,Year,4633,0.24,10.2"]
    assert len(as_advised(read, "\n".join(["year,shop,part,sales,margin,ticket", *rows])).rows) == 4


def test_the_captions_of_a_pivot_tables_measures_are_no_totals(read):
    rows = "Books,Sum of Cost,131\n,Sum of Sales,470\nToys,Sum of Cost,58\n,Sum of Sales,215\n"
    file = f"kind,data,n\n{rows}Total Sum of Cost,,189\nTotal Sum of Sales,,685\n"
    assert [row[2] for row in as_advised(read, file).rows] == [131, 470, 58, 215]


def test_amounts_that_come_twice_are_no_subtotals(read):
    assert not read("side,n\n" + "".join(f"debit,{n}\ncredit,{n}\n" for n in (125, 340, 465, 87, 912, 33))).warnings


def test_a_total_on_top_is_left_out_only_if_it_sums_all_the_rest(read):
    file = "clip,views\nTotal,{}\na,1200\nb,345\n"
    outcome = read(file.format(1545))
    assert outcome.values == ["a", "b"] and "under them were left out: row 2" in outcome.warnings
    assert read(file.format(1545), keep_rows=True).values == read(file.format(1700)).values == ["Total", "a", "b"]
    assert as_advised(read, file.format(1700)).values == ["a", "b"]


@pytest.mark.parametrize(
    "rows, kept",
    [
        ("现金,1200 存货,315 流动资产合计,1515 厂房,88 设备,41 非流动资产合计,129", 4),
        ("Brand,120 Other,315 Total:_Search,120 Total:_Video,315 Total:_Account,500", 2),
    ],
)
def test_other_labels_of_totals(read, rows, kept):
    file = "\n".join(["what,n", *rows.split()]).replace("_", " ")
    outcome = read(file)
    assert len((as_advised(read, file) if "--drop-rows" in outcome.warnings else outcome).rows) == kept


def test_a_label_far_to_the_right_is_seen(read):
    assert "labelled 'Total'" in read("a,b,c,d,e,f,g,n\nA,1,x,x,x,x,x,5\nA,2,x,x,x,x,x,7\nA,,,,,,Total,20\n").warnings


def test_a_total_under_the_sum_of_its_rows_points_to_subtotals(read):
    file = "place,n\nAbroad,60\nHome,400\nCork,210\nUlm,95\nTotal,{}\n"
    assert "some may be subtotals" in read(file.format(460)).warnings
    assert "some may be subtotals" in read(file.format(460), skip_footer=1).warnings
    assert "some may be subtotals" not in read(file.format(460), drop_rows="4-5").warnings
    assert "some may be subtotals" not in read(file.format(900)).warnings


def test_a_large_last_row_is_no_total_if_all_have_its_label(read):
    assert not read(
        'land,series,n\nChad,"People, total",18\nFiji,"People, total",1\nPeru,"People, total",34\n'
    ).warnings


def test_named_rows_are_left_out_beside_a_footer_and_reported(read):
    file = "price,close\nticker,ACME\n" + "".join(f"d{n},{n}\n" for n in range(3, 10))
    outcome = read(file, drop_rows="2, 5-6,8", skip_footer=2)
    assert outcome.rows == [("d3", 3), ("d4", 4), ("d7", 7)]
    assert outcome.warnings == "data.csv: As --drop-rows asks, it was read without rows 2, 5, 6."
    assert "None of the rows" in read(file, drop_rows="40").warnings
    assert "both the header" in read.refusal(file, drop_rows="1", header_row=1)
    assert "only for CSV files and sheets" in read.refusal('[{"n": 1}, {"n": 2}]', "data.json", drop_rows="2")
    assert "Its last rows were loaded too" in read('[{"n": 1}, {"n": 2}]', "data.json", skip_footer=1).warnings
    outline = read.result(file, order={"preview": True}, drop_rows="2").tables[0].outline
    assert [row.role for row in outline[:3]] == ["header", "left out", "data"]


def test_later_advice_keeps_the_rows_that_were_named(read):
    file = "what,n\nnote,0\nFees,1200\nRent,35\nTotal in,1235\nPay,121\nFuel,70\nTotal out,191\nNet income,1044\n"
    assert "set --drop-rows to 2,9." in read(file, drop_rows="2").warnings


@pytest.mark.parametrize("rows", ["0", "x", "5-2", "1;2", "-3", "9" * 40])
def test_what_is_no_row_is_refused(rows):
    with pytest.raises(Invalid, match="--drop-rows takes numbers of rows"):
        Options(drop_rows=rows)
