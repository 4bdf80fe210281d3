"""Where a report's table starts and ends. Each rule has rows that it takes, and rows like them that it must leave."""

import pytest

from tests.lakehouse.readers.samples import as_csv, as_xlsx, saved, workbook

grids = pytest.mark.parametrize("build", [as_csv, as_xlsx])
NAMES = ["depot", "crates", "vans"]
DATA = [["Cork", 410, 3], ["Leeds", 275, 8], ["Nîmes", 90, 2]]
ROWS = list(map(tuple, DATA))
GAP = [None] * 3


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


@pytest.mark.parametrize(
    "below",
    [
        [["Bath", "BA1 1LZ", "5x"], ["Waco", 76701, 4], ["Reno", 89501, 4]],
        [["Abroad", None, None], ["Ulm", "D 89073", "none yet"], ["Zug", "CH 6300", 4]],
        [["Santa Cruz de la Sierra", None, None]],
        [["Updated depot list", None, None]],
    ],
)
def test_an_empty_row_does_not_end_the_data(read, below):
    above = [[f"Depot {letter}", f"L{n} 4AB", n] for n, letter in enumerate("ABCDEFGHIJ")]
    outcome = read(*as_csv([["depot", "postcode", "vans"], *above, GAP, *below]))
    assert len(outcome.rows) == len(above + below) and f"--skip-footer to {len(below)}" in outcome.warnings


@pytest.mark.parametrize(
    "rows, said",
    [
        ("Esso,417 Total,417 Agip,90", "'Total'"),
        ("Esso,90417 Total,90418", "'Total'"),
        ("Esso,417 Agip,104 Total,521 Aral,3", "'Total'"),
        ("Jaws,124 Total_Eclipse,124 Big,104", "'Total Eclipse'"),
        ("a,12.35 b,12.35 ,24.70", "--skip-footer to 1"),
        ("a,12.35 b,10.11 ,22.46 c,5", "row 4"),
        ("a,700 b,200 Total_in,900 c,100 d,300 Total_out,400 Total_left,500", "'Total in', 'Total out'"),
        ("a,1 b,2 Total_for_May,7 c,4", "'Total for May'"),
        ("North,471 a,400 b,71 South,58 c,58", "'North', 'South'"),
        ("N,471 Na,471 a,400 b,71 S,58 Sa,58 c,58", "'N', 'S'"),
        ("a,7 " * 451 + "Everyone,3157", "--skip-footer to 1"),
        ("Everyone,3157" + " a,7" * 451, "The first row holds the sums"),
    ],
    ids=range(12),
)
def test_a_total_in_doubt_stays_with_a_warning(read, rows, said):
    outcome = read("\n".join(["name,n", *rows.split()]).replace("_", " "))
    assert len(outcome.rows) == len(rows.split()) and said in outcome.warnings


def test_a_series_that_doubles_is_no_pivot_table(read):
    assert not read("name,dose\na,12.5\nb,25\nc,125\nd,50\ne,100\nf,100\n").warnings


def test_totals_are_named_when_left_out_and_stay_when_the_last_row_is_chosen(read):
    file = "name,n\na,120\nb,31\nTotal A,151\nc,14\nd,9\nTotal B,23\n"
    outcome = read(file)
    assert outcome.values == list("abcd") and "rows 4, 7 ('Total A', 'Total B')" in outcome.warnings
    outcome = read(file, skip_footer=0)
    assert len(outcome.rows) == 6 and "'Total A'" in outcome.warnings


@grids
@pytest.mark.parametrize(
    "below",
    [
        [["Total", 775, 13]],
        [GAP, ["Total of depots", 775, 4.3], ["Counted by hand at night", None, None]],
        [[None, 775, 13]],
        [["Notes: vans are leased", None, None]],
        [GAP, ["1) Closed in May", None, None], ["Draft", None, None]],
        [GAP, ["Notes", None, None], ["The vans are leased.", None, None]],
        [GAP, ["Drivers", None, None], ["name", "base", None], ["Ada", "Cork", None]],
    ],
)
def test_what_is_clearly_under_the_table_is_left_out_and_can_be_kept(read, build, below):
    file = build([NAMES, *DATA, *below])
    outcome = read(*file)
    assert outcome.rows == ROWS and "--keep-rows" in outcome.warnings
    assert len(read(*file, keep_rows=True).rows) == len(DATA) + len([row for row in below if row != GAP])


