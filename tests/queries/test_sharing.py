"""What is kept from call to call survives ordinary edits, and never outlives a revoke."""

import random

import numpy as np
import pytest

from tests.support import add_user, grant, load, new_token
from workspace import access, queries
from workspace.actions import catalog, moves, trash
from workspace.discovery import ranking
from workspace.discovery.following import Follower
from workspace.discovery.tables import Reachable
from workspace.queries import rows, views


def allowed(user, name):
    principal = access.for_user(user)
    return views.allowed(principal, [rows.of(principal, access.get_table(principal, name), 30)])


def test_people_share_an_instance_only_if_each_may_read_all_that_it_can_open(db):
    chance, names = random.Random(0), [f"raw.t{number}" for number in range(6)]
    for name in names:
        load(name)
    users, used = [add_user(f"user{number}") for number in range(30)], set()
    for user in users:
        own = {names[0], *chance.sample(names, 3)}
        for name in own:
            grant(user, "viewer", name)
        used.add(chosen := allowed(user, names[0]))
        assert {f"{view.layer}.{view.name}" for view in chosen} <= own
    assert len(used) <= 4


def test_an_instance_is_left_once_one_of_its_tables_is_revoked_replaced_or_deleted(people, data):
    secret, operator = new_token(people.member), access.operator()
    changes = {
        "salaries": lambda: grant(people.member, "none", "raw.salaries"),
        "customers": lambda: load("raw.customers"),
        "extra": lambda: catalog.delete(operator, access.get_table(operator, "raw.extra")),
    }
    load("raw.extra")
    for name in ("orders", *changes):
        grant(people.member, "viewer", f"raw.{name}")

    def open_to_it():
        principal = access.authenticate(secret)
        return {view.name for view in views.allowed(principal, [rows.whole(access.get_table(principal, "raw.orders"))])}

    for name, change in changes.items():
        assert name in open_to_it()
        change()
        assert name not in open_to_it()


def test_an_edit_to_the_catalog_keeps_levels_and_a_move_still_holds_at_once(people, data):
    grant(people.member, "viewer", "raw")
    secret, operator = new_token(people.member), access.operator()
    before = access.authenticate(secret)
    assert queries.execute(before, "select count(*) from raw.salaries")["data"] == [[2]]
    catalog.describe(operator, access.get_table(operator, "raw.salaries"), "Pay")
    after = access.authenticate(secret)
    assert after.reach is before.reach and access.get_table(after, "raw.salaries").description == "Pay"
    assert len(Reachable(after).search("pay", 5)) == 3
    moves.rename(operator, access.get_table(operator, "raw.salaries"), "trusted.salaries")
    moved = access.authenticate(secret)
    assert access.find_table(moved, ("trusted", "salaries")) is access.find_table(moved, ("raw", "salaries")) is None
    assert len(Reachable(moved).search("pay", 5)) == 2
    grant(people.member, "none", "raw")
    assert not access.tables(access.authenticate(secret))


def test_an_index_that_followed_edits_ranks_as_one_built_afresh(db, monkeypatch):
    monkeypatch.setattr("workspace.discovery.index._MOST_LATE", 3)
    chance, operator, follower = random.Random(0), access.operator(), Follower()
    nouns = ["orders", "customers", "invoices", "flights", "planes", "refunds", "tickets", "stores"]
    for noun in nouns:
        load(f"raw.{noun}", f"select 1 as id, 2 as {chance.choice(nouns)[:-1]}_id")
    for turn in range(40):
        table, other = chance.sample(list(access.tables(operator)), 2)
        step = chance.choice(["describe"] * 4 + ["load", "rename", "layer", "keys", "delete", "undelete"])
        if step == "describe":
            catalog.describe(operator, table, " ".join(chance.sample(nouns, 2)))
        elif step == "load":
            load(table.full_name, f"select 1 as id, 2 as {chance.choice(nouns)[:-1]}_id")
        elif step == "rename":
            moves.rename(operator, table, f"{chance.choice(nouns)}_{turn}")
        elif step == "layer":
            moves.rename(operator, table.layer, f"layer_{turn}")
        elif step == "keys":
            catalog.set_keys(operator, table, ["id"], [(["id"], other, ["id"])])
        else:
            catalog.delete(operator, table)
            follower.snapshot(object())
            if step == "undelete" or access.tables(operator).count() < 4:
                trash.undelete(operator, table.full_name)
        followed, fresh = follower.snapshot(turn).index, Follower().snapshot(turn).index
        assert (followed.tables, followed.keys) == (fresh.tables, fresh.keys), step
        question, everything = " of ".join(chance.sample(nouns, 2)), np.arange(len(fresh.tables))
        assert ranking.rank(followed, question, everything, 4) == ranking.rank(fresh, question, everything, 4), step


@pytest.mark.parametrize("verb", ["", "describe ", "explain ", "summarize "])
@pytest.mark.parametrize("way", [queries.execute, queries.bind])
def test_a_pivot_leaves_nothing_for_the_next_caller(people, data, monkeypatch, verb, way):
    way(access.for_user(people.owner), f"{verb}pivot (select table_name from information_schema.tables) on table_name")
    monkeypatch.setattr("workspace.queries.sql._plan", lambda lease, who, sql, dialect: queries.Plan(sql, [], []))
    types = "select count(*) from duckdb_types where type_name like '%pivot%'"
    assert queries.execute(access.for_user(people.member), types)["data"] == [[0]]


@pytest.mark.parametrize("end", [" -- note", "; -- note", " /* note */ ;"])
def test_a_comment_may_follow_show(data, end):
    for sql, count in (("show tables", 4), ("show tables from raw", 3), ("show schemas", 2), ("show raw.customers", 2)):
        assert queries.execute(access.operator(), sql + end)["row_count"] == count
