"""Versions cost what changed, and can be taken back."""

import threading
from datetime import timedelta

import pytest
from django.db.models import F

from tests.support import grant, load
from workspace import access, queries
from workspace.access import history
from workspace.actions import additions, catalog, retention, storage, versions
from workspace.errors import Forbidden, Invalid, NotFound, Refusal
from workspace.models import Garbage, TableVersion, lake
from workspace.queries import cache

LARGE = "select range as id, md5(range::text) as v from range(700000)"


def table(name="raw.t"):
    return access.get_table(access.operator(), name)


def rows(sql="from raw.t"):
    return queries.execute(access.operator(), sql)["data"]


def on_disk():
    return sum(path.stat().st_size for path in (lake().root / table().path).parent.glob("*.parquet"))


def clear_up():
    retention.apply()
    storage.collect(Garbage.objects.all())


def test_appends_and_merges_write_only_what_they_touch(put):
    put("raw.t", sql=LARGE)
    size, files = on_disk(), table().paths
    cache.fill(threading.Event())
    for number in range(8):
        put("raw.t", f"id,v\n{10**6 + number},new\n", append=True)
    assert len(files) > 2 and on_disk() < size + 50_000
    assert (lake().root / table().copy_path).exists()
    assert rows("select count(*), max(id) from raw.t") == [[700_008, 1_000_007]]
    loaded = put("raw.t", "id,v\n5,five\n2000000,last\n", merge_on=["ID"])
    assert (loaded.rows, loaded.replaced, on_disk() < 1.45 * size) == (2, 1, True)
    assert len(set(files) - set(table().paths)) == 1
    assert rows("from raw.t limit 1 offset 5") == [[5, "five"]]
    assert rows("from raw.t offset 700008") == [[2_000_000, "last"]]


def test_a_merge_takes_several_key_columns_whatever_they_are_called(put):
    put("raw.t", "n,c0,file_row_number\n1,a,old\n1,b,old\n1,a,twin\n")
    loaded = put("raw.t", "C0,file_row_number,n\na,new,2\na,new,1\n", merge_on=["n", "c0"])
    assert loaded.changes[0].is_risky and "so 1 went" in loaded.warnings[0]
    assert rows() == [[1, "a", "new"], [1, "b", "old"], [2, "a", "new"]]


@pytest.mark.parametrize(
    "text, cause",
    [
        ("id,v\n1,a\n2,b\n1,c\n", "rows 1 and 3 have the same key, '1'"),
        ("id,v\n1,a\n,b\n", "row 2 has no 'id'"),
        ("id,w\n1,a\n", "it lacks 'v'"),
        ("id,v\nx,a\n", "'x' does not fit"),
    ],
)
def test_a_merge_that_is_in_doubt_changes_nothing(put, text, cause):
    put("raw.t", "id,v\n1,old\n")
    with pytest.raises(Invalid, match=cause):
        put("raw.t", text, merge_on=["id"])
    with pytest.raises(Invalid, match="no column 'key'"):
        put("raw.t", "id,v\n1,a\n", merge_on=["key"])
    assert (rows(), table().versions.count()) == ([[1, "old"]], 1)


def test_a_wider_type_reaches_every_file(put, monkeypatch):
    monkeypatch.setattr("workspace.lakehouse.layout.TINY_BYTES", 0)
    put("raw.t", "v\n1\n")
    for value in ("2", "1.5", "4"):
        put("raw.t", f"v\n{value}\n", append=True)
    assert (len(table().paths), rows()) == (4, [[1], [2], [1.5], [4]])
    versions.rollback(access.operator(), table(), 2)
    assert (table().columns[0]["type"], rows()) == ("BIGINT", [[1], [2]])


def test_nulls_are_found_in_later_files_of_a_column_that_had_none(put, monkeypatch):
    monkeypatch.setattr("workspace.lakehouse.layout.TINY_BYTES", 0)
    load("raw.t", "from (values (1, 'a')) t(id, v)")
    put("raw.t", "id,v\n,b\n9,\n", append=True)
    assert rows("select count(id), count(v), max(id), (select v from raw.t where id is null) from raw.t") == [
        [2, 2, 9, "b"]
    ]


def test_damage_is_never_rewritten_or_brought_back_as_if_it_were_healthy(put, monkeypatch):
    stored = lake().root / put("raw.t", "id,v\n1,918273\n").tables[0].path
    stored.write_bytes(stored.read_bytes().replace((918273).to_bytes(4, "little"), bytes(4)))
    for how in ({"append": True}, {"merge_on": ["id"]}):
        with pytest.raises(Refusal, match=r"raw\.t is damaged"):
            put("raw.t", "id,v\n2,2\n", **how)
    put("raw.t", "id,v\n2,2\n")
    with pytest.raises(Refusal, match=r"Version 1 of raw\.t is damaged"):
        versions.rollback(access.operator(), table())


def test_compaction_keeps_the_rows_their_order_and_the_history(put, monkeypatch):
    monkeypatch.setattr("workspace.lakehouse.layout.TINY_BYTES", 0)
    for number in range(9):
        put("raw.t", f"id\n{number}\n", append=True)
    before = table()
    additions.compact_all()
    clear_up()
    assert (len(before.paths), len(table().paths), table().version) == (9, 2, before.version)
    assert rows() == [[number] for number in range(9)]
    versions.rollback(access.operator(), table(), 4)
    assert rows() == [[0], [1], [2], [3]]


