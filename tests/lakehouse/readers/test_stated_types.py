"""Columns that stay text until a person says how they are written."""

import json
from datetime import UTC, date, datetime, time

import pytest

from tests.lakehouse.readers.samples import as_csv, as_xlsx
from workspace.errors import Invalid
from workspace.lakehouse.readers.orders import Options


def column(*values):
    return "v;n\n" + "".join(f"{value};{number}\n" for number, value in enumerate(values))


@pytest.mark.parametrize(
    "layout, written, expected",
    [
        ("%d-%m-%y", ["31-01-26", "", "n/a", "01-02-99"], [date(2026, 1, 31), None, None, date(1999, 2, 1)]),
        ("%Y-%d-%m", ["2026-01-02"], [date(2026, 2, 1)]),
        ("%b-%y", ["Jan-26", "Dez-25"], [date(2026, 1, 1), date(2025, 12, 1)]),
        ("%d. %B %Y", ["1. März 2026", "2. OKTOBER 2026"], [date(2026, 3, 1), date(2026, 10, 2)]),
        ("%d %b %Y", ["3 juil. 2026", "4 juin 2026"], [date(2026, 7, 3), date(2026, 6, 4)]),
        ("%d.%b.%Y", ["31.Okt.2026"], [date(2026, 10, 31)]),
        ("%Y年%m月%d日", ["2026年1月31日"], [date(2026, 1, 31)]),
        ("%d-%b-%y %I.%M.%S %p", ["31-JAN-26 01.05.00 PM"], [datetime(2026, 1, 31, 13, 5)]),
        ("%Y%m%d %H%M%S.%f", ["99991231 235959.997"], [datetime(9999, 12, 31, 23, 59, 59, 997000)]),
        ("%Y%m%d %H%M%S.%f", ["20260131 100000.1234560"], [datetime(2026, 1, 31, 10, 0, 0, 123456)]),
        ("%m/%d/%Y %H:%M %z", ["01/02/2026 10:00 -0500"], [datetime(2026, 1, 2, 15, tzinfo=UTC)]),
        ("%Y%m%dT%H%M%z", ["20260102T1000Z"], [datetime(2026, 1, 2, 10, tzinfo=UTC)]),
        ("%Hh%M", ["9h05", "13h30"], [time(9, 5), time(13, 30)]),
        ("%d o'%m %Y", ["2 o'3 2026"], [date(2026, 3, 2)]),
        ("%s", ["1769853600"], [datetime(2026, 1, 31, 10, tzinfo=UTC)]),
    ],
)
def test_dates_are_read_in_the_stated_layout(read, layout, written, expected):
    assert read(column(*written), date_format=[f"V={layout}"]).values == expected


def test_a_stated_layout_reads_the_numbers_of_json_and_sheets(read):
    assert read('[{"at": 1769853600.5}]', "data.json", date_format=["at=%s"]).values[0].microsecond == 500000
    assert read(*as_xlsx([["day", "n"], [202601, 1]]), date_format=["day=%Y%m"]).values == [date(2026, 1, 1)]


@pytest.mark.parametrize(
    "layout, odd", [("%d-%m-%Y", "31-01-26"), ("%d-%m-%Y", "31-02-2026"), ("%d-%m-%Y", "infinity")]
)
def test_a_late_value_that_misses_the_layout_is_named(read, layout, odd):
    refusal = read.refusal(column(*["30-01-2026"] * 600, odd), date_format=[f"v={layout}"])
    assert f"'{odd}' does not fit {layout}" in refusal


@pytest.mark.parametrize("layout, text", [("%d-%m-%y", "13-01-26"), ("%Y-%d-%m", "2026-13-01")])
def test_a_sheets_own_dates_pass_the_layout_by(read, layout, text):
    outcome = read(*as_xlsx([["v", "n"], [date(2026, 1, 2), 1], [text, 2]]), date_format=[f"v={layout}"])
    assert outcome.values == [date(2026, 1, 2), date(2026, 1, 13)] and "swap day and month" in outcome.warnings


def test_a_sheets_text_follows_the_layout_though_it_looks_like_iso(read):
    file = as_xlsx([["v", "v", "n"], [date(2026, 5, 6), "2026-03-01", 1]])
    outcome = read(*file, date_format=["v_2=%Y-%d-%m"])
    assert outcome.rows == [(date(2026, 5, 6), date(2026, 1, 3), 1)] and "swap" not in outcome.warnings
    assert read(*file, date_format=["v=%Y-%d-%m"], text=["v"]).values == ["2026-05-06"]


