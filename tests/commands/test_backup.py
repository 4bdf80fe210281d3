import threading
import zipfile

import pytest
from django.db import connection

from tests.support import connect, grant, load, manage, new_token, own_workspace, runmcp
from workspace import access, queries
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
            for name, member in (members | ({"manifest.json": '{"format": 2}'} if damage == "newer" else {})).items():
                archive.writestr(name, member)
    else:
        backup.write_bytes(content[:-100] if damage == "truncated" else content.replace(b"PAR1", b"PAR2", 1))
    load("raw.orders")
    done = manage("restore", backup, "--replace", check=False)
    assert done.returncode == 1 and ("newer release" if damage == "newer" else "damaged") in done.stderr
    assert queries.execute(access.operator(), "from raw.orders")["data"] == [[1]]
    assert not lake().pending()


def test_a_backup_overwrites_only_a_backup(tmp_path):
    env = own_workspace(tmp_path)
    for _ in range(2):
        manage("backup", tmp_path / "backup.zip", env=env)
    assert "not a backup" in manage("backup", tmp_path / "workspace.sqlite3", env=env, check=False).stderr
    manage("setplan", "growth", env=env)
