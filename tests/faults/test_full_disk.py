"""A real server on a real, small disk."""

import io
import shutil
import subprocess
from contextlib import suppress

import httpx2
import pytest

from tests.pipelines.helpers import query, run
from tests.support import eventually, manage, own_workspace, post, runmcp

HASHES = "select md5(range::text) as h from range({})"


@pytest.fixture
def disk(tmp_path):
    (folder := tmp_path / "disk").mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=120m", "tmpfs", folder], capture_output=True).returncode:
        pytest.skip("needs the right to mount a tmpfs")
    yield folder
    subprocess.run(["umount", "--lazy", folder])


def fill(disk):
    with suppress(OSError), (disk / "other program").open("ab", buffering=0) as file:
        while True:
            file.write(bytes(2**16))


def test_a_run_stops_short_of_filling_the_disk_and_on_a_full_one_a_revoke_a_delete_and_a_backup_work(disk, tmp_path):
    env = own_workspace(disk / "data")
    manage("adduser", "owner@example.com", "--role", "owner", env=env)
    secret = manage("createtoken", "owner@example.com", "--api", env=env).stdout.strip()
    headers = {"Authorization": f"Bearer {secret}"}
    with (
        runmcp(env, log=tmp_path / "log") as server,
        httpx2.Client(base_url=f"{server.url}/api/v1/", headers=headers, trust_env=False, timeout=60) as rest,
    ):

        def ran(table, rows):
            draft = {"name": table, "sql_query": HASHES.format(rows), "output_layer": "raw", "output_table": table}
            runs = f"pipelines/{rest.post('pipelines/', json=draft).json()['pipeline']}/runs/"
            url = f"{runs}{rest.post(runs).json()['run_id']}/"
            return eventually(lambda: (now := rest.get(url).json())["ended_at"] and now, 90)

        def room():
            """With the reserve, which the server fills and gives up in the background."""
            return shutil.disk_usage(disk).free + (disk / "data/reserve").stat().st_size

        def health():
            return rest.get(f"{server.url}/healthz").status_code

        assert ran("large", 900_000)["status"] == "success"
        assert "disk is full" in ran("endless", 10**9)["log"]
        eventually(lambda: shutil.disk_usage(disk).free > 32 * 2**20)
        assert health() == 200
        member = rest.post("members/", json={"email": "member@example.com"}).json()
        rest.post("grants/", json={"resource": "raw", "user": member["email"], "level": "viewer"})
        agent = manage("createtoken", member["email"], env=env).stdout.strip()

        fill(disk)
        assert health() == 503
        refused = rest.post("loads/", data={"table": "raw.new"}, files={"file": ("a.csv", io.BytesIO(b"a\n1\n"))})
        assert (refused.status_code, refused.json()["code"]) == (503, "unavailable") and "disk is full" in refused.text
        fill(disk)
        assert rest.delete("grants/?resource=raw&user=member@example.com").status_code == 200
        assert "not_found" in post(server.url, agent, "execute_sql", sql_query="from raw.large").text
        fill(disk)
        manage("backup", tmp_path / "backup.zip", env=env)
        assert (tmp_path / "backup.zip").stat().st_size > 20 * 2**20
        fill(disk)
        before = room()
        assert rest.delete("tables/raw.large/?for_good=true").status_code == 204
        eventually(lambda: room() > before + 20 * 2**20)
        assert health() == 200


def test_history_makes_way_and_commands_work_with_no_server(disk, tmp_path):
    env, file = own_workspace(disk / "data"), tmp_path / "rows.csv"
    file.write_text("h\n" + "".join(f"{number * 0x9E3779B97F4A7C15 % 2**64:x}z\n" for number in range(300_000)))
    for _ in range(2):
        manage("loadtable", "raw.t", file, env=env)
    manage("adduser", "member@example.com", env=env)
    assert len(manage("history", "raw.t", env=env).stdout.splitlines()) == 3
    fill(disk)
    manage("removeuser", "member@example.com", env=env)
    assert len(manage("history", "raw.t", env=env).stdout.splitlines()) == 2


@pytest.mark.parametrize("rows, status", [(28_000, "success"), (36_000, "failed"), (10**9, "failed")])
def test_a_run_writes_no_more_than_its_limit(people, data, settings, rows, status):
    settings.NEKT_OUTPUT_MB = 1
    ended = run(people.owner, query(people.owner, HASHES.format(rows)))
    assert (ended.status, "NEKT_OUTPUT_MB" in ended.log) == (status, status == "failed")
