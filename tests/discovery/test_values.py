"""Search by stored values, and what one reply holds."""

import duckdb
import pytest

from tests import support
from workspace import access
from workspace.actions import catalog, context
from workspace.errors import Invalid, NotFound
from workspace.lakehouse.engine.pages import json_size
from workspace.lakehouse.profiles import spelling


def places(reply):
    return [(one["value"], f"{one['table']}.{one['column']}") for one in reply["values"]]


def test_a_value_and_a_word_for_money_bring_the_whole_path_between_them(shop_and_air, search, call):
    path = {"shop.Band", "shop.Disc", "shop.Song", "shop.Bill Line"}
    for question, band in {
        "What are the total sales of AC/DC?": "AC/DC",
        "how much revenue did motorhead bring": "Motörhead",
        "Quanto faturamos com The Who?": "The Who",
        "total sales of metalica": "Metallica",
    }.items():
        reply = search(question=question)
        assert path <= set(reply["tables"]), question
        assert places(reply)[0] == (band, "shop.Band.Name"), question

    reply = search(question="Revenue of AC/DC", limit=4)
    assert set(reply["tables"]) == path
    joined = f'shop.Band, shop.Disc, shop.Song, shop."Bill Line" WHERE {" AND ".join(reply["joins"])}'
    assert call("execute_sql", sql_query=f"SELECT count(*) FROM {joined}")["data"] == [[60]]

    reply = search(question="How much has helena holy spent?")
    assert {"shop.Buyer", "shop.Bill"} <= set(reply["tables"][:3])
    assert places(reply) == [("Helena", "shop.Buyer.FirstName"), ("Holý", "shop.Buyer.LastName")]
    assert {"shop.Buyer", "shop.Bill", "shop.Bill Line", "shop.Song", "shop.Disc"} == set(
        search(question="Which discs did Embraer buy?")["tables"]
    )


def test_one_reply_has_counts_values_ranges_referrers_and_definitions(shop_and_air, search, settings):
    operator = access.operator()
    context.create_document(operator, "Terms", "A buyer is anyone with a bill.")
    catalog.ensure_table(operator, "shop.Later")

    reply = search(question="Which buyers are in peru?", selected_tables=["shop.Buyer", "shop.Song", "shop.Later"])

    buyer, song, later = reply["ddls"]
    for part in (
        "( -- 3 rows.",
        "-- 1 to 3",
        "Values: 'Chile', 'Peru'",
        "; 2 null",
        "Referred to by shop.Bill (BuyerId)",
    ):
        assert part in buyer
    assert "40 distinct, such as 'Tune 0'" in song and 'shop."Bill Line" (SongId)' in song
    assert "never been written" in later
    assert places(reply) == [("Peru", "shop.Buyer.Country")]
    assert [(one["name"], one["content"]) for one in reply["context"]] == [("Terms", "A buyer is anyone with a bill.")]
    assert search(selected_tables=["shop.Buyer"])["values"] == []
    settings.NEKT_REPLY_BYTES = 2500
    assert json_size(search(question="Metallica buyers in Peru")) <= 2500


def test_values_of_any_kind_stay_inside_their_comments(search):
    support.load(
        "raw.odd",
        r"""from (values (e'a\n); DROP TABLE x; --', 'it''s', repeat('é', 500), 'nan'::DOUBLE, [1], 'x'::BLOB, NULL::DATE,
            uuid(), '...'), (e'b\r', '', 'short', 'inf'::DOUBLE, [], NULL, NULL, uuid(), '注文')) t(a, "b ""c", d, e, f, g, h, i, j)""",
    )
    support.load("raw.empty", "select 'a' as name, 1 as id where false")
    ddls = search(selected_tables=["raw.odd", "raw.empty"])["ddls"]
    engine = duckdb.connect()
    engine.execute(f"CREATE SCHEMA raw; {' '.join(ddls)}")
    assert len(engine.sql("FROM raw.odd").columns) == 9
    assert "'it''s'" in ddls[0] and "Always null" in ddls[0] and "é" * 50 not in ddls[0]
    assert "0 rows" in ddls[1]


def test_search_values_forgives_case_accents_and_one_typo(shop_and_air, call):
    def found(text, **more):
        return places(call("search_values", text=text, **more))

    assert found("acdc") == [("AC/DC", "shop.Band.Name")]
    assert found("METALLICA") == [("Metallica", "shop.Band.Name"), ("Metallica", "shop.Song.Writer")]
    assert found("Metallcia", tables=["shop.Song"]) == [("Metallica", "shop.Song.Writer")]
    assert found("Helena Holy") == [("Helena", "shop.Buyer.FirstName"), ("Holý", "shop.Buyer.LastName")]
    assert [value for value, _ in found("airbus")] == ["AIRBUS", "AIRBUS INDUSTRIE"]
    assert found("Mettalika") == found("N77") == []
    for text in ("", "?!", "x" * 501):
        with pytest.raises(Invalid):
            found(text)
    with pytest.raises(NotFound):
        found("acdc", tables=["shop.Nothing"])


def test_the_values_follow_each_version(search, call):
    for fruit in ("Quince", "Medlar"):
        support.load("raw.fruit", f"select '{fruit}' as name")
        assert places(call("search_values", text="quince medlar")) == [(fruit, "raw.fruit.name")]
    catalog.delete(access.operator(), access.get_table(access.operator(), "raw.fruit"))
    assert call("search_values", text="medlar") == {"values": []}


def test_a_typo_is_one_letter_and_never_a_digit():
    assert {"metalica", "mettallica", "metallcia", "metallika"} <= set(spelling.typos("metallica"))
    assert list(spelling.typos("n10156")) == list(spelling.typos("peru")) == []


def test_the_exact_spelling_comes_first(call):
    support.load("raw.marks", "from (values ('A', 'Barry', 'Bond'), ('A-', 'Ann', 'Bonds')) t(grade, given, family)")
    assert [one["value"] for one in call("search_values", text="A-")["values"]] == ["A-", "A"]
    assert [one["value"] for one in call("search_values", text="Barry Bonds")["values"]] == ["Barry", "Bonds", "Bond"]
