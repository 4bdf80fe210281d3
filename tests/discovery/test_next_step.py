"""Replies that help with the next call, and that stay small."""

import pytest

from mcpserver.tools import TOOLS
from tests import support
from tests.restrictions.helpers import restrict
from workspace import access
from workspace.actions import catalog
from workspace.discovery import hints
from workspace.errors import Invalid, NotFound, Refusal

HINTS = {
    "FROM air.planes WHERE maker = 'Boeing'": "No maker is 'Boeing'. air.planes.maker has 'BOEING'.",
    "SELECT count(*), sum(p.tailnum[2:]::INT) FROM air.planes p WHERE 'boing' = p.maker": "has 'BOEING'",
    "FROM shop.Buyer WHERE LastName IN ('Holy', 'Nobody')": "has 'Holý'",
    "FROM shop.Buyer WHERE Company = 'Embraer'": "has 'Embraer - Empresa Brasileira'",
    "FROM shop.Buyer WHERE Company LIKE '%embraer%'": "has 'Embraer - Empresa Brasileira'",
    "FROM shop.Song JOIN shop.Disc USING (DiscId) WHERE Title = 'Metallica'": "shop.Song.Writer has 'Metallica'",
    "FROM air.planes WHERE maker = 'Boeing' OR tailnum = 'N1'": "has 'BOEING'",
    "SELECT maker, count(*) FROM air.planes WHERE maker IN ('Boeing', 'AIRBUS') GROUP BY 1": "has 'BOEING'",
    "SELECT count(*) FILTER (WHERE maker = 'Boeing'), count(*) FROM air.planes": "has 'BOEING'",
    "FROM air.planes WHERE maker <> 'Boeing'": "has 'BOEING'",
    "FROM shop.Song s, shop.Band b WHERE s.Name = 'AC/DC'": "shop.Band.Name has 'AC/DC'",
    "FROM air.airports, shop.Band WHERE Band.Name = 'Newark'": "air.airports.name has 'Newark'",
}
NO_HINT = [
    "FROM air.planes WHERE maker = 'BOEING' AND tailnum = 'N1'",
    "FROM air.planes WHERE maker = 'Cessna'",
    "FROM air.planes WHERE lower(maker) = 'boeing' AND false",
    "FROM (SELECT lower(maker) AS maker FROM air.planes) WHERE maker = 'boeing' AND false",
    "FROM air.planes WHERE maker LIKE 'BO%' AND false",
    "SELECT 0 WHERE 'a' = 'a'",
]


def test_a_filter_that_finds_nothing_is_told_what_is_stored(shop_and_air, call):
    for sql, hint in HINTS.items():
        assert hint in call("execute_sql", sql_query=sql)["hint"], sql
    for sql in NO_HINT:
        assert "hint" not in call("execute_sql", sql_query=sql), sql
    assert (
        "BOEING"
        in call("execute_sql", sql_query="SELECT * FROM `air.planes` WHERE maker = 'boeing'", dialect="bigquery")[
            "hint"
        ]
    )


def test_a_query_that_finds_rows_is_parsed_again_only_for_a_near_miss_that_the_caller_sees(call, people, monkeypatch):
    support.load("raw.planes", "from (values ('BOEING', 1), ('Airbus', 2)) t(maker, id)")
    restrict(people.member, "raw.planes", "id = 2")
    for user in (None, people.member):
        call("search_values", by=user, text="airbus")
    monkeypatch.setattr(hints, "for_query", lambda *_: "looked")
    for test in ("maker = 'BOEING'", "lower(maker) = 'boeing'", "maker ILIKE 'boeing'", "maker <> 'Cessna'"):
        assert "hint" not in call("execute_sql", sql_query=f"FROM raw.planes WHERE {test}"), test
    misspelt = "FROM raw.planes WHERE maker IN ('Boeing', 'Airbus')"
    assert call("execute_sql", sql_query=misspelt)["hint"] == "looked"
    assert "hint" not in call("execute_sql", by=people.member, sql_query=misspelt)


def test_errors_say_what_to_send_next(call):
    support.load("northwind.Order Details", "select date '2026-01-31' as day")
    catalog.ensure_table(access.operator(), "northwind.later")
    for wrong in ("northwind.OrderDetails", "northwind.order_details", 'northwind."Order"', "order_details"):
        with pytest.raises(NotFound) as refusal:
            call("execute_sql", sql_query=f"FROM {wrong}")
        suggested = str(refusal.value).partition("Did you mean ")[2].removesuffix("?")
        assert suggested == 'northwind."Order Details"', wrong
    sql = f"SELECT to_char(day, 'YYYY') FROM {suggested}"
    with pytest.raises(Invalid, match="pass dialect: postgres"):
        call("execute_sql", sql_query=sql)
    assert call("execute_sql", sql_query=sql, dialect="postgres")["data"] == [["2026"]]
    with pytest.raises(Invalid, match="never been written"):
        call("get_table_preview", table_name="northwind.later")
    assert "never been written" in call("generate_sql", question="How many rows are in later?")["explanation"]


def test_a_preview_cuts_long_cells_and_a_query_does_not(call):
    cells = "repeat('x', 15000)::BLOB as picture, repeat('é', 900) as notes, range(500) as list, 'ok' as short, 'a'::BLOB as dot"
    support.load("raw.staff", f"select {cells} from range(3)")
    preview = call("get_table_preview", table_name="raw.staff")
    picture, notes, listed, *whole = preview["data"][0]
    assert (preview["row_count"], preview["column_types"][0]) == (3, "BLOB")
    assert (picture, notes) == ("eHh4" * 6 + "…[cut: 15000 bytes]", "é" * 200 + "…[cut: 900 characters]")
    assert listed.startswith("[0,1,2") and listed.endswith("characters]") and whole == ["ok", "YQ=="]
    assert call("execute_sql", sql_query="SELECT notes FROM raw.staff LIMIT 1")["data"] == [["é" * 900]]


def test_a_token_is_told_only_of_tools_that_it_could_use(agent, people, data):
    def listed(**options):
        connected = agent(people.owner, **options)
        return {tool.name for tool in connected.portal.call(connected.client.list_tools).tools}

    assert listed() == set(TOOLS)
    assert listed(read_only=True) == {name for name, tool in TOOLS.items() if tool.read_only}
    writable = listed(tables=["raw.orders"], read_only=False)
    assert {"run_pipeline", "execute_sql", "search_values", "get_semantic_context"} <= writable
    assert listed(tables=["raw.orders"]) == {name for name in writable if TOOLS[name].read_only}

    scoped = access.authenticate(support.new_token(people.owner, tables=["raw.orders"], read_only=False))
    guesses = {
        "path": "raw/contracts/terms.txt",
        "output_layer": "raw",
        "output_table": "orders",
        "sql_query": "SELECT 1",
    }
    for name in set(TOOLS) - writable:
        arguments = {key: guesses.get(key, "x") for key, one in TOOLS[name].arguments.items() if one.required}
        if name.startswith("list_"):
            assert TOOLS[name](scoped, arguments)["total"] == 0
        else:
            with pytest.raises(Refusal):
                TOOLS[name](scoped, arguments)
