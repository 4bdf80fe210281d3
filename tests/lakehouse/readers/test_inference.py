"""Each way of spelling a value, in each format that can hold it as text."""

from datetime import UTC, date, datetime, time
from decimal import Decimal

import pytest

from tests.lakehouse.readers.samples import as_csv, as_json, as_xlsx

formats = pytest.mark.parametrize("build", [as_csv, as_json, as_xlsx])
AMOUNTS = [1234.5, -80.25]
DAYS = [date(2026, 1, 31), date(2026, 2, 1)]
MOMENTS = [datetime(2026, 1, 31, 14, 5), datetime(2026, 2, 1)]


def column(*values):
    return [["v", "n"], *([value, number] for number, value in enumerate(values))]


@formats
@pytest.mark.parametrize(
    "written, kind, expected",
    [
        (["1234.5", "-80.25"], "DOUBLE", AMOUNTS),
        (["1,234.50", "-80.25"], "DOUBLE", AMOUNTS),
        (["1.234,50", "-80,25"], "DOUBLE", AMOUNTS),
        (["1\xa0234,5", "−80,25"], "DOUBLE", AMOUNTS),
        (["1'234.5", "(80.25)"], "DOUBLE", AMOUNTS),
        (["1234,5", "80,25-"], "DOUBLE", AMOUNTS),
        (["R$ 1.234,50", "-R$ 80,25"], "DOUBLE", AMOUNTS),
        (["1,2345E+03", "-8,025E+01"], "DOUBLE", AMOUNTS),
        (["12,5%", "7%"], "DOUBLE", [0.125, 0.07]),
        (["0,125", "1,234"], "DOUBLE", [0.125, 1.234]),
        (["0.30000000000000004", "1e-07"], "DOUBLE", [0.30000000000000004, 1e-07]),
        (["1.234.567", "1.234"], "BIGINT", [1234567, 1234]),
        (["1,234,567", "12"], "BIGINT", [1234567, 12]),
        (["9223372036854775807", "1"], "BIGINT", [2**63 - 1, 1]),
        (["NA", " 90 ", "#DIV/0!", "-"], "BIGINT", [None, 90, None, None]),
        (["12345678901234567.89", "1"], "DECIMAL(38,2)", [Decimal("12345678901234567.89"), 1]),
        (["9007199254740993", "0.5"], "DECIMAL(38,2)", [2**53 + 1, Decimal("0.5")]),
        (["TRUE", "falso", "n/a"], "BOOLEAN", [True, False, None]),
        (["31/01/2026", "01/02/2026"], "DATE", DAYS),
        (["1/31/2026", "2/1/2026"], "DATE", DAYS),
        (["31.01.2026", "2026-02-01"], "DATE", DAYS),
        (["31-01-2026", "1-02-2026"], "DATE", DAYS),
        (["2026/01/31", "2026/02/01"], "DATE", DAYS),
        (["31/01/26", "01/02/26"], "DATE", DAYS),
        (["31-Jan-2026", "1 de fevereiro de 2026"], "DATE", DAYS),
        (["January 31, 2026", "Feb. 1 2026"], "DATE", DAYS),
        (["01/01/2025", "01/01/2026"], "DATE", [date(2025, 1, 1), date(2026, 1, 1)]),
        (["31/01/2026 14:05", "01/02/2026"], "TIMESTAMP", MOMENTS),
        (["1/31/2026 2:05:00 PM", "2/1/2026 12:00 AM"], "TIMESTAMP", MOMENTS),
        (["2026-01-31T14:05:00", "2026-02-01"], "TIMESTAMP", MOMENTS),
        (["14:05", "09:00:30"], "TIME", [time(14, 5), time(9, 0, 30)]),
        (
            ["2026-01-31 11:05:00 -0300", "2026-02-01T00:00Z"],
            "TIMESTAMP WITH TIME ZONE",
            [moment.replace(tzinfo=UTC) for moment in MOMENTS],
        ),
    ],
)
def test_spellings_give_the_value(read, build, written, kind, expected):
    outcome = read(*build(column(*written)))
    assert (outcome.types["v"], outcome.values) == (kind, expected)


@formats
@pytest.mark.parametrize(
    "written",
    [
        ["01310", "90210"],
        ["9223372036854775808", "1"],
        ["123456789012345678901234", "0.5"],
        ["+5511999998888", "+5521988887777"],
        ["(11)", "(21)"],
        ["12E3", "45E1"],
        ["NA", "BR"],
        ["NA", "NA"],
        ["1,5", "1.5"],
        ["$5", "€5"],
        ["1.2.3", "10.0.0.1"],
        ["192.168.100.200", "10.100.100.100"],
        ["2026-02-30", "2026-01-01"],
        ["31/01/2026", "01/31/2026"],
        ["2026-01-31 10:00", "2026-01-31 10:00Z"],
        ["two\nlines", 'a "quote"; too'],
    ],
)
def test_what_a_type_would_change_stays_text(read, build, written):
    outcome = read(*build(column(*written)))
    assert (outcome.types["v"], outcome.values) == ("VARCHAR", written)


