"""Where a report's table ends. Each rule has rows that it takes, and rows like them that it must leave."""

import pytest

from tests.lakehouse.readers.samples import DATA, GAP, NAMES, ROWS, as_csv, grids, saved, workbook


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


def test_a_last_payee_named_total_is_not_doubted_and_keeps_the_quick_reading(read, monkeypatch):
    monkeypatch.setattr("workspace.lakehouse.readers.spool.table", None)
    outcome = read(f"id\tnote\tn\n{MANY * 2}50000\tTotal Wine\t12\n")
    assert (len(outcome.rows), outcome.warnings) == (6001, "")


def test_words_scattered_under_the_table_may_be_notes(read):
    file = "who,job,age,kids\nAda,poet,36,3\nBo,cook,71,0\nSome,,more,\n,words,,here\n"
    assert "from 'Some' on, may be notes" in read(file).warnings and read(file, skip_footer=2).values == ["Ada", "Bo"]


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
