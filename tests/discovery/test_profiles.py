"""How profiles are built, bounded and deleted."""

import threading
from hashlib import md5

from tests import support
from tests.restrictions.helpers import restrict
from workspace import access
from workspace.actions import catalog, storage
from workspace.discovery import sight
from workspace.lakehouse.profiles import stored
from workspace.models import Garbage, lake
from workspace.queries import profiles

MIXED = """select i as id, 'code' || i % 7 as code, if(i % 10 = 0, NULL, 'Name ' || i % 300) as name,
    date '2026-01-01' + (i % 30)::INT as day from range({}) t(i)"""


def profile_of(table, user=None):
    return profiles.of(access.for_user(user) if user else access.operator(), [table]).get(table.pk)


def files():
    return sorted(lake().root.glob("profiles/*/*"))


def test_tiny_and_larger_tables_are_counted_alike(db):
    for rows in (600, 6000):
        columns = profile_of(support.load("raw.mixed", MIXED.format(rows))).columns
        assert (columns["id"].is_unique, columns["id"].low, columns["id"].high) == (True, "0", str(rows - 1))
        assert (columns["code"].distinct, columns["code"].common[:2]) == (7, ("code0", "code1"))
        assert (columns["name"].nulls, columns["name"].indexed, columns["name"].is_complete) == (rows // 10, 270, True)
        assert (columns["day"].low, columns["day"].high) == ("2026-01-01", "2026-01-30")


def test_a_large_table_waits_for_the_background_and_a_large_column_is_searched_when_named(call, people, monkeypatch):
    monkeypatch.setattr(profiles, "SMALL_ROWS", 1000)
    sql = "select 'Guest ' || i as guest, if(i = 100500, 'Zanzibar', 'Oslo') as city from range(101000) t(i)"
    table = support.load("raw.stays", sql)
    restrict(people.member, "raw.stays", "city = 'Oslo'", guest="hidden")
    assert profile_of(table) is None and profile_of(table, people.member) is None
    assert "raw.stays" in call("search_values", text="zanzibar")["notice"]

    profiles.build_missing(threading.Event())

    assert call("search_values", text="zanzibar")["values"][0]["value"] == "Zanzibar"
    assert profile_of(table, people.member).columns["city"].common == ("Oslo",)
    guests = profile_of(table).columns["guest"]
    assert (guests.is_complete, guests.indexed) == (False, 1000)
    assert call("search_values", text="guest 100999", tables=["raw.stays"])["values"][0]["value"] == "Guest 100999"
    assert "'Guest 100999'" in call("generate_sql", question="How many stays have guest 'guest 100999'?")["sql"]


def test_profiles_keep_to_their_room_and_grow_when_there_is_more(people, settings, call):
    settings.NEKT_PROFILE_MB = 1
    profiles.build_missing(threading.Event())  # drops what earlier tests left
    sql = "select i % 4 as part, md5(i::VARCHAR) as code from range(20000) t(i)"
    first, second = support.load("raw.first", sql), support.load("raw.second", sql)
    assert profile_of(first).columns["code"].is_complete
    short = profile_of(second).columns["code"]
    assert (short.indexed, short.is_complete, len(short.common)) == (1000, False, 8)
    assert profile_of(support.load("raw.small", "select 'Quince' as name")).columns["name"].is_complete
    for part in range(2):
        restrict(people.member, "raw.first", f"part = {part}")
        assert profile_of(first, people.member).row_count == 5000
    assert len(profiles.names("slices")) == 1

    catalog.delete(access.operator(), first)
    last = max(md5(str(i).encode()).hexdigest() for i in range(20000))
    assert call("search_values", text=last)["values"] == []
    profiles.build_missing(threading.Event())
    assert call("search_values", text=last)["values"][0]["table"] == "raw.second"
    assert len(profiles.names()) == 2


def test_the_background_replaces_a_large_tables_damaged_profile(db, monkeypatch):
    monkeypatch.setattr(profiles, "SMALL_ROWS", 0)
    table = support.load("raw.large")
    (lake().folder("profiles/tables") / profiles.name_of(table)).write_bytes(b"damaged")
    assert profile_of(table) is None
    profiles.build_missing(threading.Event())
    assert profile_of(table).row_count == 1


def test_recent_sights_are_bounded_by_size():
    recent = sight._Recent(64, room=10)
    for name in "abc":
        recent.keep(name, name, size=4)
    assert [recent.get(name) for name in "abc"] == [None, "b", "c"]


def test_no_profile_outlasts_its_rows(people):
    stop = threading.Event()
    table = support.load("raw.notes", "select 'first' as text")
    restrict(people.member, "raw.notes", "text <> ''")
    assert profile_of(table, people.member)
    profiles.build_missing(stop)
    assert len(earlier := files()) == 2

    table = support.load("raw.notes", "select 'second' as text")
    profiles.build_missing(stop)
    assert len(files()) == 1 and files()[0] not in earlier

    catalog.delete(access.operator(), table, for_good=True)
    storage.collect(Garbage.objects.all())
    assert files() == []


def test_damage_to_a_profile_or_to_one_table_harms_nothing_else(search, tmp_path):
    broken, sound = (
        support.load("raw.broken", "select 'a' as name"),
        support.load("raw.sound", "select 'Quince' as name"),
    )
    (lake().root / broken.paths[0]).write_bytes(b"not Parquet")
    path = lake().folder("profiles/tables") / profiles.name_of(sound)
    path.write_bytes(b"nekt-p1\n" + b"\0" * 40)

    assert search(question="Where is Quince?")["tables"] == ["raw.sound", "raw.broken"]
    assert stored.read(path).row_count == 1
    (tmp_path / "cut").write_bytes(path.read_bytes()[:-1])
    assert stored.read(tmp_path / "cut") is None