@formats
@pytest.mark.parametrize(
    "written, option, answers",
    [
        ("01/02/2026", "dates", {"day-first": date(2026, 2, 1), "month-first": date(2026, 1, 2)}),
        ("1,234", "decimal", {"comma": 1.234, "point": 1234}),
        ("1.234", "decimal", {"comma": 1234, "point": 1.234}),
    ],
)
def test_ambiguity_is_refused_until_an_option_settles_it(read, build, written, option, answers):
    file = build(column(written))
    message = read.refusal(*file)
    assert all(part in message for part in ("'v'", written, f"--{option}"))
    assert {answer: read(*file, **{option: answer}).values[0] for answer in answers} == answers
    assert read(*file, text=["V"]).values == [written]


def test_another_column_settles_an_ambiguous_one_with_a_warning(read):
    outcome = read("due;paid;units;price\n01/02/2026;31/01/2026;1.234;2,5\n")
    assert outcome.rows == [(date(2026, 2, 1), date(2026, 1, 31), 1234, 2.5)]
    assert "'due' is ambiguous" in outcome.warnings and "'units' is ambiguous" in outcome.warnings


def test_columns_that_disagree_settle_nothing(read):
    assert "'c'" in read.refusal("a,b,c\n31/01/2026,01/31/2026,01/02/2026\n")


def test_three_decimals_between_commas_are_decimals_with_a_warning(read):
    outcome = read("weight,n\n1.234,1\n")
    assert outcome.values == [1.234] and "--decimal to comma" in outcome.warnings


@pytest.mark.parametrize("build", [as_json, as_xlsx])
def test_a_stored_number_has_no_locale(read, build):
    outcome = read(*build(column(1.234, 2.345)))
    assert (outcome.values, outcome.warnings) == ([1.234, 2.345], "")
    assert read(*build(column(1.234, "1.234,5", 7))).values == [1.234, 1234.5, 7]
    assert read(*build(column(1.5, "soon"))).values == ["1.5", "soon"]


def test_text_on_the_300000th_row_makes_the_whole_column_text(read):
    outcome = read("code,n\n" + "".join(f"{n},1\n" for n in range(1, 300_000)) + "A7,1\n300001,1\n")
    assert outcome.values == [*map(str, range(1, 300_000)), "A7", "300001"]
    assert "'code' is text, because 'A7'" in outcome.warnings


@pytest.mark.parametrize(
    "usual, late, kind, last",
    [
        ("7", "007", "VARCHAR", "007"),
        ("7", "7,5", "DOUBLE", 7.5),
        ("", "7", "BIGINT", 7),
        ("NaN", "1.5", "DOUBLE", 1.5),
        ("(11)", "7", "BIGINT", 7),
        ("NA", "2026-01-31", "DATE", date(2026, 1, 31)),
        ("01/02/2026", "02/28/2026", "DATE", date(2026, 2, 28)),
        ("1.234", "1.234.567", "BIGINT", 1234567),
        ("2026-01-31", "2026-01-31 14:05", "TIMESTAMP", MOMENTS[0]),
    ],
)
def test_a_value_past_the_sample_decides(read, usual, late, kind, last):
    outcome = read("v;n\n" + f"{usual};1\n" * 3000 + f"{late};1\n")
    assert (outcome.types["v"], outcome.values[-1], len(outcome.rows)) == (kind, last, 3001)


def test_further_spellings_of_null(read):
    assert read("a,b\n-999,?\n5,x\n", null=["-999", "?"]).rows == [(None, None), (5, "x")]


def test_conversions_that_may_surprise_are_reported(read):
    warnings = read("price;speed;weight;date\nR$ 5;NA;12 kg;46053\nR$ 6;90;3 kg;46054\n").warnings
    assert all(part in warnings for part in ("its R$", "'NA' were read as null", "'12 kg'", "serial"))


@pytest.mark.parametrize(
    "written, expected",
    [
        ("7,89123E+12", "cut short"),
        ("11 987 654 321", "may be a code"),
        ("10:00:00.123456789", "microsecond"),
    ],
)
def test_values_that_may_have_lost_something_are_reported(read, written, expected):
    assert expected in read(f"v;n\n{written};1\n").warnings


def test_text_is_trimmed_and_composed_unless_kept_as_written(read):
    file = "a,b\n Be\u0301m , Be\u0301m \n"
    assert read(file, text=["b"]).rows == [("Bém", " Be\u0301m ")]
    assert "no column 'c'" in read.refusal(file, text=["c"])


def test_excels_formula_for_a_code_is_unwrapped(read):
    assert read('zip,n\n="01310",1\n').values == ["01310"]
