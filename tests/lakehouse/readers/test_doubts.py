"""Values that only look like numbers or times, evidence that settles a reading, and types that are asked for."""

from datetime import UTC, date, datetime, time

import pytest

from tests.lakehouse.readers.samples import as_csv, as_json, saved, workbook
from workspace.errors import Invalid
from workspace.lakehouse.readers.orders import Options

DAY, MOMENT = date(2026, 3, 21), datetime(2026, 3, 21, 16, 7)


def column(name, *values):
    return as_csv([[name, "tag"], *([value, "x"] for value in values)], ",")


@pytest.mark.parametrize(
    "name, written, kind, said",
    [
        ("release", ["1.2", "1.20"], "VARCHAR", "'1.2' and '1.20'"),
        ("apiVersion", ["2.8", "2.30"], "VARCHAR", "'2.30'"),
        ("v", ["4.1", "4.9", "4.10"], "VARCHAR", "'4.10'"),
        ("v", ["4.1"] * 600 + ["4.10"], "DOUBLE", "'4.1' and '4.10'"),
        ("unit price", ["4.1", "4.10"], "DOUBLE", ""),
        ("v", ["4.15", "4.10"], "DOUBLE", ""),
        ("cost_code", ["4.1", "4.10"], "VARCHAR", "'4.1' and '4.10'"),
        ("value", ["4,2", "4,20"], "VARCHAR", "'4,20'"),
        ("icd9", ["250.0", "250.00"], "VARCHAR", "'250.00'"),
        ("account", ["4000.10", "4000.20"], "DOUBLE", "'4000.10'"),
        ("v", ["2025.09", "2025.10", "2025.11"], "VARCHAR", "a year and a month"),
        ("period", ["10.2020", "10.2020"], "VARCHAR", "a year and a month"),
        ("v", ["1.2003", "1.2011", "1.1998"], "DOUBLE", ""),
        ("v", ["(28)", "(427)"], "VARCHAR", "negative numbers"),
        ("picks", ["4,2", "4,20"], "VARCHAR", "'4,20'"),
        ("sku", ["880", "7e21"], "VARCHAR", "'7e21'"),
        ("v", ["880", "1e+05"], "DOUBLE", ""),
        ("v", ["880", "2e6"], "DOUBLE", "'2e6' may be a code"),
        ("v", ["880", "45E2"], "VARCHAR", "'45E2'"),
        ("build_hours", ["2.8", "2.30"], "DOUBLE", "'2.30'"),
        ("second_bus", ["07:15", "08:45"], "TIME", "minutes and seconds"),
        ("firmware", ["18.04.06", "21.10.01"], "VARCHAR", "may be a code"),
        ("v", ["*", "***", "4"], "VARCHAR", ""),
        ("lap", ["1:58", "02:03"], "VARCHAR", "duration"),
        ("time", ["1:58", "2:03"], "TIME", "minutes and seconds"),
        ("opens", ["9:00", "10:30"], "TIME", ""),
        ("heading", ["01.02.03", "01.02.04"], "VARCHAR", "may be a code"),
        ("hired", ["45210", "45777"], "BIGINT", "serial"),
        ("v", ["2026-03-21", "2026-03-22", "7"], "VARCHAR", "'7' is not a date"),
        ("v", ["3"] * 70 + ["2.5", "lots"], "VARCHAR", "'lots'"),
        ("v", ["3", "x", "x", "x", "4"], "VARCHAR", "--null"),
    ],
)
def test_a_type_loses_nothing_in_silence(read, name, written, kind, said):
    outcome = read(*column(name, *written))
    assert outcome.types[name] == kind
    assert said in outcome.warnings if said else not outcome.warnings
    assert kind != "VARCHAR" or outcome.values == written