@pytest.mark.parametrize(
    "below, count",
    [
        ([["Total", 500, 1]], 1),
        ([["Average", 258, 4]], 1),
        ([["Ireland and beyond", 775, 13]], 1),
        ([GAP, ["Source", None, None]], 1),
        ([GAP, ["Zug", "shut", "sold"], ["Ulm", 5, 1]], 2),
    ],
)
def test_what_is_in_doubt_is_kept_and_can_be_left_out(read, below, count):
    file = as_csv([NAMES, *DATA, *below])
    outcome = read(*file)
    assert len(outcome.rows) == 3 + count and f"--skip-footer to {count}" in outcome.warnings
    assert read(*file, skip_footer=count).rows == ROWS


@pytest.mark.parametrize(
    "rows",
    [[["Total Freight", 12, 1]], [["Zug", None, None]], [[None, 12, 1]], [GAP, ["Ulm", 5, 1], ["Zug", 6, 1]]],
)
def test_data_that_only_resembles_a_footer_gets_no_warning(read, rows):
    outcome = read(*as_csv([NAMES, *DATA, *rows]))
    assert (len(outcome.rows), outcome.warnings) == (3 + len([row for row in rows if row != GAP]), "")


def test_one_word_under_numbers_may_be_a_value(read):
    assert read("n,tag\n14,a\n15,b\n\npending,\n").values == ["14", "15", "pending"]
    assert read("n,tag\n14,a\n15,b\n\nnot yet audited,\n").values == [14, 15]


def test_a_sum_that_may_be_chance_stays(read):
    outcome = read("tag,n\na,1\nb,2\n,3\n")
    assert len(outcome.rows) == 3 and "--skip-footer to 1" in outcome.warnings


def test_subtotals_go_but_a_category_called_total_stays(read):
    report = "depot;cost\nCork;1.200,50\nSligo;99,50\nWest total;1.300,00\nUlm;7,25\nEast total;7,25\nTotal;1.307,25\n"
    assert read(report).values == ["Cork", "Sligo", "Ulm"]
    outcome = read("year,sex,n\n2020,F,110\n2020,M,120\n2020,Total,230\n2021,F,5\n2021,M,6\n2021,Total,11\n")
    assert len(outcome.rows) == 6 and "count twice" in outcome.warnings


@grids
@pytest.mark.parametrize(
    "rows",
    [
        "Rent,EUR,1231 Power,EUR,345 Total_site,EUR,1576 Pay,EUR,4111 Tax,EUR,522 Total_staff,EUR,4633",
        "2025,Cork,1231 2025,Sligo,345 2025,West_total,1576 2025,Ulm,4111 2025,Zug,522 2025,East_total,4633",
        "Pen,1.5,1231 Pad,3.25,345 Ink,12,4111 Nib,2,522 Order_total,4.1,6209",
    ],
)
def test_a_total_may_have_other_cells_filled(read, build, rows):
    outcome = read(*build([NAMES, *(row.replace("_", " ").split(",") for row in rows.split())]))
    assert [row[2] for row in outcome.rows] == [1231, 345, 4111, 522] and "Totals of the rows" in outcome.warnings


def test_the_word_total_in_a_name_is_no_total(read):
    outcome = read("who,what,n\nAda,fuel,160\nBo,Total card,171\nCy,tolls,33\nDi,total refit,85\n")
    assert (len(outcome.rows), outcome.warnings) == (4, "")


def test_a_label_that_recurs_among_records_may_be_a_category(read):
    outcome = read(
        "a,b,n\nPeru,men,160\nPeru,boys,171\nPeru,male total,331\nChad,men,85\nChad,boys,6\nChad,male total,91"
    )
    assert len(outcome.rows) == 6 and "labelled 'male total'" in outcome.warnings


