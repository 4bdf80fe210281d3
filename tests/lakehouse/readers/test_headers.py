"""Titles, headers and merged cells. Each rule has rows that it takes, and rows like them that it must leave."""

import pytest

from tests.lakehouse.readers.samples import DATA, GAP, as_csv, as_xlsx, saved, workbook


def merged(rows, *ranges):
    book = workbook(Sheet=rows)
    for cells in ranges:
        book["Sheet"].merge_cells(cells)
    return saved(book), "data.xlsx"


@pytest.mark.parametrize(
    "file, names",
    [
        ("Counts for May, June, July, August\nsite,n\nA,1\nB,2\n", ["site", "n"]),
        ("Counts, final\nsite,n\nA,1\nB,2\n", ["site", "n"]),
        ("Rota, week 5, draft\nname,shift\nAda,early\nBo,late\n", ["name", "shift"]),
        ("Prepared by:,Inês,\nroom,floor,use\nOak,upper,calls\nElm,lower,rest\n", ["room", "floor", "use"]),
        ("Visits,,\nday,guest,host\n,Ada,\n,Bo,\n", ["day", "guest", "host"]),
        ("site, n\nA,1\nB,2\n", ["site", "n"]),
    ],
)
def test_titles(read, file, names):
    outcome = read(file)
    assert (outcome.names, len(outcome.rows)) == (names, 2)
    assert ("--header-row" in outcome.warnings) == (not file.startswith("site"))


@pytest.mark.parametrize(
    "header, names",
    [
        ([["", "Rain", "", "Snow", ""], ["town", "min", "max", "min", "max"]], "Rain min|Rain max|Snow min|Snow max"),
        ([["town", "In", "In", "Out", "Out"], ["", "a", "b", "c", "d"]], "In a|In b|Out c|Out d"),
        ([["town", "Men", "", "Boys", ""], ["", 2010, 2020, 2010, 2020]], "Men 2010|Men 2020|Boys 2010|Boys 2020"),
        ([["town", "a", "b", "c", "d"], ["", "kg", "kg", "m", "m"]], "a kg|b kg|c m|d m"),
        ([["town", "a", "b", "c", "d"], ["", "(kg)", "[m]", "", ""]], "a (kg)|b [m]|c|d"),
        (
            [["town", "All", "", "", ""], ["", "In", "", "Out", ""], ["", "a", "b", "a", "b"]],
            "All In a|All In b|All Out a|All Out b",
        ),
    ],
)
def test_a_header_of_several_rows_is_joined(read, header, names):
    outcome = read(*as_csv([["Weather", "", "", "", ""], *header, ["Cork", 1, 2, 3, 4], ["Leeds", 5, 6, 7, 9]]))
    assert (outcome.names, len(outcome.rows)) == (["town", *names.split("|")], 2)
    assert "--header-rows" in outcome.warnings


def test_groups_over_names_that_do_alone_are_joined_only_on_request(read):
    file = "Place,,Counts,\nland,town,men,boys\nEire,Cork,1,2\n"
    outcome = read(file)
    assert outcome.names == ["land", "town", "men", "boys"] and "--header-rows" in outcome.warnings
    assert read(file, header_row=1, header_rows=2).names == ["Place land", "Place town", "Counts men", "Counts boys"]


def test_a_surveys_answers_are_part_of_its_header(read):
    outcome = read("id,Pets?,,,Age\n,Cat,Dog,Hen,\n71,Cat,,Hen,young\n72,,Dog,,old\n")
    assert (outcome.names, outcome.values) == (["id", "Pets? Cat", "Pets? Dog", "Pets? Hen", "Age"], [71, 72])


def test_merged_cells_give_the_groups_their_width(read):
    rows = [["who", "Home", None, None], [None, "city", "street", "note"], ["Ada", "Cork", "Quay", "new"]]
    assert read(*merged(rows, "A1:A2", "B1:C1")).names == ["who", "Home city", "Home street", "note"]


@pytest.mark.parametrize("header", [["name", "maths", "art"], ["name", "mark", "mark"]])
def test_a_first_row_with_words_for_numbers_is_data(read, header):
    file = as_csv([header, ["Ada", "absent", "ill"], ["Bo", 4, 5], ["Cy", 6, 7]])
    outcome = read(*file)
    assert outcome.values == ["Ada", "Bo", "Cy"] and "--header-rows to 2" in outcome.warnings
    assert read(*file, header_rows=2).names[0] == "name Ada"


def test_years_head_columns_unless_the_columns_hold_years(read):
    assert read("Ada,1815\nBo,1990\n").values == ["Ada", "Bo"]
    assert read("Eve,1990\nBo,2004\n").values == ["Eve", "Bo"]
    assert read("land,1990\nPeru,21\n").names == ["land", "1990"]


