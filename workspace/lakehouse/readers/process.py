"""Runs a reader in a child process.

Readers parse untrusted files, some with native code. In a child, a crash or a file that asks for all the
memory or time costs one request, not the server.
"""

import importlib
import os
import socket
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from workspace.errors import Canceled, Invalid, Limit, Refusal

from .orders import Progress

_START = f"import sys; sys.path.insert(0, sys.argv[1]); from {__name__} import serve; serve()"
_INHERITED = ("PATH", "LD_LIBRARY_PATH", "PYTHON", "HOME", "LANG", "LC_")  # no passwords or keys
_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class Allowance(NamedTuple):
    seconds: int
    memory_mb: int
    settings: str  # how the names of the two settings begin


@contextmanager
def stopped_by(flag: threading.Event) -> Iterator[None]:
    """A reader that is called inside the block, also from a thread that inherits its context, ends at the flag."""
    reset = _stop.set(flag)
    try:
        yield
    finally:
        _stop.reset(reset)


def call(
    function: str,
    argument: Any,
    label: str,
    allowance: Allowance,
    progress: Progress,
    watch: Callable[[], None] = lambda: None,
) -> Any:
    """The result of `function(argument, progress)`. It is given by name so that only the child imports it.

    `watch` is called ten times a second, and ends the child by raising.
    """
    ours, theirs = socket.socketpair()
    command = [sys.executable, "-P", "-c", _START, str(Path(__file__).resolve().parents[3])]
    environment = {name: value for name, value in os.environ.items() if name.startswith(_INHERITED)}
    with theirs:
        child = subprocess.Popen(
            command,
            stdin=theirs.fileno(),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=environment,
            start_new_session=True,  # an interrupt goes to the parent, which ends the child
        )
    try:
        with Connection(ours.detach()) as line:
            line.send((function, argument))
            return _await(line, child.pid, label, allowance, progress, watch)
    except (EOFError, ConnectionError):
        raise Invalid(f"{label}: Its reader stopped short. It is damaged, or too large for memory.") from None
    finally:
        child.kill()
        child.wait()


def _await(
    line: Connection, pid: int, label: str, allowance: Allowance, progress: Progress, watch: Callable[[], None]
) -> Any:
    import psutil

    seconds, memory_mb, settings = allowance
    deadline = time.monotonic() + seconds
    child = psutil.Process(pid)
    stop = _stop.get()
    while True:
        if stop and stop.is_set():
            raise Canceled(f"{label}: Reading it was stopped, because its caller went away.")
        if time.monotonic() > deadline:
            raise Limit(f"{label}: Reading it took more than {seconds:,} seconds ({settings}_SECONDS).")
        if child.memory_info().rss > memory_mb * 2**20:
            raise Limit(f"{label}: Reading it took more than {memory_mb:,} MB ({settings}_MEMORY_MB).")
        watch()
        if line.poll(0.1):
            kind, content = line.recv()
            if kind == "result":
                return content
            if kind == "error":
                raise content
            progress(*content)


def serve() -> None:
    """The child's side."""
    line = Connection(sys.stdin.fileno())
    function, argument = line.recv()
    threading.Thread(target=_end_with_parent, args=[line], daemon=True).start()
    try:
        module, _, name = function.rpartition(".")
        run = getattr(importlib.import_module(module), name)
        line.send(("result", run(argument, lambda *news: line.send(("progress", news)))))
    except Refusal as refusal:
        line.send(("error", refusal))
    except Exception:
        line.send(("error", RuntimeError(f"The reader failed:\n{traceback.format_exc()}")))


def _end_with_parent(line: Connection) -> None:
    line.poll(None)  # the parent sends nothing more, so this returns when it hangs up or dies
    os._exit(1)