def test_a_payment_of_the_charges_above_it_is_a_record(read):
    outcome = read("id,what,n\n1,Desk,412.5\n2,Lamp,31\n3,Total due paid,443.5\n4,Rug,97\n5,Mat,21\n6,Lump sum,118\n")
    assert len(outcome.rows) == 6 and "'Total due paid' were loaded" in outcome.warnings


def test_the_next_id_keeps_a_row_and_a_mean_or_a_distinct_count_does_not(read):
    file = "what,ref,n\nDesk,4410,412.5\nLamp,4471,31\nTotal due paid,{},443.5\n"
    outcome = read(file.format(4502))
    assert len(outcome.rows) == 3 and "labelled 'Total due paid'" in outcome.warnings
    for other in (4440, 4415, 4471, 7000):
        assert read(file.format(other)).values == ["Desk", "Lamp"]


def test_unlabelled_subtotals_with_a_distinct_count_are_left_out_or_all_named(read):
    file = "team,who,tickets,clients\nA,Ann,12,9\nA,Bo,7,6\n,,19,13\nB,Cy,9,8\nB,Di,15,11\n,,24,16\nTotal,,43,25\n"
    assert read(file).values == ["A", "A", "B", "B"]
    outcome = read(file.replace("43,25", "50,25"))  # a total that is no sum keeps them all
    assert len(outcome.rows) == 7 and "4, 7" in outcome.warnings


def test_dated_subtotals_are_named_however_round_or_short(read):
    rows = ["05-02,Fees,200", "05-09,Fuel,300", "05-31,Total May,500", "06-02,Fees,200", "06-30,Total June,200"]
    file = "day,what,n\n" + "".join(f"2026-{row}\n" for row in [*rows, "07-02,Fees,200"])
    assert "labelled 'Total May', 'Total June' were loaded" in read(file).warnings


def test_a_last_payee_named_total_is_not_doubted_and_keeps_the_quick_reading(read, monkeypatch):
    monkeypatch.setattr("workspace.lakehouse.readers.spool.table", None)
    outcome = read(f"id\tnote\tn\n{MANY * 2}50000\tTotal Wine\t12\n")
    assert (len(outcome.rows), outcome.warnings) == (6001, "")


def test_the_results_of_a_statement_are_named(read):
    file = "line,n\nFees,1200\nRent,35\nTotal in,1235\nPay,121\nFuel,70\nTotal out,191\nNet income,1044\n"
    assert "labelled 'Net income' were loaded" in read(file).warnings
    assert "'Net income (loss)'" in read(file.replace("income", "income (loss)")).warnings
    assert not read("measure,n\nStaff,12\nNet income,1044\n").warnings


def test_words_scattered_under_the_table_may_be_notes(read):
    file = "who,job,age,kids\nAda,poet,36,3\nBo,cook,71,0\nSome,,more,\n,words,,here\n"
    assert "from 'Some' on, may be notes" in read(file).warnings and read(file, skip_footer=2).values == ["Ada", "Bo"]


def test_many_mentions_do_not_hide_the_total(read):
    rows = "".join(f"a,total of order {n},{n}\n" for n in range(1000, 1300))
    assert len(read(f"who,what,n\n{rows}Total,,{sum(range(1000, 1300))}\n").rows) == 300


def test_subtotals_stay_out_above_a_chosen_last_row(read):
    file = "name,n\na,120\nb,31\nTotal A,151\nc,14\nd,9\nTotal B,23\n"
    assert "'Total A' were loaded" in read(file, skip_footer=1).warnings  # one such name may be a sum by chance
    file = file.replace("Total A", "Subtotal")
    assert read(file, skip_footer=1).values == list("abcd")
    assert read(file, skip_footer=1, keep_rows=True).values == ["a", "b", "Subtotal", "c", "d"]


def test_a_footer_that_takes_most_of_a_table_or_cuts_several_is_reported(read):
    assert "it has 2 above" in read("a,n\n" + "x,1\n" * 20, skip_footer=18).warnings
    book = saved(workbook(May=[NAMES, *DATA], June=[NAMES, *DATA]))
    assert all("--skip-footer" in one.table.warnings[0] for one in read.every(book, "a.xlsx", skip_footer=1).values())
    assert not read(book, "a.xlsx", pick="May", skip_footer=1).warnings


