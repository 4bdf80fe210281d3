"""What scripts/setup chooses to install, with programs that only write down how they are called."""

import os
import shutil
import subprocess

import pytest

from tests.support import ROOT

RECORDER = """#!/bin/sh
echo "$(basename "$0") $*" >>calls
echo progress
case "$(basename "$0") $*" in
  *"-m venv"*) mkdir -p .venv/bin; cp recorder .venv/bin/python; cp recorder .venv/bin/uv ;;
  *"config list") echo "${PIP_SETTINGS:-}" ;;
  $FAILING) exit 1 ;;
esac
"""


@pytest.fixture
def setup(tmp_path):
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    for name in ("requirements.txt", "requirements-dev.txt"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "recorder").write_text(RECORDER)
    (tmp_path / "recorder").chmod(0o755)

    def run(*arguments, status=0, **extra):
        """Each install but uv's own, as its installer and what it was asked for."""
        (tmp_path / "calls").write_text("")
        env = {"PATH": os.environ["PATH"], "PYTHON": "./recorder", "FAILING": "nothing", **extra}
        done = subprocess.run([tmp_path / "scripts/setup", *arguments], env=env, capture_output=True, text=True)
        calls = [line.split() for line in (tmp_path / "calls").read_text().splitlines()]
        assert (done.returncode, done.stdout) == (status, "")  # with --stdio, stdout is the protocol's
        assert ("progress" in done.stderr) == bool(calls)
        return [(call[0], call[-1]) for call in calls if "install" in call and call[-1] != "uv"]

    return run


def test_running_installs_the_short_list_once_and_again_when_it_changes(setup, tmp_path):
    assert setup("--run") == [("uv", "requirements.txt")]
    assert setup("--run") == []
    (tmp_path / "requirements.txt").write_text("django\n")
    assert setup("--run") == [("uv", "requirements.txt")]


def test_sparks_client_comes_when_the_engine_is_spark(setup):
    setup("--run")
    assert setup("--run", NEKT_ENGINE="sc://127.0.0.1") == [("uv", "pyspark-client")]
    assert setup("--run", NEKT_ENGINE="sc://127.0.0.1") == []


def test_the_long_list_covers_running(setup):
    assert setup() == [("uv", "requirements-dev.txt")]
    assert setup("--run", NEKT_ENGINE="sc://127.0.0.1") == []


def test_going_back_to_earlier_pins_installs_them_again(setup, tmp_path):
    setup()
    (tmp_path / "requirements-dev.txt").write_text("django\n")
    setup("--run")
    shutil.copy(ROOT / "requirements-dev.txt", tmp_path)
    assert setup() == [("uv", "requirements-dev.txt")]


def test_pip_takes_over_for_a_mirror(setup):
    assert setup("--run", PIP_SETTINGS="global.index-url='file:///mirror'") == [("python", "requirements.txt")]


def test_a_failed_install_goes_to_pip_and_is_tried_again_next_time(setup):
    both = [("uv", "requirements.txt"), ("python", "requirements.txt")]
    assert setup("--run", FAILING="* requirements.txt", status=1) == both
    assert setup("--run", FAILING="uv *") == both


def test_the_short_list_has_every_driver_but_sparks_and_no_tool():
    def pins(name):
        return {line.split(";")[0].strip() for line in (ROOT / name).read_text().splitlines()}

    names = {pin.partition("==")[0] for pin in pins("requirements.txt")}
    assert {"psycopg-binary", "openai"} <= names and not names & {"playwright", "mypy", "pytest", "pyspark-client"}
    assert pins("requirements.txt") < pins("requirements-dev.txt")
