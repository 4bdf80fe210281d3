"""Each check passes on something that works, and gives a remedy on something that does not."""

import base64
import json
import shutil
import socketserver
import sqlite3
import threading
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler
from importlib import metadata

import pytest

from nekt.settings import addresses
from tests.support import ROOT, free_port, in_folder, manage, own_workspace
from workspace import doctor
from workspace.doctor import database, machine, services, versions
from workspace.pipelines import sandbox

KEY = "Qx7/Zk9"


def only(check, verdict):
    [finding] = check()
    assert finding.verdict == verdict and bool(finding.remedy) == (verdict == "FAULT"), finding
    assert "Qx7" not in repr(finding)
    return f"{finding.text} {finding.remedy}"


@contextmanager
def serving(handler):
    with socketserver.TCPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server.server_address[1]
        server.shutdown()


@pytest.fixture(scope="module")
def _prepared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("doctor")
    manage("setplan", "growth", env=own_workspace(folder))
    return folder


@pytest.fixture
def folder(_prepared, tmp_path):
    """A sound workspace of its own."""
    return shutil.copytree(_prepared, tmp_path / "data")


def diagnose(folder, **extra):
    """The exit status and the report. Whatever it finds, it changes nothing."""

    def contents():
        return {path: path.is_file() and path.read_bytes() for path in folder.parent.rglob("*")}

    before = contents()
    env = in_folder(folder, NEKT_BASE_URL=f"http://127.0.0.1:{free_port()}", **extra)
    done = manage("doctor", env=env, check=False)
    assert contents() == before and "Traceback" not in done.stderr
    assert done.stdout.count("FAULT") == done.stdout.count("Remedy: ")
    return done.returncode, done.stdout


def test_a_sound_workspace_passes(folder):
    if any(finding.remedy for finding in machine.notebook_sandbox()):
        pytest.skip("needs a working sandbox")
    status, report = diagnose(folder)
    assert status == 0 and "ok     Triggers" in report, report


def test_it_creates_no_workspace(tmp_path):
    status, report = diagnose(tmp_path / "mistyped")
    assert status == 1 and "There is no database" in report and "NEKT_DATA_DIR" in report


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        ("DROP TRIGGER workspace_user_on_update", "FAULT  Triggers"),
        ("DELETE FROM django_migrations WHERE app = 'mcpserver'", "earlier release"),
        ("INSERT INTO django_migrations VALUES (9999, 'workspace', '9999_future', '2030-01-01')", "newer release"),
    ],
)
def test_a_fault_in_the_database_is_reported_and_not_repaired(folder, damage, said):
    with closing(sqlite3.connect(folder / "workspace.sqlite3")) as stored, stored:
        stored.execute(damage)
    status, report = diagnose(folder)
    assert status == 1 and said in report, report


def test_a_damaged_table_is_named(folder):
    (folder.parent / "t.csv").write_text("id\n918273\n")
    manage("loadtable", "raw.t", folder.parent / "t.csv", env=own_workspace(folder))
    [stored] = folder.glob("lake/tables/*/*.parquet")
    stored.write_bytes(stored.read_bytes().replace((918273).to_bytes(4, "little"), bytes(4)))
    status, report = diagnose(folder)
    assert status == 1 and "Damaged: raw.t" in report and "checksum" in report, report


def test_a_damaged_database_file(folder):
    with (folder / "workspace.sqlite3").open("r+b") as stored:
        stored.seek(4096)
        stored.write(b"\xff" * 4096)
    status, report = diagnose(folder)
    assert status == 1 and "FAULT  Database" in report and "backup" in report, report


def test_an_absent_postgresql_leaves_the_other_checks_running(folder):
    status, report = diagnose(folder, DATABASE_URL=f"postgresql://ana:{KEY}@127.0.0.1:{free_port()}/nekt")
    assert status == 1 and "Start PostgreSQL" in report and "Disk" in report and "Qx7" not in report


def test_the_tests_own_database_passes(db):
    assert "schema" in only(database.state, "ok")
    assert "access" in only(database.triggers, "ok")


def test_a_check_that_breaks_is_a_fault_and_the_rest_still_run(db, monkeypatch):
    monkeypatch.setattr(doctor, "INSTALLATION", {"Broken": lambda: 1 / 0})
    verdicts = {name: finding.verdict for name, finding in doctor.examine()}
    assert (verdicts["Broken"], verdicts["Triggers"]) == ("FAULT", "ok")


@pytest.mark.parametrize(
    ("requirement", "verdict", "said"),
    [
        ("django>=5", "ok", "All 1"),
        ("django>=99", "FAULT", "too old"),
        ("django<5", "note", metadata.version("django")),
        ("no-such-package", "FAULT", "not installed"),
        ("no-such-package; sys_platform == 'win32'", "ok", "All 0"),
    ],
)
def test_packages(settings, tmp_path, requirement, verdict, said):
    settings.ASSETS_DIR = tmp_path
    (tmp_path / "pyproject.toml").write_text(f'[project]\ndependencies = ["{requirement}"]')
    assert said in only(versions.packages, verdict)


