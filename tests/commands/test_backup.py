import threading
import zipfile

import pytest
from django.db import connection

from tests.support import ROOT, connect, environment, grant, in_folder, load, manage, new_token, own_workspace, runmcp
from workspace import access, queries
from workspace.errors import Unavailable
from workspace.models import Event, Table, User, lake


def test_a_backup_taken_during_changes_restores_whole_in_a_new_folder(transactional_db, people, data, tmp_path):
    grant(people.member, "viewer", "raw")
    secret, stop = new_token(people.member), threading.Event()

    def keep_loading():
        while not stop.wait(0.05):
            load("raw.busy", "from range(1000)")
        connection.close()

    load("raw.busy", "from range(1000)")
    (loader := threading.Thread(target=keep_loading)).start()
    try:
        manage("backup", tmp_path / "backup.zip")
    finally:
        stop.set()
        loader.join()
    assert (tmp_path / "backup.zip").stat().st_mode & 0o077 == 0
    env = own_workspace(tmp_path / "new")
    manage("restore", tmp_path / "backup.zip", env=env)
    manage("adduser", "later@example.com", env=env)
    with runmcp(env, log=tmp_path / "log") as server, connect(server.url, secret) as member:
        assert member.rows("select count(*), (select count(*) from raw.busy) from raw.orders") == [[3, 1000]]
        assert member.ok("read_file", path="raw/contracts/terms.txt")["text"] == "Pay within 30 days."
        assert member.names("layers") == ["raw"]


def test_a_workspace_in_use_is_replaced_only_when_asked_and_at_once(agent, people, data, tmp_path):
    grant(people.member, "viewer", "raw.orders")
    member, backup = agent(people.member), tmp_path / "backup.zip"
    events = list(Event.objects.values())
    manage("backup", backup)
    load("raw.orders")
    grant(people.member, "viewer", "trusted")
    assert "--replace" in manage("restore", backup, check=False).stderr
    assert member.rows("select count(*) from raw.orders") == [[1]]
    manage("restore", backup, "--replace")
    assert list(Event.objects.values())[1:] == events
    assert member.names("tables") == ["raw.orders"]
    assert member.rows("select count(*) from raw.orders") == [[3]]
    grant(User.objects.get(email="member@example.com"), "viewer", "trusted")
    assert member.names("layers") == ["raw", "trusted"]


@pytest.mark.parametrize("damage", ["truncated", "flipped", "incomplete", "newer"])
def test_a_bad_backup_changes_nothing(transactional_db, data, tmp_path, damage):
    backup, path = tmp_path / "backup.zip", Table.objects.get(name="orders").path
    manage("backup", backup)
    content = backup.read_bytes()
    if damage in ("incomplete", "newer"):
        with zipfile.ZipFile(backup) as archive:
            members = {name: archive.read(name) for name in archive.namelist() if name != f"lake/{path}"}
        with zipfile.ZipFile(backup, "w") as archive:
            for name, member in (members | ({"manifest.json": '{"format": 99}'} if damage == "newer" else {})).items():
                archive.writestr(name, member)
    else:
        backup.write_bytes(content[:-100] if damage == "truncated" else content.replace(b"PAR1", b"PAR2", 1))
    load("raw.orders")
    done = manage("restore", backup, "--replace", check=False)
    assert done.returncode == 1 and ("newer release" if damage == "newer" else "damaged") in done.stderr
    assert queries.execute(access.operator(), "from raw.orders")["data"] == [[1]]
    assert not lake().pending()


def test_a_backup_overwrites_only_a_backup_of_the_same_workspace(transactional_db, data, tmp_path):
    backup, workbook = tmp_path / "backup.zip", tmp_path / "sales.xlsx"
    with zipfile.ZipFile(workbook, "w") as archive:
        archive.writestr("manifest.json", '{"format": 1}')
    for _ in range(2):
        manage("backup", backup)
    before = {path: path.read_bytes() for path in (backup, workbook)}
    assert "not a backup" in manage("backup", workbook, check=False).stderr
    assert "no workspace in" in manage("backup", backup, env=in_folder(tmp_path / "mistyped"), check=False).stderr
    mistyped = own_workspace(tmp_path / "another")
    manage("adduser", "someone@example.com", env=mistyped)
    assert "another workspace" in manage("backup", backup, env=mistyped, check=False).stderr
    wrong_folder = environment(NEKT_DATA_DIR=str(tmp_path / "elsewhere"))
    assert "none of this database's files" in manage("backup", backup, env=wrong_folder, check=False).stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()} == before


def test_a_damaged_file_is_named_and_costs_neither_the_rest_nor_the_last_good_backup(transactional_db, data, tmp_path):
    backup, operator = tmp_path / "backup.zip", access.operator()
    manage("backup", backup)
    good = backup.read_bytes()
    cut, flipped = (lake().root / Table.objects.get(name=name).path for name in ("orders", "salaries"))
    cut.write_bytes(cut.read_bytes()[:-10])
    flipped.write_bytes(flipped.read_bytes().replace((918273).to_bytes(4, "little"), bytes(4)))
    (lake().root / access.get_file(operator, "raw/contracts/terms.txt").path).unlink()
    env = own_workspace(tmp_path / "new")
    for done in (
        manage("backup", backup, check=False),
        manage("backup", backup, check=False),
        manage("restore", backup, env=env, check=False),
    ):
        named = [name in done.stderr for name in ("raw.orders", "raw.salaries", "terms.txt", "raw.customers")]
        assert (done.returncode, named) == (1, [True, True, True, False])
    assert "load" in manage("history", "raw.customers", env=env).stdout
    with pytest.raises(Unavailable, match=r"raw\.orders is damaged"):
        queries.execute(operator, "from raw.orders")
    [earlier] = tmp_path.glob("backup.before-*.zip")
    assert earlier.read_bytes() == good
    manage("restore", earlier, "--replace")
    assert len(queries.execute(access.operator(), "from raw.orders, raw.salaries where pay = 918273")["data"]) == 3


def test_a_table_that_was_cut_off_in_a_backup_of_format_1_is_named(tmp_path):
    with (
        zipfile.ZipFile(ROOT / "tests/release/stored/0.1.0/backup.zip") as old,
        zipfile.ZipFile(tmp_path / "b.zip", "w") as new,
    ):
        victim = next(name for name in old.namelist() if name.endswith(".parquet"))
        for name in old.namelist():
            new.writestr(name, old.read(name)[:-10] if name == victim else old.read(name))
    done = manage("restore", tmp_path / "b.zip", env=own_workspace(tmp_path / "new"), check=False)
    assert done.returncode == 1 and done.stderr.count(".parquet") == 1 and victim.removeprefix("lake/") in done.stderr