def test_a_sheets_own_date_may_have_a_time_that_its_text_lacks(read):
    file = as_xlsx([["v", "n"], [datetime(2026, 1, 2, 9, 30), 1], ["14/01/2026", 2]])
    assert read(*file, date_format=["v=%d/%m/%Y"]).values == [datetime(2026, 1, 2, 9, 30), datetime(2026, 1, 14)]
    assert "'14/01/2026' does not fit" in read.refusal(*file, date_format=["v=%m/%d/%Y"])


@pytest.mark.parametrize("mark", [date(9999, 12, 31), time(0)])
def test_a_sheets_own_date_may_stand_for_a_missing_one(read, mark):
    file = as_xlsx([["v", "n"], ["14/01/2026", 1], [mark, 2]])
    outcome = read(*file, date_format=["v=%d/%m/%Y"], null=[str(mark)])
    assert outcome.values == [date(2026, 1, 14), None] and "as null" not in outcome.warnings


@pytest.mark.parametrize("mark, null", [(-999.0, "-999"), (-999.0, "-999.0"), (-99.9, "-99.9")])
@pytest.mark.parametrize("other", [1.5, "dry"])
def test_a_stored_number_may_stand_for_a_missing_one(read, mark, null, other):
    assert read(json.dumps([{"v": other}, {"v": mark}]), "data.json", null=[null]).values == [other, None]


def test_a_stated_type_that_a_column_of_text_cannot_take_is_named(read):
    table = read(column("soon")).table.path
    added = read(column("31-01-26"), order={"append_to": table}, date_format=["v=%d-%m-%y"])
    assert added.values == ["soon", "31-01-26"] and "--date-format was not used" in added.warnings


def test_a_layout_that_is_not_known_points_to_the_option(read):
    assert "set --date-format" in read.refusal(column("31-01-26"), type=["v=date"])
    assert "which --date-format names" in read.refusal(column("31-01-26"), date_format=["day=%d-%m-%y"])
    assert read(column("31-01-26"), date_format=["v=%d-%m-%y"], type=["v=text"]).values == ["31-01-26"]


@pytest.mark.parametrize(
    "entry, cause",
    [
        ("%d-%m-%y", "COLUMN=FORMAT"),
        ("v=dd/mm/yyyy", "takes a layout such as"),
        ("v=%Y %Z", "takes a layout such as"),
        ("v=%Y%", "takes a layout such as"),
        ("v=%d/%m", "needs a year"),
        ("v=%d/%M/%Y", "%M is minutes"),
        ("v=%Y-%m-%d %H:%m", "a code twice"),
        ("v=%Y-%M", "minutes but no hour"),
        ("v=%I:%M", "%I and %p together"),
    ],
)
def test_a_layout_that_would_make_up_a_part_is_refused(entry, cause):
    with pytest.raises(Invalid, match=cause):
        Options(date_format=[entry])


@pytest.mark.parametrize("build", [as_csv, as_xlsx])
@pytest.mark.parametrize(
    "written, unit, expected",
    [
        (["1.234,50 EUR", "-3,10 EUR", "0,00", "n/a"], "EUR", [1234.5, -3.1, 0, None]),
        (["USD 1,234.50", "-USD 3", "(USD 4.25)", "USD -5"], "USD", [1234.5, -3, -4.25, -5]),
        (["1\xa0234,5\xa0zł", "12 zł"], "zł", [1234.5, 12]),
        (["Rs. 1,200.75", "Rs. 8"], "Rs.", [1200.75, 8]),
        (["12km/h", "7km/h"], "km/h", [12, 7]),
        (["USD .50", "USD 1.25"], "USD", [0.5, 1.25]),
        (["Rs.50", "Rs.8"], "Rs.", [50, 8]),
        (["S/.50", "S/. 120.50"], "S/.", [50, 120.5]),
        (["21,5 ºC", "-3 ºC"], "ºC", [21.5, -3]),
        (["120 m2", "35 m2"], "m2", [120, 35]),
        (["1,5 Mio. EUR", "20,25 Mio. EUR"], "Mio. EUR", [1.5, 20.25]),
        (["1200円", "35円"], "円", [1200, 35]),
    ],
)
def test_one_unit_is_taken_off_on_request(read, build, written, unit, expected):
    file = build([["v", "n"], *([value, 1] for value in written)])
    assert read(*file).types["v"] == "VARCHAR"
    outcome = read(*file, type=["v=number"])
    assert outcome.values == expected and f"without its '{unit}'" in outcome.warnings


@pytest.mark.parametrize(
    "usual, odd", [("100.00 CR", "20.00 DR"), ("1.5K", "300"), ("300 g", "2 kg"), ("$5", "$7 million"), ("7", "8 EUR")]
)
def test_a_late_value_with_another_unit_is_refused(read, usual, odd):
    assert f"'{odd}'" in read.refusal(column(*[usual] * 600, odd), type=["v=number"])