def test_row_labels_without_a_heading(read):
    assert read("mass;speed\nhare;4;56\nfox;7;48\n").names == ["column_1", "mass", "speed"]
    assert read('"mass"\n"hare",4\n"fox",7\n', delimiter=",").rows == [("hare", 4), ("fox", 7)]
    assert "Line 2 has 3 fields" in read.refusal('"item","price"\n"tea",2,50\n"jam",3,75\n')


def test_a_label_merged_down_holds_for_each_row_but_an_amount_counts_once(read):
    outcome = read(*merged([["order", "item", "fee"], ["A", "tea", 12], [None, "jam", None]], "A2:A3", "C2:C3"))
    assert outcome.rows == [("A", "tea", 12), ("A", "jam", None)] and "merged" in outcome.warnings


def test_only_its_columns_name_makes_a_label_of_a_merged_number(read):
    rows = [["budget", "Year", "item", "fee"], [500, 2024, "tea", 2000], [None, None, "jam", None]]
    outcome = read(*merged(rows, "A2:A3", "B2:B3", "D2:D3"))
    assert outcome.rows[1] == (None, 2024, "jam", None) and "merged" in outcome.warnings


@pytest.mark.parametrize("first", [",Lamp,1980,2010", ",Lamp,soon,later"])
def test_a_first_row_whose_first_cell_is_empty_is_data(read, first):
    outcome = read(f"ref,item,cost,price\n{first}\nK2,Rug,40,65\nK3,Mat,12,19\n")
    assert (outcome.names, len(outcome.rows)) == (["ref", "item", "cost", "price"], 3)


def test_a_header_row_of_json_is_no_part_of_the_names(read):
    rows = [["Q1", "Q2"], ["Age", "Pets"], ['{"id":"a"}', '{"id":"b"}'], [31, 2]]
    assert read(*as_csv(rows), header_rows=3).names == ["Q1 Age", "Q2 Pets"]


def test_a_preamble_may_be_longer_than_the_table(read):
    preamble = "".join(f"# setting {n}{'; on' * (n % 9 == 8)}\n" for n in range(60))
    outcome = read(f"{preamble}day;sun;rain\nMon;1;2\nTue;3;4\n")
    assert (outcome.names, len(outcome.rows)) == (["day", "sun", "rain"], 2) and "Row 61" in outcome.warnings
    assert "Line 42" in read.refusal("address\n" + "Quay\n" * 40 + "Flat A,Dock,Cork\nFlat B,Dock,Cork\n")


def test_a_narrow_table_over_a_wide_one_is_no_title(read):
    narrow = [["depot", "crates", "vans"], *DATA, ["Zug", 17, 1]]
    wide = [["town", "In", None, "Out", None, "Lost", None], [None, *"ababab"], ["Cork", *range(6)], ["Ulm", *range(6)]]
    assert "Leeds" in read(*as_xlsx([*narrow, GAP, *wide])).values


def test_a_merged_amount_with_a_currency_counts_once(read):
    rows = [["order", "item", "fee", "tax"], ["INV 1001", "tea", "USD 12.50", "¥300"], [None, "jam", None, None]]
    assert read(*merged(rows, "A2:A3", "C2:C3", "D2:D3")).rows[1] == ("INV 1001", "jam", None, None)


def test_a_header_of_one_field_points_to_the_delimiter(read):
    assert "set --delimiter" in read.refusal("town;cost\nCork;1,5\nUlm;2,25\n", delimiter=",", header_row=1)


def test_a_header_that_was_missed_is_named_by_its_row(read):
    file = "item,units,sales\nA,10,101.5\nB,20,202.5\nC,35,303.25\nregion,staff,budget\nNorth,4,900.5\n"
    warnings = read(file).warnings
    assert all(f"--{advice}." in warnings for advice in ("header-row to 5", "skip-footer to 2", "drop-rows to 5"))
    assert "Words such as" not in read(file.replace("staff,budget", "closed,closed")).warnings


def test_the_advice_covers_every_row_of_a_doubtful_header(read):
    file = "zone,share,number,median\n,of hires,of hires,monthly\n,,,salary\nWest,0.4,21,7550\nEast,0.6,33,6021\n"
    assert "--header-rows to 3" in read(file).warnings
    assert read(file, header_rows=3).names[-1] == "median monthly salary"


def test_a_header_without_its_first_name_may_follow_details(read):
    rows = "".join(f"Place {n},{n},2,3\n" for n in range(9))
    assert read(f"Name:,RT33\nUnits:,various\n,area,men,women\n{rows}").names == ["column_1", "area", "men", "women"]


def test_an_accountants_minus_is_no_name(read):
    assert "--header-row" not in read('item,n\na,"$(1,200.00)"\nb,$300.00\nc,$4.00\n').warnings
