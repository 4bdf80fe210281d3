"""Inferred keys, and declaring and rejecting keys."""

import sqlite3
from contextlib import closing

import pytest

from tests import support
from tests.restrictions.helpers import restrict
from workspace import access
from workspace.actions import keys, loads, versions
from workspace.discovery import key_listing
from workspace.errors import Forbidden, Invalid

TABLES = {
    "customers": "select i as id, 'C' || i as name from range(1, 6) t(i)",
    "orders": "select i as id, 1 + i % 5 as customer_id, 900 + i as store_id, i % 3 as customers from range(12) t(i)",
    "stores": "select i as id, ['Oslo', 'Lima', 'Pune'][i] as city from range(1, 4) t(i)",
    "airports": "from (values ('JFK'), ('LGA'), ('EWR'), ('SFO')) t(faa)",
    "planes": "select 'N' || i as tailnum from range(9) t(i)",
    "flights": """select 'N' || i % 10 as tailnum, ['JFK', 'LGA', 'EWR'][1 + i % 3] as origin,
        ['JFK', 'XXX', 'YYY'][1 + i % 3] as gate, ['Oslo', 'Lima', 'Pune'][1 + i % 3] as city from range(30) t(i)""",
    "teams": "select 2000 + i % 3 as yearID, 'T' || i // 3 as teamID from range(9) t(i)",
    "wages": "select 2000 + i % 3 as yearID, 'T' || i % 2 as teamID, i as pay from range(20) t(i)",
}


def listed(name, user=None):
    principal = access.for_user(user) if user else access.operator()
    found = key_listing.of(principal, access.get_table(principal, name)).foreign_keys
    return [(*key.columns, key.target, *key.target_columns, key.state) for key in found]


def key(table, columns, target, target_columns):
    own, other = (access.get_table(access.operator(), name) for name in (table, target))
    return keys.ForeignKey(own, columns.split(), other, target_columns.split())


def test_keys_are_inferred_where_names_and_values_agree_and_are_marked(search):
    for name, sql in TABLES.items():
        support.load(f"raw.{name}", sql)
    support.load("other.orders", TABLES["orders"])

    assert sorted(search(selected_tables=[*(f"raw.{name}" for name in TABLES), "other.orders"])["joins"]) == [
        "raw.flights.origin = raw.airports.faa /* inferred */",
        "raw.flights.tailnum = raw.planes.tailnum /* inferred */",
        "raw.orders.customer_id = raw.customers.id /* inferred */",
        "raw.wages.teamID = raw.teams.teamID AND raw.wages.yearID = raw.teams.yearID /* inferred */",
    ]
    flights, airports = search(selected_tables=["raw.flights", "raw.airports"])["ddls"]
    assert "-- Inferred key: (origin) REFERENCES raw.airports (faa)" in flights and "FOREIGN KEY" not in flights
    assert "Referred to by raw.flights (origin) inferred" in airports


def test_an_editor_rejects_and_declares_keys_and_a_viewer_cannot(people, data, search):
    editor, viewer = people.member, people.other
    support.grant(editor, "editor", "raw.orders")
    restrict(editor, "raw.salaries", pay="hidden", grade="redact")
    support.grant(editor, "viewer", "raw.customers")
    support.grant(viewer, "viewer", "raw")
    actor, to_customers = access.for_user(editor), key("raw.orders", "CUSTOMER_ID", "raw.customers", "id")
    assert listed("raw.orders", viewer) == [("customer_id", "raw.customers", "id", "inferred")]

    for act in (keys.reject, keys.declare):
        with pytest.raises(Forbidden):
            act(access.for_user(viewer), to_customers)
    keys.reject(actor, to_customers)
    support.load("raw.customers", "select i as id from range(9) t(i)")
    assert listed("raw.orders") == [("customer_id", "raw.customers", "id", "rejected")]
    assert search(selected_tables=["raw.orders", "raw.customers"])["joins"] == []

    keys.declare(actor, to_customers)
    keys.declare(actor, to_customers)
    assert listed("raw.orders") == [("customer_id", "raw.customers", "id", "declared")]
    assert search(selected_tables=["raw.orders", "raw.customers"])["joins"] == [
        "raw.orders.customer_id = raw.customers.id"
    ]

    for wrong, cause in [
        (key("raw.orders", "id", "raw.salaries", "pay"), "has no column 'pay'"),
        (key("raw.orders", "id", "raw.salaries", "bonus"), "has no column 'bonus'"),
        (key("raw.orders", "status", "raw.salaries", "grade"), "masked"),
        (key("raw.orders", "id total", "raw.customers", "id"), "as many columns"),
        (key("raw.orders", "id id", "raw.orders", "id total"), "named twice"),
        (key("raw.orders", "id", "raw.orders", "id"), "itself"),
        (key("raw.orders", "status", "raw.customers", "id"), "is VARCHAR, so it cannot refer to 'id'"),
    ]:
        with pytest.raises(Invalid, match=cause):
            keys.declare(actor, wrong)
    keys.reject(access.operator(), key("raw.orders", "total", "raw.salaries", "pay"))
    assert len(listed("raw.orders", editor)) == len(listed("raw.orders", viewer)) - 1 == 1


