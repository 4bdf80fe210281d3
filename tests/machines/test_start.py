"""A machine or a setting that cannot work gets one line, which never holds a password."""

import subprocess
import sys

import pytest
from django.core.exceptions import ImproperlyConfigured

from nekt.settings import addresses
from tests.support import ROOT, free_port, in_folder, manage

PASSWORDS = ["Qx7/Zk9", "12/Zk9", "Qx7#Zk9", "Qx7?Zk9", "12?a=Zk9", "Qx7@Zk9", "Qx7@Zk9/w", "[Qx7]Zk9", "Qx7:Zk9 +,", "Qx7%Zk9", "Qx7℀é"]  # fmt: skip


def nekt_after(prelude, *arguments, env):
    """The command, in a Python that `prelude` has made to look like another machine's."""
    code = f"import sys; from nekt.cli import main; {prelude}; main()"
    return subprocess.run([sys.executable, "-c", code, *arguments], env=env, cwd=ROOT, capture_output=True, text=True)


def one_line(done):
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1), done.stderr
    return done.stderr


def test_windows_is_pointed_to_wsl_or_the_container(tmp_path):
    windows = "sys.platform = 'win32'; sys.modules['fcntl'] = None"
    said = one_line(nekt_after(windows, "runmcp", "--help", env=in_folder(tmp_path / "data")))
    assert "WSL" in said and "container" in said and not (tmp_path / "data").exists()


def test_an_sqlite_without_returning_is_refused_unless_postgresql_is_used(tmp_path):
    rhel_9 = "import sqlite3; sqlite3.sqlite_version, sqlite3.sqlite_version_info = '3.34.1', (3, 34, 1)"
    said = one_line(nekt_after(rhel_9, "setplan", "growth", env=in_folder(tmp_path)))
    assert "3.34.1" in said and "3.35" in said and "PostgreSQL" in said
    assert not (tmp_path / "workspace.sqlite3").exists()
    elsewhere = in_folder(tmp_path, DATABASE_URL="postgresql://127.0.0.1/nekt")
    assert nekt_after(rhel_9, "--version", env=elsewhere).returncode == 0


@pytest.mark.parametrize("password", PASSWORDS)
def test_a_password_needs_no_escapes(password):
    database = addresses.postgresql(f"postgresql://ana:{password}@db.example.com:5433/nekt?sslmode=require")
    parts = [database[key] for key in ("USER", "PASSWORD", "HOST", "PORT", "NAME", "OPTIONS")]
    assert parts == ["ana", password, "db.example.com", 5433, "nekt", {"sslmode": "require"}]
    email = addresses.smtp(f"smtp+tls://ana@example.com:{password}@mail.example.com:587")
    parts = [email[f"EMAIL_{key}"] for key in ("HOST_USER", "HOST_PASSWORD", "HOST", "PORT", "USE_TLS")]
    assert parts == ["ana@example.com", password, "mail.example.com", 587, True]


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("postgres://a:p%2Fw%25%40@h/n", {"PASSWORD": "p/w%@", "HOST": "h"}),
        ("postgres://a:p@[::1]:5433/n", {"HOST": "::1", "PORT": 5433}),
        ("postgres://a:p/w@h1:1,h2:2/n", {"PASSWORD": "p/w", "HOST": "h1,h2", "PORT": "1,2"}),
        ("postgres://a:p@//run/postgresql/n", {"HOST": "/run/postgresql", "NAME": "n"}),
        ("postgres://a:p@//cloudsql/one:two:three/n", {"HOST": "/cloudsql/one:two:three", "NAME": "n"}),
        ("postgres:///n?host=/run/postgresql", {"NAME": "n", "OPTIONS": {"host": "/run/postgresql"}}),
        ("postgres://h:5432/n?user=a@b", {"HOST": "h", "OPTIONS": {"user": "a@b"}}),
        ("postgres://a:p/w@h/n?application_name=a@b", {"PASSWORD": "p/w", "OPTIONS": {"application_name": "a@b"}}),
    ],
)
def test_every_well_formed_database_url_keeps_its_meaning(url, expected):
    assert {key: addresses.postgresql(url)[key] for key in expected} == expected


@pytest.mark.parametrize(
    "rest",
    ["ana:Qx7/Zk9", "ana:Qx7@h:port/n", "ana:Qx7@h:99999/n", "ana:Qx7@[h/n", "ana:Qx7@", "ana:a@Qx7/c?d=e@h:1/n"],
)
def test_a_url_that_cannot_be_read_is_refused_without_being_quoted(rest):
    for read, scheme in ((addresses.postgresql, "postgresql"), (addresses.smtp, "smtp")):
        with pytest.raises(ImproperlyConfigured, match="must look like") as refusal:
            read(f"{scheme}://{rest}")
        assert "Qx7" not in str(refusal.value) and refusal.value.__context__ is None


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("DATABASE_URL", "postgresql://ana:Qx7/Zk9@127.0.0.1:{port}/nekt", "database is not available"),
        ("NEKT_EMAIL_URL", "smtp://ana:Qx7/Zk9", "NEKT_EMAIL_URL must look like"),
        ("NEKT_BASE_URL", "https://ana:Qx7/Zk9@data.example.com", "no user or password"),
        ("NEKT_METRICS_TOKEN", "Qx7", "at least 16"),
        ("NEKT_LOG_FORMAT", "xml", "text or json"),
    ],
)
def test_a_command_prints_no_part_of_a_password(tmp_path, name, value, cause):
    env = in_folder(tmp_path, **{name: value.format(port=free_port())})
    said = one_line(manage("setplan", "growth", env=env, check=False))
    assert cause in said and "Qx7" not in said and "Zk9" not in said