@pytest.mark.parametrize("mark, null", [("-999 kg", "-999 kg"), ("-999 kg", "-999"), ("<5 kg", "<5 kg")])
def test_a_missing_value_may_have_the_unit(read, mark, null):
    assert read(column("12 kg", mark), type=["v=number"], null=[null]).values == [12, None]


@pytest.mark.parametrize("written, options", [("{} EUR", {}), ("CHF {}", {"type": ["v=number"]})])
def test_a_unit_hides_no_total(read, written, options):
    def table(labels, amounts):
        return "k;v\n" + "".join(f"{k};{written.format(v)}\n" for k, v in zip(labels.split(), amounts, strict=True))

    quarters = table("Jan Feb Q1 Apr May Q2", ["1212,50", "340,25", "1552,75", "81,10", "907,00", "988,10"])
    assert "--drop-rows to 4,7." in read(quarters, **options).warnings
    assert read(table("Jan Feb Total", ["1212,50", "340,25", "1552,75"]), **options).values == ["Jan", "Feb"]


@pytest.mark.parametrize(
    "unit, options", [(" EUR", {}), ("", {"type": ["Q1=number"]}), (" kg", {"type": ["Q1=number"]})]
)
def test_only_a_columns_own_unit_is_looked_past(read, unit, options):
    rows = "".join(f"i{n},{n}7{unit}\n" for n in range(1, 5))
    outcome = read(f"item,Q1\n{rows}item,Q1\n{rows}\nSource: 2023,\n", **options)
    assert outcome.values == ["i1", "i2", "i3", "i4"] * 2


@pytest.mark.parametrize("first, count, options", [("0", 12, {}), ("", 12, {}), ("", 400, {"type": ["v=number"]})])
def test_a_unit_hides_no_total_however_late_the_amounts_start(read, first, count, options):
    early = "".join(f"i{n};{first}\n" for n in range(count))
    outcome = read(f"k;v\n{early}a;1212,50 EUR\nb;340,25 EUR\nTotal;1552,75 EUR\n", **options)
    assert outcome.values[-2:] == ["a", "b"]


@pytest.mark.parametrize("second", ["{}.00 USD", "Rs. {}.00", "USD {}", "{} bottles"])
def test_rows_in_a_second_unit_are_no_second_table(read, second):
    first = "a,500.00 EUR,95\nb,330.00 EUR,62\nc,250.00 EUR,47\n"
    file = f"k,v,vat\n{first}\nd,{second.format(400)},\ne,{second.format(100)},\n"
    assert read(file).values == list("abcde")
    assert "differ in their unit" in read.refusal(file, type=["v=number"])


@pytest.mark.parametrize("heading", ["FY2026", "Q1", "Week 1", "2026E", "JAN 2026", "2026 YTD"])
def test_a_heading_among_amounts_is_not_taken_for_one(read, heading):
    rows = "".join(f"k{n},10{n}.50 EUR\n" for n in range(6))
    assert (
        "Another table may begin" in read(f"k,v\n{rows}\nRegion,{heading}\nNorth,5.00 EUR\nSouth,7.00 EUR\n").warnings
    )


def test_an_amount_under_the_header_is_a_heading_unless_its_unit_comes_again(read):
    assert "--header-row" not in read("k,v\na,120 kg\nb,0\nc,130 kg\n").warnings
    assert "--header-row" not in read("k,v\na,120 kg\nb,130 kg\nTotal,250\n").warnings
    assert "--header-rows to 2" in read("k,v,w\n,1000 t,\nb,20,5 t\nc,130,7 t\n").warnings


def test_the_point_of_a_fraction_is_no_part_of_its_currency(read):
    assert read(column("$.50", "$.25"), type=["v=number"]).values == [0.5, 0.25]


@pytest.mark.parametrize("written", ["{} kg", "CHF {}.50", "A${}.50", "{},50 kr.", "${}.50 USD"])
def test_a_column_with_one_unit_points_to_the_option(read, written):
    assert "--type" in read(column(written.format(12), "0", written.format(3))).warnings


@pytest.mark.parametrize("written", ["INV {}", "Room {} B", "Q{}", "{}A", "Section 3.{}0"])
def test_a_code_is_not_said_to_have_a_unit(read, written):
    assert not read(column(written.format(1), written.format(3))).warnings


def test_mixed_units_get_no_advice_that_would_fail(read):
    assert "--type" not in read(column("12 kg", "3 lb")).warnings


def test_a_unit_leaves_a_number_as_ambiguous_and_as_exact_as_it_is(read):
    assert "is ambiguous" in read.refusal(column("1.234 EUR"), type=["v=number"])
    assert str(read(column("12345678901234567.89 EUR"), type=["v=number"]).values[0]) == "12345678901234567.89"