def test_the_advice_that_keeps_a_short_note_works(read):
    file = "depot,n\nCork,1\nUlm,2\n\nSource: the yard\n"
    assert "set --keep-rows and --keep-ragged." in read(file).warnings
    assert len(read(file, keep_rows=True, keep_ragged=True).rows) == 3


def test_notes_and_rows_like_them(read):
    assert read('a,b,n\nx,y,1\nz,w,2\n\n"Info","Small counts are rounded."\n').values == ["x", "z"]
    assert read("setting,value\nhost,alpha\nNotes:,ask Bo\n").values == ["host", "Notes:"]
    assert read("field,meaning\nid,The key.\n\nsource,Where the row came from at first.\n").values == ["id", "source"]
    spaced = "id, name, state\nA1, Ann Lee, on leave\nA2, Bo Kim, at work\n\nA3, Di Poe, left in May.\n"
    assert read(spaced).values == ["A1", "A2", "A3"]
    assert read("town, n, m\nCork, 120, 15\nUlm, 341, 2\nTotal for the year, 461, 17\n").values == ["Cork", "Ulm"]


def test_a_header_with_another_first_cell_may_start_a_table_but_ticked_answers_do_not(read):
    assert "begin in row 3, with 'June'" in read("May,low,high\na,1,2\nJune,low,high\nb,3,4\n").warnings
    years = "East,2025,2026\na,1,2\nWest,2025,2026\nb,3,4\nc,5,7\n"
    assert "with 'West'" in read(years).warnings and "--skip-footer to 3" in read(years, skip_footer=1).warnings
    assert not read("who,Cat,Dog\nAda,Cat,\nBo,Cat,Dog\n").warnings


def test_a_preamble_may_be_longer_than_the_table(read):
    preamble = "".join(f"# setting {n}{'; on' * (n % 9 == 8)}\n" for n in range(60))
    outcome = read(f"{preamble}day;sun;rain\nMon;1;2\nTue;3;4\n")
    assert (outcome.names, len(outcome.rows)) == (["day", "sun", "rain"], 2) and "Row 61" in outcome.warnings
    assert "Line 42" in read.refusal("address\n" + "Quay\n" * 40 + "Flat A,Dock,Cork\nFlat B,Dock,Cork\n")


@pytest.mark.parametrize(
    "file, said",
    [
        ("0,All,4699117,2359403\n1,5,339067,178856\n2,10,342838,182022\n", "header holds values"),
        ("site,zone,lat\nK7,north,4\nyear,day,mm\n2017,1,0\n2017,2,5\n", "--header-row to 3"),
        ("item,units,price\n,-,$\ntea,2,4.5\njam,3,6.25\n", "--header-rows to 2"),
        ("bond,,rate\nA,4.5,\nB,3.25,\n", "out of line"),
        ("town,n,,item,kg\nCork,1,,tea,2\nUlm,3,,jam,4\nZug,5,,,\n", "beside the first, from column 'item'"),
        ("town,n,,item,kg\nCork,1,,tea,2\nUlm,3,,jam,4\n", "beside the first, from column 'item'"),
        ("town,n,,town,kg\nCork,1,,Ulm,2\n", "beside the first"),
        ("name      n  town\nAda Lee   1  Cork\nBo       12  New York\n", "fixed widths"),
        ("task,hours\nDesign,3:30\nBuild,4:15\nTotal hours,7:45\n", "labelled 'Total hours'"),
        ("page,views\na,120\nb,310\nTotal (all pages),990\n", "labelled 'Total (all pages)'"),
        ("page,views,time\na,120,0:01:12\nb,310,0:00:42\n,990,0:01:10\n", "total without a label"),
        ("place,n\nAll,10927\nWest,6458\nEast,4469\nCork,6458\nUlm,4469\n", "first row holds the sum"),
    ],
    ids=range(12),
)
def test_a_layout_in_doubt_is_named(read, file, said):
    assert said in read(file).warnings