def test_what_an_editor_decided_outlasts_a_reload_and_a_rollback(db, tmp_path):
    operator, path = access.operator(), tmp_path / "music.sqlite"
    with closing(sqlite3.connect(path)) as file:
        file.executescript("""
            create table genre (id integer primary key, name text);
            create table track (id integer primary key, kind integer references genre, style text,
                                parent integer references track);
        """)

    def load():
        loads.load_layer(operator, "raw", loads.Request(path, path.name))
        return access.get_table(access.operator(), "raw.track")

    load()
    track = load()
    keys.reject(operator, key("raw.track", "kind", "raw.genre", "id"))
    keys.declare(operator, key("raw.track", "style", "raw.genre", "name"))
    keys.set_primary_key(operator, track, ["id", "style"])
    rejected, loaded = ("kind", "raw.genre", "id", "rejected"), ("parent", "raw.track", "id", "declared")
    decided = [rejected, loaded, ("style", "raw.genre", "name", "declared")]

    assert load().primary_key == ["id", "style"]
    assert sorted(listed("raw.track")) == decided
    versions.rollback(operator, track, 2)
    load()
    assert sorted(listed("raw.track")) == decided
    versions.rollback(operator, track, 1)
    assert sorted(listed("raw.track")) == [rejected, loaded]


def test_no_key_is_inferred_to_what_is_unique_only_in_the_first_rows(call):
    columns = "i % 100000 * 3 as customer_id, 'C' || i % 100000 as code, 1 as year_id, 'N' || i % 100000 as name"
    snapshots = support.load("raw.customers", f"select {columns} from range(100010) t(i)")
    support.load("raw.products", "select i * 3 - 9 as id from range(100010) t(i)")
    orders = support.load(
        "raw.orders", "select 'N3' as buyer, 3 as customer_id, 1 as year_id, 3 as product_id from range(2)"
    )
    assert listed("raw.orders") == [("product_id", "raw.products", "id", "inferred")]
    assert "customer_id repeats" in call("generate_sql", question="How many customers are there?")["explanation"]
    keys.declare(access.operator(), keys.ForeignKey(orders, ["buyer"], snapshots, ["name"]))
    reply = call("generate_sql", question="How many orders per customer code?")
    assert "raw.customers.name repeats" in reply["explanation"]


def test_keys_over_rest(people, data, client):
    headers = {"Authorization": f"Bearer {support.new_token(people.owner, api_access=True)}"}

    def send(method, path, body):
        url = f"/api/v1/tables/raw.orders/keys/{path}"
        return getattr(client, method)(url, body, content_type="application/json", headers=headers).json()

    body = {"columns": ["customer_id"], "target": "raw.customers", "target_columns": ["id"]}
    assert send("patch", "", {"primary_key": ["ID"]}) == {
        "primary_key": ["id"],
        "foreign_keys": [body | {"state": "inferred"}],
    }
    assert send("post", "reject/", body)["foreign_keys"] == [body | {"state": "rejected"}]
    assert send("post", "", body)["foreign_keys"] == [body | {"state": "declared"}]
    assert send("post", "", body | {"target": "raw.nothing"})["code"] == "not_found"


def test_the_keys_tab_rejects_and_declares(people, data, visit):
    page = visit(people.owner)
    page.goto("/catalog/raw.orders/?tab=keys")
    for action, state in (("Reject", "Rejected"), ("Declare", "Declared")):
        page.get_by_label(f"{action} the key on customer_id").click()
        page.get_by_role("dialog").get_by_role("button", name=action).click()
        page.locator("#keys").get_by_text(state).wait_for()
    assert listed("raw.orders") == [("customer_id", "raw.customers", "id", "declared")]
