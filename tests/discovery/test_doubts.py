"""generate_sql declines a question that has a second reading along the keys, and says which."""

from tests import support

DECLINED = {
    "How many Metallica songs are there?": "'Metallica' is stored in shop.Song.Writer, and also in shop.Band.Name",
    "How many bills are from Peru?": "shop.Bill.BillingCountry, and also in shop.Buyer.Country",
    "How many bills per country?": "may mean shop.Buyer.Country, or shop.Bill.BillingCountry",
    "How many flights per day?": "air.flights.day, whatever air.flights.month is",
    "Which day has the most flights?": "each day of the calendar",
    "How many Airbus planes are there?": "also 'AIRBUS INDUSTRIE'",
    "How many teams are there?": "air.teams.teamID repeats",
    "How many AC/DC songs are there?": "Stored: 'AC/DC' in shop.Band.Name",
}
ANSWERED = {
    "How many songs have writer Metallica?": [[2]],
    "How many discs by band Metallica?": [["Metallica", 2]],
    "How many buyers are in Peru?": [[2]],
    "How many discs does Motorhead have?": [[2]],
    "How many Boeing planes are there?": [[3]],
    "How many flights per month?": [[1, 15], [2, 15]],
    "How many planes have maker Airbus?": [[3]],
}


def test_a_second_reading_is_a_reason_to_decline_and_naming_the_column_settles_it(shop_and_air, call):
    support.load("air.teams", "select 2000 + i % 3 as yearID, 'T' || i // 3 as teamID from range(9) t(i)")
    for question, reason in DECLINED.items():
        reply = call("generate_sql", question=question)
        assert reply["sql"] is None and reason in reply["explanation"], (question, reply["explanation"])
    assert call("generate_sql", question=next(iter(DECLINED)), selected_tables=["shop.Song"])["sql"] is None
    for question, rows in ANSWERED.items():
        reply = call("generate_sql", question=question)
        assert reply["sql"], (question, reply["explanation"])
        assert sorted(call("execute_sql", sql_query=reply["sql"])["data"]) == rows, question
    assert "It leaves out 'AIRBUS INDUSTRIE'" in reply["explanation"]


def test_a_reading_in_a_hidden_table_is_no_reading(shop_and_air, people, call):
    for table in ("shop.Song", "shop.Disc"):
        support.grant(people.member, "viewer", table)
    reply = call("generate_sql", by=people.member, question="How many Metallica songs are there?")
    assert "Writer = 'Metallica'" in reply["sql"] and "Band" not in reply["explanation"]


def test_a_sign_is_part_of_a_value_and_a_second_date_is_a_second_reading(call):
    grades = (
        "['A', 'A-', 'A-', 'A+', 'A+', 'A+', 'B'][i] as grade, ['filed', 'cancelled', 'canceled'][1 + i % 3] as state"
    )
    dates = "date '1973-01-01' as birth_date, date '2003-01-01' as hire_date"
    support.load("raw.tutors", f"select {grades}, {dates} from range(1, 8) t(i)")
    answered = {
        "have grade A": 1,
        "have grade A-": 2,
        "have grade 'a-'": 2,
        "have grade A+": 3,
        "were hired in 2003": 7,
    }
    for ending, count in answered.items():
        sql = call("generate_sql", question=f"How many tutors {ending}?")["sql"]
        assert sql and call("execute_sql", sql_query=sql)["data"] == [[count]], ending
    for ending in ("have grade B-", "have state filled", "have state canceled", "in 1973"):
        assert call("generate_sql", question=f"How many tutors {ending}?")["sql"] is None, ending