def test_spellings(read):
    spellings = {
        ("NaN", "2.5"): (None, 2.5),
        ("**", "7"): (None, 7),
        ("£12,500", "£9,000"): (12500, 9000),
        ("870", "315", "4,120"): (870, 315, 4120),
        (" $ 7.50 ", " $ -   ", " $ (3.00)"): (7.5, 0, -3),
        ("₹1,20,000.50", "₹950"): (120000.5, 950),
        ("+0.5%", "-2%"): (0.005, -0.02),
        ("+1,234.5", "-3"): (1234.5, -3),
        ("+1 555 010 999", "+1 555 010 998"): ("+1 555 010 999", "+1 555 010 998"),
        ("4:07PM", "12:00 a.m."): (time(16, 7), time(0)),
        ("21.03.26", ""): (DAY, None),
        ("21MAR2026", "Saturday, 21st March 2026"): (DAY, DAY),
        ("21MAR2026:16:07:00", "21 Mar 2026, 4:07pm"): (MOMENT, MOMENT),
        ("March 21, 2026 at 4:07 PM", "Sat, Mar 21 2026 16:07"): (MOMENT, MOMENT),
        ("2026-03-21 4:07 PM", "2026-03-21 16:07"): (MOMENT, MOMENT),
        ("3/21/2026 4:07PM", "3/21/2026, 4:07:00\u202fPM"): (MOMENT, MOMENT),
        ("Sat, 21 Mar 2026 13:07:00 -0300", "21 Mar 2026 08:07 PST"): (MOMENT.replace(tzinfo=UTC),) * 2,
    }
    for written, expected in spellings.items():
        assert tuple(read(*column("v", *written)).values) == expected


def test_spaces_that_first_appear_after_the_sample_lose_no_value(read):
    assert read(*column("v", *["1"] * 600, "\xa02\xa0", " n/a ")).values[-2:] == [2, None]


def test_nan_is_missing_in_json_too(read):
    assert read(*as_json([["v"], [float("nan")], [1.5]])).values == [None, 1.5]


def test_too_little_evidence_is_still_refused(read):
    assert "--decimal" in read.refusal(*column("v", "2", "1,125"))
    assert "--decimal" in read.refusal(*column("v", "R$ 1,125"))
    assert "--decimal" in read.refusal(*column("v", "200", "1,125"))
    assert "--decimal" in read.refusal("v\tw\n200\tx\n300\tx\n1.125\tx\n")


def test_one_plain_hundred_among_many_thousands_settles_the_mark(read):
    rows = [f'a,"{n},5{n}"\n' for n in range(11, 21)]
    assert read("".join(["k,n\nb,472\n", *rows])).rows[1] == ("a", 11511)
    assert "is ambiguous" in read.refusal("".join(["k,n\nb,472\n", *rows[:3]]))


def test_a_dialling_code_does_not_lose_its_plus_in_silence(read):
    assert read("prefix,n\n+55,1\n+1,2\n").values == ["+55", "+1"]
    assert read("prefix,n\n+55,1\n+1,2\n", type=["prefix=number"]).values == [55, 1]
    assert "may be a dialling code" in read("root,n\n+55,1\n+1,2\n").warnings
    assert not read("change,n\n+55,1\n-1,2\n").warnings


def test_thousands_in_one_column_settle_another(read):
    assert read('a,b\n609,"1,250"\n116,"3,400"\n"2,035","9,100"\n').rows[0] == (609, 1250)


def test_dates_that_a_spreadsheet_may_have_swapped(read):
    def warnings(stored):
        return read(saved(workbook(Sheet=[["id", "paid"], [1, "25/03/2026"], [2, stored]])), "a.xlsx").warnings

    assert "swapped" in warnings(date(2026, 4, 3)) and not warnings(date(2026, 3, 26))