def test_the_data_folder(settings, folder):
    settings.NEKT_DATA_DIR = folder
    only(machine.data_folder, "ok")
    folder.chmod(0o755)
    assert "chmod" in only(machine.data_folder, "FAULT")
    (folder / "secret_key").write_text("")
    assert "empty" in only(machine.data_folder, "FAULT")


def test_the_disk(settings, monkeypatch):
    monkeypatch.setattr(machine, "MIN_FREE_BYTES", 1)
    only(machine.disk, "ok")
    monkeypatch.setattr(machine, "MIN_FREE_BYTES", shutil.disk_usage(settings.NEKT_DATA_DIR).total + 1)
    assert "Free some space" in only(machine.disk, "FAULT")


@pytest.mark.parametrize(("restricted", "said"), [("0", "apt install bubblewrap"), ("1", "Notebooks under AppArmor")])
def test_a_blocked_sandbox_gets_the_remedy_for_this_machine(settings, monkeypatch, tmp_path, restricted, said):
    """With AppArmor's message as in https://github.com/ocaml/opam/issues/5968."""
    bwrap, switch = tmp_path / "bwrap", tmp_path / "switch"
    bwrap.write_text("#!/bin/sh\necho 'bwrap: loopback: Failed RTM_NEWADDR: Operation not permitted'; exit 1")
    bwrap.chmod(0o755)
    switch.write_text(f"{restricted}\n")
    settings.NEKT_BWRAP = str(bwrap)
    monkeypatch.setattr(sandbox, "_APPARMOR_SWITCH", switch)
    text = only(machine.notebook_sandbox, "FAULT")
    assert "RTM_NEWADDR" in text and text.count(said) == 1


def test_the_manual_has_the_section_that_the_remedy_names():
    section = (ROOT / "docs/deploy.md").read_text().partition("## Notebooks under AppArmor")[2]
    assert "apparmor_parser" in section and "bwrap-userns-restrict" in section


class Endpoint(BaseHTTPRequestHandler):
    """A model that wants KEY, and otherwise some other web server."""

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        reply = {"choices": [{"index": 0, "finish_reason": "stop", "message": {"role": "assistant", "content": "OK"}}]}
        self.send_response(200 if self.headers["Authorization"] == f"Bearer {KEY}" else 403)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(reply).encode())

    def log_message(self, *arguments):
        pass


def test_the_base_url(server, settings):
    assert f"{server}/mcp" in only(services.base_url, "ok")
    settings.NEKT_BASE_URL = server.replace("http:", "https:")
    assert "certificate" in only(services.base_url, "FAULT")
    with serving(Endpoint) as port:
        settings.NEKT_BASE_URL = f"http://127.0.0.1:{port}"
        assert "HTTP 403" in only(services.base_url, "FAULT")
    assert "No server is running" in only(services.base_url, "note")
    settings.NEKT_BASE_URL = f"http://127.0.0.2:{port}"  # stands for any host but this machine's own names
    assert "in clear" in only(services.base_url, "FAULT")


def test_the_model(settings):
    only(services.language_model, "note")
    with serving(Endpoint) as port:
        settings.NEKT_LLM_BASE_URL, settings.NEKT_LLM_MODEL = f"http://127.0.0.1:{port}/v1?key=Qx7", "small"
        settings.NEKT_LLM_API_KEY = KEY
        assert "small answers" in only(services.language_model, "ok")
        settings.NEKT_LLM_API_KEY = "Qx7"
        assert "HTTP 403" in only(services.language_model, "FAULT")


class MailServer(socketserver.StreamRequestHandler):
    """Signs in ana with KEY. It offers no TLS, and takes no mail."""

    def handle(self):
        replies = {
            b"EHLO": b"250-test\r\n250 AUTH PLAIN",
            b"AUTH PLAIN " + base64.b64encode(f"\0ana\0{KEY}".encode()): b"235 welcome",
            b"QUIT": b"221 bye",
        }
        self.wfile.write(b"220 test\r\n")
        for line in self.rfile:
            reply = next((text for start, text in replies.items() if line.upper().startswith(start.upper())), b"535 no")
            self.wfile.write(reply + b"\r\n")


def test_email(settings):
    def use(url):
        settings.NEKT_EMAIL_URL = url
        for name, value in addresses.smtp(url).items():
            setattr(settings, name, value)

    only(services.email, "note")
    with serving(MailServer) as port:
        use(f"smtp://ana:{KEY}@127.0.0.1:{port}")
        assert "Nothing was sent" in only(services.email, "ok")
        for wrong in ("Qx7", "Qx7é"):
            use(f"smtp://ana:{wrong}@127.0.0.1:{port}")
            assert "user and password" in only(services.email, "FAULT")
        use(f"smtp+tls://ana:{KEY}@127.0.0.1:{port}")
        assert "STARTTLS" in only(services.email, "FAULT")
    assert "cannot be reached" in only(services.email, "FAULT")


def test_spark(settings):
    with serving(socketserver.BaseRequestHandler) as port:
        settings.NEKT_ENGINE = f"sc://127.0.0.1:{port}/;token=Qx7"
        only(services.engine, "ok")
    assert "NEKT_ENGINE" in only(services.engine, "FAULT")
