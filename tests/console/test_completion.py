"""Completion and the schema browser."""

import random

from tests.support import grant, load
from workspace import access
from workspace.actions import catalog
from workspace.queries import completion


def offered(client, text, language="sql"):
    """The cursor is at the bar."""
    before, _, after = text.partition("|")
    found = client.post("/sql/completions/", {"before": before, "after": after, "language": language}).json()
    return [offer["text"] for offer in found["offers"]]


def test_what_fits_at_the_cursor(people, data, client):
    load("raw.Order Lines", 'select 1 as "Unit Price", 2 as "group", 3 as qty')
    client.force_login(people.owner)
    orders = ["id", "customer_id", "total", "status", "day"]
    for text, first in {
        "select * from |": ["raw", "trusted"],
        "select * from raw.ord|": ['"Order Lines"', "orders", ""],
        "from raw.orders join cust|": ["trusted.customer_orders", "raw.customers", ""],
        'from RAW."Order L|"': ['"Order Lines"', ""],
        "select | from raw.orders": orders,
        "select o.| from raw.customers c, orders AS o": [*orders, ""],
        "select raw.customers.| from raw.customers": ["id", "name", ""],
        'select l.| from raw."Order Lines" l': ['"Unit Price"', '"group"', "qty", ""],
        "from raw.orders o join raw.customers c on c.|": ["id", "name", ""],
        "select extract(year from da|) from raw.orders": ["day"],
        "select sum(total) as revenue from raw.orders order by reve|": ["revenue", "reverse()"],
        "with paid as (select id, total as sum_paid from orders) select p.| from paid p": ["id", "sum_paid", ""],
        "with paid as (from orders) select * from pa|": ["paid", ""],
        "select t.| from (select *, 1 as one from raw.customers) t": ["one", "id", "name", ""],
        "from orders x where id in (select x.| from raw.customers x)": ["id", "name", ""],
        "sel|": ["select"],
        "FROM raw.orders GR|": ["GROUP BY", ""],
        "select date_tr|": ["date_trunc()", ""],
        "select current_sett|": [""],
        "select 'from raw.|": [""],
        "-- from raw.|": [""],
    }.items():
        assert [*offered(client, text), ""][: len(first)] == first, text
    assert offered(client, 'nekt.load_table(layer_name="tr|', "python") == ["trusted"]
    assert offered(client, "nekt.load_table('raw', table_name='order |", "python") == ["Order Lines"]
    assert offered(client, "nekt.sa|", "python") == ["save_table()"]


def test_a_long_list_says_that_it_is_cut(people, client):
    load("raw.wide", "select " + ", ".join(f"1 as c{number}" for number in range(150)))
    owner = access.for_user(people.owner)
    assert not completion.in_sql(owner, "select w.", " from wide w").is_whole
    assert completion.in_sql(owner, "select w.c149", " from wide w") == (4, [("c149", "c149", "integer", "")], True)
    client.force_login(people.owner)
    pages = [client.get("/sql/schema/", {"table": "raw.wide", "page": number}) for number in (1, 2)]
    assert [len(page.context["branches"]) for page in pages] == [100, 50]


def test_any_text_gets_an_answer(people, data):
    chance, owner = random.Random(1), access.for_user(people.owner)
    pieces = [*"().,*'\"`\n\0é🦆%", "select", "from", "with", "a", "as", "join", "raw", "orders", " ", " ", "/*", "--"]
    for _ in range(400):
        before, after = (" ".join(chance.choices(pieces, k=chance.randrange(9))) for _ in range(2))
        assert 0 <= completion.in_sql(owner, before, after).replaces <= len(before)
    assert completion.in_sql(owner, "with a as (from a) select a.", " from a").offers == []


def test_completion_offers_nothing_hidden(people, limited, client):
    catalog.describe(access.operator(), access.get_table(access.operator(), "crm.customers"), None, {"pay": "Wages"})
    hidden = {
        ("from raw.sal|", "sql"): "salaries",
        ("from sal|", "sql"): "raw.salaries",
        ("from tru|", "sql"): "trusted",
        ("select s.| from raw.salaries s", "sql"): "grade",
        ("select gra| from (from salaries)", "sql"): "grade",
        ("select c.| from crm.customers c", "sql"): "pay",
        ("load_table('raw', '|", "python"): "salaries",
        ("load_table('|", "python"): "trusted",
    }
    for user in (people.owner, limited):
        client.force_login(user)
        for asked, name in hidden.items():
            assert (name in offered(client, *asked)) == (user == people.owner), asked
    # For the member the bare name has one meaning, whatever else is called so.
    assert offered(client, "select c.| from customers c") == ["id", "name", "email", "region", "owner", "born"]
    assert offered(client, "from |") == ["crm", "raw", "crm.customers", "raw.orders"]


def test_the_schema_browser_shows_nothing_hidden(people, limited, client):
    def browse(**query):
        return client.get("/sql/schema/", query, headers={"HX-Request": "true"})

    def listed(**query):
        return [branch.text for branch in browse(**query).context["branches"]]

    client.force_login(limited)
    assert (listed(), listed(layer="raw"), listed(q="sal")) == (["crm", "raw"], ["raw.orders"], [])
    assert listed(table="crm.customers") == ["id", "name", "email", "region", "owner", "born"]
    assert "(restricted)" in browse(q="crm.cust").text and "(restricted)" not in browse(q="orders").text
    for key, hidden, missing in [("table", "raw.salaries", "raw.nothings"), ("layer", "trusted", "rusting")]:
        replies = browse(**{key: hidden}), browse(**{key: missing})
        assert (replies[0].status_code, replies[0].text.replace(hidden, missing)) == (404, replies[1].text)
    grant(limited, "viewer", "raw")
    grant(limited, "viewer", "crm")
    assert listed(q="sal") == ["raw.salaries"] and "pay" in listed(table="crm.customers")