@pytest.fixture
def described(put):
    operator = access.operator()
    put("raw.t", "id,note\n1,a\n")
    catalog.describe(operator, table(), "Things", {"id": "Its number"})
    catalog.set_keys(operator, table(), ["id"], [(["note"], load("raw.notes", "select 'a' as note"), ["note"])])
    catalog.set_keys(operator, load("raw.parts"), [], [(["id"], table(), ["id"])])


def facts():
    keys = sorted((*key.columns, *key.target_columns) for key in access.relations(access.operator()))
    return table().columns[0]["description"], table().primary_key, keys


def test_another_letter_case_loses_nothing(described, put):
    assert put("raw.t", "ID,Note\n2,b\n").warnings == []
    assert facts() == ("Its number", ["ID"], [("Note", "note"), ("id", "ID")])


@pytest.mark.parametrize("remedy", ["rollback", "the right file"])
def test_a_wrong_file_is_warned_of_and_can_be_made_good(described, put, remedy):
    before = facts()
    said = " ".join(put("raw.t", "city\nBelém\n").warnings)
    for part in ("lost 'id', 'note'", "gained 'city'", "descriptions of 'id'", "primary key", "raw.parts to raw.t"):
        assert part in said
    assert facts() == ("", [], [])
    if remedy == "rollback":
        catalog.describe(access.operator(), table(), "Cities")
        versions.rollback(access.operator(), table())
    else:
        put("raw.t", "id,note\n1,a\n")
    assert (facts(), table().description, rows()) == (before, "Things", [[1, "a"]])


@pytest.mark.parametrize("level, refusal", [("none", NotFound), ("viewer", Forbidden), ("editor", None)])
def test_the_history_is_for_editors(people, level, refusal):
    load("raw.t", "select 918273 as v")
    current = load("raw.t", "select 1 as v")
    grant(people.member, level, "raw.t")
    member = access.for_user(people.member)
    if refusal:
        for attempt in (history.versions, versions.rollback):
            with pytest.raises(refusal):
                attempt(member, current)
        assert rows() == [[1]]
    else:
        versions.rollback(member, current)
        assert [(one.number, one.how, one.who) for one in history.versions(member, current)][:2] == [
            (3, "rollback", "member@example.com"),
            (2, "load", "operator"),
        ]
        assert rows() == [[918273]]


def test_with_the_first_wall_off_no_engine_opens_what_only_history_holds(people, put, monkeypatch):
    monkeypatch.setattr("workspace.lakehouse.layout.TINY_BYTES", 0)
    monkeypatch.setattr("workspace.queries.cache.LARGE_ROWS", 1)
    put("raw.t", "id,v\n1,918273\n")
    grant(people.member, "editor", "raw")

    def unchecked(sql):
        with monkeypatch.context() as patch:
            patch.setattr(
                "workspace.queries.sql._plan", lambda _, who, *rest: queries.Plan(sql, list(access.tables(who)), [])
            )
            try:
                return str(queries.execute(access.for_user(people.member), sql)["data"])
            except Refusal as refusal:
                return f"refused: {refusal}"

    changes = [
        lambda: put("raw.t", "id,v\n1,0\n"),
        lambda: put("raw.t", "id,v\n1,0\n", merge_on=["id"]),
        lambda: versions.rollback(access.operator(), table(), 2),
    ]
    for change in changes:
        put("raw.t", "id,v\n1,918273\n") if change is not changes[0] else None
        cache.fill(threading.Event())
        old = table()
        assert "918273" in unchecked(f"from '{old.path}'")  # and now the instance is warm
        change()
        folder, copy = old.path.rpartition("/")[0], old.copy_path.rpartition("/")[2].removesuffix(".duckdb")
        assert (lake().root / old.path).exists() and unchecked("from raw.t") == "[[1, 0]]"
        for source in (f"'{old.path}'", f"'{lake().root / old.path}'", f"'{folder}/*.parquet'", f'"{copy}".main.rows'):
            assert unchecked(f"from {source}").startswith("refused"), source


def test_history_goes_when_its_time_is_up_but_not_the_files_that_are_still_used(put, monkeypatch):
    monkeypatch.setattr("workspace.lakehouse.layout.TINY_BYTES", 0)
    first = lake().root / put("raw.t", "id\n1\n").tables[0].path
    put("raw.t", "id\n2\n")
    put("raw.t", "id\n3\n", append=True)
    TableVersion.objects.update(replaced_at=F("replaced_at") - timedelta(days=6))
    clear_up()
    assert first.exists() and table().versions.count() == 3
    TableVersion.objects.update(replaced_at=F("replaced_at") - timedelta(days=1))
    retention.apply()
    storage.tidy()
    assert first.exists()  # it left the table a moment ago, so a query may be reading it
    clear_up()
    assert (first.exists(), table().versions.get().number, rows()) == (False, 3, [[2], [3]])
    with pytest.raises(NotFound, match="no version 1"):
        versions.rollback(access.operator(), table(), 1)


@pytest.mark.parametrize("megabytes, kept", [(3, [4, 3, 2, 1]), (2, [4, 3, 2]), (0, [4])])
def test_past_its_size_the_oldest_history_goes_first(db, settings, megabytes, kept):
    settings.NEKT_HISTORY_MB = megabytes
    for _ in range(4):
        load("raw.t", "select hash(range) from range(110000)")  # 0.84 MB
    clear_up()
    assert ([one.number for one in table().versions.all()], on_disk() // table().size) == (kept, len(kept))