@pytest.mark.parametrize(
    "file",
    [
        "site,1000,2500,all\nA,1,2,3\nB,4,5,9\n",
        "town,n,,item,kg\nCork,1,,,\nUlm,3,,jam,4\nZug,5,,,\n",
        "town,note,n\nCork,,1\nUlm,,2\n",
        "word,score\na,-3\nb,-2\nc,-1\nd,-2\ne,-1\nf,-1\ng,-1\nh,-1\n",
    ],
    ids=range(4),
)
def test_a_plain_layout_that_resembles_those_is_not(read, file):
    assert not read(file).warnings


def test_a_narrow_table_over_a_wide_one_is_no_title(read):
    narrow = [["depot", "crates", "vans"], *DATA, ["Zug", 17, 1]]
    wide = [["town", "In", None, "Out", None, "Lost", None], [None, *"ababab"], ["Cork", *range(6)], ["Ulm", *range(6)]]
    assert "Leeds" in read(*as_xlsx([*narrow, GAP, *wide])).values


def test_a_merged_amount_with_a_currency_counts_once(read):
    rows = [["order", "item", "fee", "tax"], ["INV 1001", "tea", "USD 12.50", "¥300"], [None, "jam", None, None]]
    assert read(*merged(rows, "A2:A3", "C2:C3", "D2:D3")).rows[1] == ("INV 1001", "jam", None, None)


def test_the_outline_has_the_rows_that_a_warning_or_a_tick_names(read):
    def lines(file, **options):
        return {row.line for row in read.result(file, order={"preview": True}, **options).tables[0].outline}

    rows = "".join(f"d{n},{n % 7},1\n" for n in range(100))
    assert {99, 101, 102} <= lines(f"depot,a,b\n{rows}{rows}", skip_footer=100)
    assert {101, 103} <= lines(f"depot,a,b\n{rows}\ntown,c,d\n{rows}")
    assert lines("a,b\n" + "x,1\n" * 40) == set(range(1, 42))


def test_a_chosen_last_row_stands(read):
    file = as_csv([NAMES, *DATA, ["Total", 775, 13], ["Source: yard", None, None]])
    assert [len(read(*file, skip_footer=count).rows) for count in (0, 1, 2)] == [5, 4, 3]
    assert "--skip-footer to 2" in read(*file, skip_footer=1).warnings
    assert read(*file, skip_footer=2).warnings == ""


def test_the_header_and_title_of_each_page_are_left_out(read):
    page = "Stock\ndepot,n\nCork,1\n"
    outcome = read(f"{page}\n{page}\ufeffDepot,N\nUlm,2\n")
    assert outcome.rows == [("Cork", 1), ("Cork", 1), ("Ulm", 2)] and "rows 5, 6, 8" in outcome.warnings
    assert read("word\nword\nother\n").values == ["word", "other"]


def test_a_second_table_can_be_chosen(read):
    file = "id,name,n\n1,Ada,5\n2,Bo,6\nid,name\n7,Cy\n"
    outcome = read(file)
    assert outcome.values == [1, 2] and "--header-row to 4" in outcome.warnings
    assert read(file, header_row=4).rows == [(7, "Cy")]


MANY = "".join(f"{n}\t{'x' * 200}\t2\n" for n in range(3000))  # twice this is more than is looked at first


@pytest.mark.parametrize(
    "middle, end, added, said",
    [
        ("", "Total\t\t12000\n\nSource: the ledger\n", 0, "Totals of the rows"),
        ("", "Everyone\t\t12000\n", 1, "may hold the sums"),
        ("id\tnote\tn\n", "", 0, "Repeats of the header"),
        ("7\ta\tb\t\n", "", 1, "Line 6,002 has 4 fields"),
        ('7\t"a\t1\n8\tb"\t1\n', "", 1, "Line 6,002 opens a quote"),
    ],
    ids=range(5),
)
def test_a_large_file_is_judged_alike(read, middle, end, added, said):
    outcome = read(f"id\tnote\tn\n{MANY * 2}{middle}{MANY if middle else ''}{end}")
    assert len(outcome.rows) == (9000 if middle else 6000) + added and said in outcome.warnings


