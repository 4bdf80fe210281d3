import os
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from tests.support import free_port


@pytest.fixture
def postgres():
    """A PostgreSQL server of the test's own: its URL, and a function that runs pg_ctl on it."""
    programs = shutil.which("pg_ctl") or max(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), default=None)
    if not programs:
        pytest.skip("needs PostgreSQL's server programs")
    with TemporaryDirectory() as folder:
        user, port = "postgres" if os.geteuid() == 0 else None, free_port()  # it refuses to run as root
        if user:
            shutil.chown(folder, user)

        def control(*arguments):
            command = [programs, "-D", f"{folder}/data", "-l", f"{folder}/log", *arguments]
            return subprocess.run(command, user=user, cwd=folder, capture_output=True).returncode == 0

        assert control("init", "-o", "-A trust -U nekt -E UTF8 --no-sync")
        with Path(folder, "data/postgresql.conf").open("a") as config:
            config.write(f"port = {port}\nlisten_addresses = '127.0.0.1'\nunix_socket_directories = ''\n")
        assert control("start")
        yield f"postgresql://nekt@127.0.0.1:{port}/postgres", control
        control("stop", "-m", "immediate")
