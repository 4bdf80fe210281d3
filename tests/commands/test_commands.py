import io
import re
import stat
from concurrent.futures import ThreadPoolExecutor

import httpx2
import pytest
from django.core.management import CommandError, call_command

import workspace
from tests.support import PASSWORD, connect, grant, in_folder, manage, own_workspace, runmcp
from workspace import access
from workspace.models import Event, Workspace


def run(*arguments):
    output = io.StringIO()
    call_command(*map(str, arguments), stdout=output)
    return output.getvalue()


def test_the_commands_set_up_a_workspace(db, tmp_path, monkeypatch):
    (file := tmp_path / "it's a ção.txt").write_text("Hello")
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{PASSWORD}\n"))
    run("adduser", "Ana@Example.com", "--password-stdin")
    run("addfile", "raw/notes", file)
    assert run("setgroup", "Sales", "--add", "ANA@example.com") == "Sales: ana@example.com\n"
    run("grant", "editor", "RAW/Notes", "--group", "sales")
    principal = access.authenticate(run("createtoken", "ana@example.com", "--read-only", "--days", "1").strip())
    assert principal.user.check_password(PASSWORD) and principal.read_only and principal.token.expires_at
    assert access.get_file(principal, "raw/notes/IT'S A ÇÃO.txt").size == 5
    run("removeuser", "ana@example.com")
    assert "Reactivated" in run("adduser", "ana@example.com", "--role", "admin")
    assert "/join/" in run("resetlink", "ana@example.com")
    run("setplan", "custom")
    assert set(Event.objects.values_list("via", flat=True)) == {"command"}


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("adduser nobody", "not an email"),
        ("adduser MEMBER@example.com", "already a member"),
        ("removeuser owner@example.com", "last owner"),
        ("setgroup New --add member@example.com --add ghost@example.com", "no member 'ghost"),
        ("setgroup All --remove member@example.com", "built in"),
        ("grant viewer raw.nothing --user member@example.com", "not found: raw.nothing"),
        ("grant viewer raw --group Nobody", "no group"),
        ("revoke raw.orders --user member@example.com", "no grant of their own"),
        ("addfile new/files /no/such/file", "No such file"),
        ("addfile new/../files README.md", "cannot name a volume"),
        ("createtoken member@example.com --table trusted.customer_orders", "not found"),
        ("createtoken member@example.com --table raw.orders --api", "full access"),
        ("runmcp --port 0", "--port"),
    ],
)
def test_a_mistake_names_its_cause_and_changes_nothing(people, data, command, cause):
    grant(people.member, "viewer", "raw")
    revision = Workspace.get().revision
    with pytest.raises(CommandError, match=cause):
        run(*command.split())
    assert Workspace.get().revision == revision


@pytest.mark.parametrize(
    ("arguments", "extra", "cause"),
    [
        (["grant", "boss", "raw"], {}, "invalid choice"),
        (["frobnicate"], {}, "no command"),
        (["removeuser", "ghost@example.com"], {}, "no member"),
        (["setplan", "growth"], {"NEKT_QUERY_SECONDS": "soon"}, "NEKT_QUERY_SECONDS"),
        (["setplan", "growth"], {"NEKT_BASE_URL": "data.example.com"}, "NEKT_BASE_URL"),
    ],
)
def test_a_mistake_is_one_line_and_status_one(tmp_path, arguments, extra, cause):
    done = manage(*arguments, env=own_workspace(tmp_path, **extra), check=False)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1) and cause in done.stderr


def test_first_use_prepares_a_private_folder_also_from_two_commands_at_once(tmp_path):
    env = in_folder(tmp_path / "new")
    with ThreadPoolExecutor(2) as threads:
        assert len(list(threads.map(lambda name: manage("adduser", f"{name}@example.com", env=env), "ab"))) == 2
    assert stat.S_IMODE((tmp_path / "new").stat().st_mode) == 0o700
    assert stat.S_IMODE((tmp_path / "new" / "secret_key").stat().st_mode) == 0o600


def test_the_demo_serves_with_the_token_that_it_prints_and_stops_cleanly(tmp_path):
    env, log = own_workspace(tmp_path / "data"), tmp_path / "log"
    with runmcp(env, "--demo", log=log) as server:
        secret = re.search(r"nekt_\w{48}", log.read_text())[0]
        with connect(server.url, secret) as analyst:
            assert analyst.names("layers") == ["raw", "service", "trusted"]
            assert analyst.rows("select count(*) > 0 from trusted.customer_orders") == [[True]]
            assert analyst.code("execute_sql", sql_query="from raw.salaries") == "not_found"
        assert httpx2.get(f"{server.url}/static/workspace/style.css", trust_env=False).status_code == 200
        assert f"{server.url}/join/" in manage("adduser", "new@example.com", env=env).stdout
        busy = manage("runmcp", "--port", server.url.rpartition(":")[2], env=env, check=False)
        assert busy.returncode == 1 and "already in use" in busy.stderr
    assert server.returncode == 0 and "Traceback" not in log.read_text()


def test_the_deploy_check_is_clean_under_https(tmp_path):
    done = manage("check", "--deploy", env=own_workspace(tmp_path, NEKT_BASE_URL="https://data.example.com"))
    assert "no issues" in done.stdout


def test_help_and_version_are_the_products_own(tmp_path):
    listed = manage("--help", env=own_workspace(tmp_path)).stdout
    assert "runmcp" in listed and "flush" not in listed
    assert manage("--version", env=own_workspace(tmp_path)).stdout.strip() == workspace.__version__