def test_a_preview_outlines_the_file(read):
    def outline(file):
        rows = read.result(file, order={"preview": True}).tables[0].outline
        return [(row.line, row.rows_after, row.role) for row in (rows[0], rows[1], rows[-1])]

    assert outline("Stock\ndepot,n\na,1\nb,2\nTotal,3\n") == [(1, 4, "left out"), (2, 3, "header"), (5, 0, "left out")]
    assert outline(f"id\tnote\tn\n{MANY * 2}") == [(1, None, "header"), (2, None, "data"), (None, 0, "data")]


@pytest.mark.parametrize(
    "file",
    [
        "id,who\n--,----\n1,Ada\n2,Bo\n\n(2 rows affected)\n",
        " id | who \n----+-----\n  1 | Ada\n  2 | Bo\n(2 rows)\n",
        "| id | who |\n|---:|-----|\n| 1 | Ada |\n| 2 | Bo |\n",
        "+----+-----+\n| id | who |\n+----+-----+\n|  1 | Ada |\n|  2 | Bo  |\n+----+-----+\n",
        "Staff\n=====\nid,who\n1,Ada\n2,Bo\n======\nFootnotes\n",
    ],
    ids=range(5),
)
def test_lines_drawn_across_a_table_are_no_rows(read, file):
    outcome = read(file)
    assert (outcome.names, outcome.rows) == (
        ["id", "who"],
        [(1, "Ada"), (2, "Bo")],
    ) and "Lines drawn" in outcome.warnings


def test_a_header_of_one_field_points_to_the_delimiter(read):
    assert "set --delimiter" in read.refusal("town;cost\nCork;1,5\nUlm;2,25\n", delimiter=",", header_row=1)


def test_dashes_may_be_values(read):
    assert read("n\n4\n---\n5\n").values == read("n,m\n4,1\n-,--\n5,2\n").values == [4, None, 5]
    assert read("a,b\n----,----\nx,y\n", keep_rows=True).values == ["----", "x"]


def test_lines_of_one_field_are_notes_only_after_an_empty_row(read):
    file = "deal,n,stage\nBig,12,won\nSmall,8,lost\n{}Deals\nAcme Corp\n"
    assert read(file.format("\n")).values == ["Big", "Small"]
    assert "Line 4 has 1 field" in read.refusal(file.format(""))


def test_a_second_table_may_stand_under_several_comments(read):
    outcome = read("via,users,visits\nWeb,12,15\nMail,8,9\n\n#\n# All\n# From: May\n# To: June\nday,users\n0,45\n")
    assert outcome.values == ["Web", "Mail"] and "--header-row to 9" in outcome.warnings


def test_a_header_that_was_missed_is_named_by_its_row(read):
    file = "item,units,sales\nA,10,101.5\nB,20,202.5\nC,35,303.25\nregion,staff,budget\nNorth,4,900.5\n"
    warnings = read(file).warnings
    assert all(f"--{advice}." in warnings for advice in ("header-row to 5", "skip-footer to 2", "drop-rows to 5"))
    assert "Words such as" not in read(file.replace("staff,budget", "closed,closed")).warnings


def test_the_advice_covers_every_row_of_a_doubtful_header(read):
    file = "zone,share,number,median\n,of hires,of hires,monthly\n,,,salary\nWest,0.4,21,7550\nEast,0.6,33,6021\n"
    assert read(file).names[-1] == "median monthly salary" or "--header-rows to 3" in read(file).warnings


def test_a_header_without_its_first_name_may_follow_details(read):
    rows = "".join(f"Place {n},{n},2,3\n" for n in range(9))
    assert read(f"Name:,RT33\nUnits:,various\n,area,men,women\n{rows}").names == ["column_1", "area", "men", "women"]


def test_an_accountants_minus_is_no_name(read):
    assert "--header-row" not in read('item,n\na,"$(1,200.00)"\nb,$300.00\nc,$4.00\n').warnings
