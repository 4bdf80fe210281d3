"""Totals with a label or with none at all, and the records that only resemble them."""

import pytest

from tests.lakehouse.readers.samples import NAMES, grids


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


def test_the_results_of_a_statement_are_named(read):
    file = "line,n\nFees,1200\nRent,35\nTotal in,1235\nPay,121\nFuel,70\nTotal out,191\nNet income,1044\n"
    assert "labelled 'Net income' were loaded" in read(file).warnings
    assert "'Net income (loss)'" in read(file.replace("income", "income (loss)")).warnings
    assert not read("measure,n\nStaff,12\nNet income,1044\n").warnings


def test_many_mentions_do_not_hide_the_total(read):
    rows = "".join(f"a,total of order {n},{n}\n" for n in range(1000, 1300))
    assert len(read(f"who,what,n\n{rows}Total,,{sum(range(1000, 1300))}\n").rows) == 300


def test_subtotals_stay_out_above_a_chosen_last_row(read):
    file = "name,n\na,120\nb,31\nTotal A,151\nc,14\nd,9\nTotal B,23\n"
    assert "'Total A' were loaded" in read(file, skip_footer=1).warnings  # one such name may be a sum by chance
    file = file.replace("Total A", "Subtotal")
    assert read(file, skip_footer=1).values == list("abcd")
    assert read(file, skip_footer=1, keep_rows=True).values == ["a", "b", "Subtotal", "c", "d"]
