import os
import subprocess
from pathlib import Path

import pytest

from tests import support
from tests.oauth.conftest import person  # noqa: F401

FOLDER = Path(__file__).parent
PROGRAMS = FOLDER / "node_modules" / ".bin"


@pytest.fixture
def node_env(tmp_path):
    """An environment that finds the pinned packages' programs, and the pinned Node."""
    if not PROGRAMS.is_dir():
        pytest.skip("needs: npm install --prefix tests/clients --no-package-lock")
    return {"PATH": f"{PROGRAMS}{os.pathsep}{os.environ['PATH']}", "HOME": str(tmp_path), "NO_COLOR": "1"}


@pytest.fixture
def start(node_env, tmp_path):
    """`start(program, *arguments)`: a process that ends with the test."""
    started = []

    def run(program, *arguments):
        pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
        started.append(subprocess.Popen([program, *arguments], env=node_env, cwd=tmp_path, text=True, **pipes))
        return started[-1]

    yield run
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def viewer(server, people, data):
    """The member, as Viewer on `raw.orders`."""
    support.grant(people.member, "viewer", "raw.orders")
    return people.member