@pytest.mark.parametrize(
    "kind, written, expected",
    [
        ("text", ["1", "2"], ["1", "2"]),
        ("number", ["007", "12"], [7, 12]),
        ("number", ["1.2", "1.20", "3E2"], [1.2, 1.2, 300]),
        ("date", ["46102", "2026-03-21"], [DAY, DAY]),
        ("date", ["20260321"], [DAY]),
        ("date", ["", ""], [None, None]),
        ("time", ["1:58"], [time(1, 58)]),
        ("boolean", ["0", "Yes", ""], [False, True, None]),
    ],
)
def test_a_type_can_be_asked_for(read, kind, written, expected):
    outcome = read(*column("lap=code", *written), type=[f"Lap=Code={kind}"])
    assert (outcome.values, outcome.warnings) == (expected, "")


def test_a_type_that_cannot_be_given_is_refused(read):
    assert "'soon' is not a number" in read.refusal(*column("v", "1", "soon"), type=["v=number"])
    assert "no column 'w', which --type" in read.refusal(*column("v", "1"), type=["w=number"])
    assert "type of its own" in read.refusal('[{"v": [1]}]', "a.json", type=["v=number"])
    for entry in ("number", "v=money"):
        with pytest.raises(Invalid, match="COLUMN=TYPE"):
            Options(type=[entry])


def test_an_append_follows_the_tables_type(read):
    table = read(*column("lap", "1:58"), type=["lap=time"]).table.path
    assert read(*column("lap", "2:03"), order={"append_to": table}).values == [time(1, 58), time(2, 3)]


@pytest.mark.parametrize(
    "name, old, new, keys",
    [
        ("v", "880", "45E2", []),
        ("version", "2.4", "2.40", []),
        ("v", "2.4", "2.40", ["V"]),
        ("rate", "2.4", "2.40", ["rate"]),
    ],
)
def test_added_rows_lose_nothing_to_the_tables_type(read, name, old, new, keys):
    order = {"append_to": read(*column(name, old)).table.path, "keys": keys}
    refusal = read.refusal(*column(name, "7", new), order=order)
    assert repr(new) in refusal and "--type" in refusal
    assert read(*column(name, "7", new), order=order, type=[f"{name}=number"]).values == [float(old), 7, float(new)]


def test_an_added_amount_may_end_in_zero(read):
    table = read(*column("kg", "2.4")).table.path
    assert read(*column("kg", "2.40"), order={"append_to": table}).values == [2.4, 2.4]


def test_a_short_date_with_its_year_first(read):
    days = column("date", "26.01.15", "26.01.16", "26.02.03")
    outcome = read(*days)
    assert outcome.values[0] == "26.01.15" and "--dates to year-first" in outcome.warnings
    assert read(*days, dates="year-first").values[0] == date(2026, 1, 15)
    assert read(*days, type=["date=date"]).values[0] == date(2015, 1, 26)
    assert read(*column("date", "31.12.24", "31.12.25")).values[0] == date(2024, 12, 31)
    assert read(*column("at", "26/01/31 10:30"), dates="year-first").values[0].isoformat() == "2026-01-31T10:30:00"
    assert read(*days, dates="day-first").values[0] == date(2015, 1, 26)
    assert read(*days, dates="month-first").values[0] == "26.01.15"
    assert "year first" in read(*column("date", "24.11.15", "24.12.15", "25.01.15")).warnings
    assert read(*column("date", "15.11.24", "15.12.24", "15.01.25")).values[0] == date(2024, 11, 15)
    assert "--text" in read.refusal(*column("date", "01/02/2026"), dates="year-first")


def test_warnings_alike_are_gathered(read):
    names = [f"share {n}" for n in range(40)]
    warnings = read(f"{','.join(names)}\n{','.join(['5%'] * 40)}\n").table.warnings
    assert len(warnings) == 4 and warnings[-1].startswith("37 more columns were read as percentage")
    assert "'share 3', 'share 4'" in warnings[-1]


def test_digits_of_full_width_stay_text_with_a_warning(read):
    outcome = read(*column("cost", "１５００．５", "９８"))
    assert outcome.values == ["１５００．５", "９８"] and "full width" in outcome.warnings
