import os
import pickle
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import psutil
import pytest

from tests.support import ROOT, eventually, is_gone
from workspace.errors import Refusal
from workspace.lakehouse.launcher import Child
from workspace.lakehouse.readers import process

MODULES = {
    "workspace.lakehouse.readers.process": [],
    "workspace.lakehouse.engine.native": [],
    "workspace.lakehouse.engine.worker": [".", "duckdb"],
}


@pytest.mark.parametrize("module", MODULES)
def test_a_child_gets_no_secret_and_dies_with_its_parent(module, tmp_path):
    for name in ("results", "staging"):
        (tmp_path / name).mkdir()
    script = f"""
from workspace.lakehouse.launcher import Child
child = Child({module!r}, *{MODULES[module]!r}, cwd={str(tmp_path)!r})
print(child.process.pid, flush=True)
input()
"""
    env = {**os.environ, "DATABASE_URL": "hunter2", "NEKT_LLM_API_KEY": "hunter2", "PYTHON_TOKEN": "hunter2"}
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT, env=env, stdin=-1, stdout=-1) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        given = eventually(child.environ)  # it reads as empty until the kernel has finished starting the program
        assert "TZ" in given and "hunter2" not in str(given)
        parent.kill()
    eventually(lambda: is_gone(child))


@dataclass
class Touches:
    path: Path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_a_reply_is_never_unpickled(tmp_path, monkeypatch):
    reply = pickle.dumps(("reply", Touches(tmp_path / "touched")))
    (tmp_path / "taken_over.py").write_text(
        "import sys\nfrom multiprocessing.connection import Connection\n"
        f"line = Connection(int(sys.argv[1]))\nline.recv_bytes()\nline.send_bytes({reply!r})\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(process, "Child", lambda module: Child("taken_over"))
    with pytest.raises(Refusal, match="stopped short"):
        process.ask("anything", "a.csv", process.Allowance(30, 1000, "NEKT_RUN"))
    assert not (tmp_path / "touched").exists()


def test_a_function_can_still_be_called_by_name(tmp_path):
    from workspace.actions.loads import CONVERT
    from workspace.lakehouse.readers.orders import Order

    (source := tmp_path / "a.csv").write_text("a\n1\n")
    order = Order(source, os.fsdecode(b"caf\xe9.csv"), tmp_path)  # a name that is not UTF-8 comes back in the reply
    allowance = process.Allowance(60, 1000, "NEKT_RUN")
    [table] = process.call(CONVERT, order, "a.csv", allowance, lambda stage, share: None).tables
    assert table.rows == 1 and table.path.exists()
