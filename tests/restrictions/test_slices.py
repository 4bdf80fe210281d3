"""Slices as a cache: what they store, when they are built, and when they go."""

import os
import re
import threading

import duckdb
import pytest

from tests.restrictions.helpers import ask, ids, principal, restrict, set_attribute
from tests.support import add_group, add_user, load
from workspace import access
from workspace.actions import catalog, loads
from workspace.errors import Limit, Unavailable
from workspace.lakehouse.slices import store
from workspace.models import lake
from workspace.queries import cache, rows, slices

DEALS = "select range as id, 'user' || (range % 50) || '@example.com' as owner, 'card-' || (1000000 + range) as card, range % 3 as zone from range({}, {})"


def seen(user, name="crm.deals", **options):
    caller = principal(user)
    return rows.of(caller, access.get_table(caller, name), 60, **options)


def append(tmp_path, sql):
    duckdb.sql(sql).write_parquet(str(path := tmp_path / "more.parquet"))
    loads.load_table(access.operator(), "crm.deals", loads.Request(path, path.name), append=True)


def own_rows_clear(count, base=""):
    users = [add_user(f"user{number}") for number in range(count)]
    restrict(add_group("Everyone", *users), "crm.deals", base, card="redact")
    restrict(add_group("Owners", *users), "crm.deals", "owner = :email")
    return users


def expected(total, user, base=lambda n: True):
    return [[n, f"card-{1000000 + n}" if n % 50 == user else "****"] for n in range(total) if n % 50 == user or base(n)]


@pytest.mark.parametrize(("base", "admits"), [("", lambda n: True), ("zone <> 0", lambda n: n % 3 != 0)])
def test_people_share_the_masked_rows_and_each_has_a_small_patch(db, base, admits):
    load("crm.deals", DEALS.format(0, 400))
    first, second = own_rows_clear(2, base)
    for number, user in enumerate((first, second)):
        assert ask(user, "select id, card from crm.deals order by id") == expected(400, number, admits)
    assert seen(first).view.paths == seen(second).view.paths
    assert seen(first).view.patch != seen(second).view.patch
    assert seen(first).row_count == len(expected(400, 0, admits))
    plain = seen(first, plain=True).view
    stored = duckdb.read_parquet([str(lake().root / path) for path in plain.paths])
    assert plain.patch is None
    assert list(map(list, stored.select("id, card").fetchall())) == expected(400, 0, admits)


def test_an_append_keeps_the_full_files_and_a_native_copy_gives_the_same_rows(db, tmp_path):
    total = store.FILE_ROWS + 500
    load("crm.deals", DEALS.format(0, total))
    [user] = own_rows_clear(1)
    check = "select count(*), count(*) filter (card = case when id % 50 = 0 then 'card-' || (1000000 + id) else '****' end) from crm.deals"
    assert ask(user, check) == [[total, total]]
    before = seen(user).view
    append(tmp_path, DEALS.format(total, total + 100))
    slices.build_ahead(threading.Event())
    caller = principal(user)
    after = rows.of(caller, access.get_table(caller, "crm.deals"), 0).view  # with no time to build it
    assert (lake().root / before.path).samefile(lake().root / after.path)
    assert ask(user, check) == [[total + 100, total + 100]]
    cache.fill(threading.Event())
    assert (lake().root / after.copy).exists()
    assert ask(user, check) == [[total + 100, total + 100]]


def test_a_slice_that_is_not_ready_is_a_refusal_and_goes_on_being_built(people, customers):
    restrict(people.member, "crm.customers", "region = 'EU'")
    with pytest.raises(Unavailable, match="being prepared"):
        rows.of(principal(people.member), customers, 0)
    assert ids(people.member) == [1, 3]


def test_equal_rules_share_a_slice_and_its_name_tells_nothing_of_them(people, customers):
    restrict(people.member, "crm.customers", "region in ('EU')")
    restrict(people.other, "crm.customers", ":region = REGION")
    set_attribute(people.other, "region", "EU")
    assert seen(people.member, "crm.customers").key == seen(people.other, "crm.customers").key
    assert "EU" not in seen(people.member, "crm.customers").view.path


@pytest.mark.parametrize("harm", [lambda file: file.unlink(), lambda file: file.write_bytes(b"PAR1 cut short")])
def test_a_damaged_slice_is_built_again(people, customers, harm):
    restrict(people.member, "crm.customers", "region = 'EU'")
    harm(lake().root / seen(people.member, "crm.customers").view.path)
    assert ids(people.member) == [1, 3]


def test_slices_go_with_their_table_their_version_and_the_room_for_them(people, customers, settings):
    def folder(user):
        return (lake().root / seen(user, "crm.customers").view.path).parent

    restrict(people.member, "crm.customers", "id = 1")
    restrict(people.other, "crm.customers", "id = 2")
    old, new = folder(people.member), folder(people.other)
    os.utime(old / store.MANIFEST, (1, 1))
    store.evict(lake().root, sum(file.stat().st_size for file in new.iterdir()), 0)
    assert (old.exists(), new.exists()) == (False, True)
    assert ids(people.member) == [1]

    load("crm.customers", "select 2 as id")
    os.utime(new / store.MANIFEST, (1, 1))
    current = folder(people.other)
    slices.sweep()
    assert (new.exists(), current.exists()) == (False, True)
    catalog.delete(access.operator(), access.get_table(access.operator(), "crm.customers"))
    slices.sweep()
    assert not current.exists()


def test_a_slice_larger_than_all_the_room_names_the_setting(people, settings):
    load("crm.deals", "select range as id, md5(range::varchar) as secret from range(150000)")
    restrict(people.member, "crm.deals", "id > 0")
    settings.NEKT_SLICE_MB = 1
    with pytest.raises(Limit, match="NEKT_SLICE_MB"):
        ids(people.member, "crm.deals")


@pytest.mark.parametrize("base", ["status = 'active'", ""])
def test_neither_order_nor_plan_tells_which_rule_admitted_a_row_by_a_hidden_column(people, base):
    replies = []
    for marked in ("7", "23", "range % 2"):
        load(
            "crm.staff",
            f"select range as id, null::varchar as note, if(range = {marked} or {marked} = 1, 'dismissal', 'active') as status from range(40)",
        )
        restrict(people.member, "crm.staff", base, status="hidden", note="null")
        restrict(access.get_group("All"), "crm.staff", "status = 'dismissal'", status="hidden")
        plan = str(ask(people.member, "explain from crm.staff"))
        replies.append((ask(people.member, "select list(id) from crm.staff"), re.sub(r"[0-9a-f]{8,}", "", plan)))
    assert replies[0] == replies[1] == replies[2]


def test_own_rows_share_the_masked_slice_also_when_the_owner_column_is_masked(db):
    load("crm.deals", DEALS.format(0, 400))
    users = [add_user(f"user{number}") for number in range(2)]
    restrict(add_group("Everyone", *users), "crm.deals", owner="domain")
    restrict(add_group("Owners", *users), "crm.deals", "owner = :email")
    assert ask(users[1], "select min(id), count(*) from crm.deals where owner like 'user%'") == [[1, 8]]
    assert seen(users[0]).view.paths == seen(users[1]).view.paths
