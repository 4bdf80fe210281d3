"""Starts every child process: query workers, file readers, the builder of native copies, and the sandbox.

A child gets none of the server's environment, leaves no core file, and dies with its parent. Requests go to it as
pickles. Replies come back as JSON, checked against the request's reply type: a child may have read a hostile file.
"""

import dataclasses
import json
import os
import pickle
import resource
import select
import signal
import site
import socket
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Generic, NoReturn, Self, TypeVar, get_args

from workspace.errors import BY_CODE, EngineFault, Refusal

if TYPE_CHECKING:
    from pydantic import TypeAdapter

Progress = Callable[[str, float | None], None]  # what is being done, and the share of it that is done
Context = TypeVar("Context")
Reply = TypeVar("Reply")

TICK = 0.05  # seconds between looks at a child that is at work
_INHERITED = ("PATH", "LD_LIBRARY_PATH", "LANG", "LC_ALL", "LC_CTYPE", "PYTHONHOME", "PYTHONUTF8")


class Request(Generic[Context, Reply]):
    """Work for a child. A subclass names the type of what the child brings to it, and of the reply."""

    def answer(self, context: Context) -> Reply:
        """This runs in the child."""
        raise NotImplementedError

    def reply_type(self) -> Any:
        return get_args(type(self).__orig_bases__[0])[1]  # type: ignore[attr-defined]


class Stopped(Exception):
    """The child ended with no reply."""

    def __init__(self, status: int) -> None:
        super().__init__(f"The child process ended with status {status}.")
        self.crashed = -status in (signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT)


class Failed(RuntimeError):
    """The child met an error that it has no refusal for. The text says where, and quotes no data."""


def spawn(
    command: Sequence[str],
    environment: dict[str, str],
    *,
    keep: Sequence[int] = (),
    cwd: Path | None = None,
    stdin: int = subprocess.DEVNULL,
    output: int | IO[bytes] = subprocess.DEVNULL,
) -> "subprocess.Popen[bytes]":
    """The process has only this environment, and only the descriptors in `keep`."""
    return subprocess.Popen(
        command,
        env=environment,
        pass_fds=keep,
        cwd=cwd,
        stdin=stdin,
        stdout=output,
        stderr=subprocess.STDOUT,
        start_new_session=True,  # no terminal: Ctrl-C is for the parent, which decides when its children end
    )


def _environment(scratch: Path | None) -> dict[str, str]:
    paths = [str(Path(__file__).resolve().parents[2]), os.environ.get("PYTHONPATH", "")]
    environment = {name: os.environ[name] for name in _INHERITED if name in os.environ}
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    environment["PYTHONUSERBASE"] = site.getuserbase()
    environment["TZ"] = "UTC"
    if scratch:
        environment["HOME"] = environment["TMPDIR"] = str(scratch)
    return environment


@cache
def _checker(reply_type: Any) -> "TypeAdapter[Any]":
    from pydantic import TypeAdapter  # slow to import, and children never need it

    return TypeAdapter(reply_type)


class Child:
    """`python -m MODULE`, whose main function calls `serve`. It finds its own arguments from `sys.argv[2]` on."""

    def __init__(self, module: str, *arguments: str, cwd: Path | None = None, scratch: Path | None = None) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-P", "-m", module, str(theirs.fileno()), *arguments]
            self.process = spawn(command, _environment(scratch), keep=[theirs.fileno()], cwd=cwd, stdin=subprocess.PIPE)
        self.channel = Connection(ours.detach())
        self._poller = select.poll()
        self._poller.register(self.channel, select.POLLIN)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.kill()

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def megabytes(self) -> float:
        import psutil

        with suppress(psutil.Error):
            return psutil.Process(self.process.pid).memory_info().rss / 2**20
        return 0

    def kill(self) -> None:
        with self.process:  # which closes its pipe, and waits
            self.process.kill()
        self.channel.close()

    def _receive(self, watch: Callable[[], None]) -> Any:
        while not self._poller.poll(TICK * 1000):
            watch()
        try:
            return json.loads(self.channel.recv_bytes())
        except (EOFError, OSError, ValueError):
            raise self._stopped() from None

    def _stopped(self) -> Stopped:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(1)
        self.kill()
        return Stopped(self.process.returncode)

    def ask(
        self, request: Request[Any, Reply], watch: Callable[[], None], progress: Progress = lambda stage, share: None
    ) -> Reply:
        """`watch` holds the child to its limits, by raising. Only a reply or a plain refusal leaves the child alive."""
        try:
            try:
                self.channel.send_bytes(pickle.dumps(request))
            except OSError:
                raise self._stopped() from None
            kind, content = self._receive(watch)
            while kind == "progress":
                watch()
                progress(*content)
                kind, content = self._receive(watch)
            if kind == "reply":
                return _checker(request.reply_type()).validate_python(content)
            if kind != "refusal":
                raise _failure(kind, content)
        except BaseException:
            self.kill()
            raise
        raise BY_CODE[content[0]](content[1])


def _failure(kind: str, content: Any) -> Exception:
    if kind == "fault":
        return EngineFault(BY_CODE[content[0]](content[1]))
    return MemoryError() if kind == "memory" else Failed(content)


# The child's side.


def _plain(value: Any) -> Any:
    return str(value) if isinstance(value, Path) else dataclasses.asdict(value)


def _die_with_parent() -> None:
    os.read(0, 1)  # the parent never writes to this pipe, so the read ends when the parent does
    os._exit(1)


def _outcome(answer: Callable[[], object]) -> tuple[str, object]:
    try:
        return "reply", answer()
    except EngineFault as fault:
        return "fault", (fault.shown.code, str(fault.shown))
    except Refusal as refusal:
        return "refusal", (refusal.code, str(refusal))
    except MemoryError:
        return "memory", None
    except Exception as error:
        return "failure", f"{type(error).__name__}, at:\n{''.join(traceback.format_tb(error.__traceback__, -20))}"


def serve(answer: Callable[[Request[Any, Any], Progress], object], channel: Connection | None = None) -> NoReturn:
    """Answer requests until the parent hangs up."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    threading.Thread(target=_die_with_parent, daemon=True).start()
    line, sending = channel or Connection(int(sys.argv[1])), threading.Lock()
    encode = json.JSONEncoder(default=_plain).encode

    def send(kind: str, content: object) -> None:
        with sending:
            line.send_bytes(encode((kind, content)).encode())

    def progress(stage: str, share: float | None) -> None:
        send("progress", (stage, share))

    with suppress(EOFError, ConnectionError):
        while True:
            request = pickle.loads(line.recv_bytes())
            send(*_outcome(partial(answer, request, progress)))
    os._exit(0)
