"""Worker processes that can be killed and replaced. DuckDB's `interrupt()` does not stop everything."""

import hashlib
import json
import os
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil

from workspace.errors import BY_CODE, Canceled, Invalid, Limit, Unavailable

from .. import space
from ..storage import Lake
from .jobs import CORES, Budget, EngineFault

_TICK = 0.05  # seconds between looks at a running query
_BASE_MB = 128  # what a worker weighs before it runs anything
_QUICK = 0.25  # seconds; a query that has run longer no longer keeps others waiting for its core
_IDLE = 10  # seconds after which a worker beyond one per core is stopped


class Worker:
    def __init__(self, lake: Lake, engine: str) -> None:
        self._stack = ExitStack()
        scratch = self.scratch = self._stack.enter_context(lake.staging())
        lake.folder("results")
        ours, theirs = socket.socketpair()
        # None of the server's environment: it holds the database password and API keys.
        environment = {
            "PYTHONPATH": str(Path(__file__).parents[3]),
            "TZ": "UTC",
            "HOME": str(scratch),
            "TMPDIR": str(scratch),
        }
        environment |= {name: os.environ[name] for name in ("PATH", "LD_LIBRARY_PATH") if name in os.environ}
        with theirs:
            self.process = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-m",
                    f"{__package__}.worker",
                    str(theirs.fileno()),
                    str(scratch),
                    engine,
                ],
                cwd=lake.root,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C is for the server, which lets running queries finish
            )
        self.channel = Connection(ours.detach())
        self.used_at = time.monotonic()
        self.poller = select.poll()
        self.poller.register(self.channel, select.POLLIN)

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def megabytes(self) -> float:
        with suppress(psutil.Error):
            return psutil.Process(self.process.pid).memory_info().rss / 2**20
        return 0

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()
        self.channel.close()
        self._stack.close()


@lru_cache(maxsize=64)
def _fingerprint(folders: frozenset[str]) -> str:
    return hashlib.sha256("\n".join(sorted(folders)).encode()).hexdigest()


@dataclass
class Lease:
    """One worker, for one caller, until one deadline."""

    worker: Worker
    budget: Budget
    deadline: float
    cancel: threading.Event
    watch_output: Callable[[], None] | None = None  # raises once what the query writes has grown too large

    def _watch(self) -> None:
        if self.cancel.is_set():
            raise Canceled("The query was canceled.")
        if time.monotonic() > self.deadline:
            raise Limit(self.budget.out_of_time)
        if self.worker.megabytes() > self.budget.memory_mb + _BASE_MB:
            raise Limit(self.budget.out_of_memory)
        if space.disk(self.worker.scratch).spare < 0 and space.used_by(self.worker.scratch):  # it is spilling
            raise Unavailable(space.FULL)
        if self.watch_output:
            self.watch_output()

    def _exchange(self, operation: str, arguments: dict[str, Any]) -> dict[str, Any]:
        try:
            try:
                self.worker.channel.send_bytes(json.dumps([operation, arguments]).encode())
                while not self.worker.poller.poll(_TICK * 1000):
                    self._watch()
                reply = json.loads(self.worker.channel.recv_bytes())
            except (EOFError, OSError):
                if operation == "check" and -self.worker.process.wait() in (signal.SIGSEGV, signal.SIGBUS):
                    raise Invalid("The SQL could not be parsed. It may be nested too deeply.") from None
                stopped = Unavailable("The query's worker process stopped. Try again.")
                crashed = -self.worker.process.wait() in (signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT)
                raise (EngineFault(stopped) if crashed else stopped) from None
            if reply.get("failure") == "memory":
                raise Limit(self.budget.out_of_memory)
            if reply.get("fault"):  # the worker goes, and with it whatever it holds of a damaged file
                raise EngineFault(Unavailable(reply["error"]))
            if reply.get("failure") == "broken":
                raise EngineFault(Invalid("The engine failed on this query. Try writing it another way."))
            return reply
        except BaseException:
            self.worker.kill()
            raise

    def call(self, operation: str, reach: frozenset[str] | None = None, **arguments: Any) -> Any:
        """Run one of `Operations`' methods, on the warm instance for the files in `reach` if given."""
        if reach is not None:
            arguments["key"] = _fingerprint(reach)
        reply = self._exchange(operation, arguments)
        if reach is not None and reply.get("failure") == "folders":
            reply = self._exchange(operation, arguments | {"folders": list(reach)})
        if "error" in reply:
            raise BY_CODE[reply["code"]](reply["error"])
        return reply["result"]


class Pool:
    """Starts workers as they are needed. One caller gets at most half, so the others are always served."""

    def __init__(self, lake: Lake, size: int, engine: str) -> None:
        self._lake, self._size, self._engine = lake, size, engine
        self._changed = threading.Condition()
        self._idle: list[Worker] = []
        self._busy: Counter[str] = Counter()
        self._waiting: Counter[str] = Counter()
        self._since: dict[object, float] = {}

    def _has_room(self, caller: str) -> bool:
        """Quick queries take turns on one worker per core: more workers would only add memory."""
        quick = sum(time.monotonic() - start < _QUICK for start in self._since.values())
        return quick < CORES and self._busy.total() < self._size and self._busy[caller] < max(1, self._size // 2)

    def _take(self, caller: str, ticket: object, deadline: float, cancel: threading.Event) -> Worker | None:
        """An idle worker, or None with room reserved for a new one."""
        with self._changed:
            while not self._has_room(caller):
                if cancel.is_set():
                    raise Canceled("The query was canceled.")
                if time.monotonic() > deadline:
                    raise Limit("Too many queries are running at once (NEKT_QUERY_WORKERS). Try again.")
                self._waiting[caller] += 1
                self._changed.wait(_TICK)
                self._waiting[caller] -= 1
            self._busy[caller] += 1
            self._since[ticket] = time.monotonic()
            return self._idle.pop() if self._idle else None

    def is_full_for(self, caller: str) -> bool:
        return self._busy[caller] + self._waiting[caller] >= max(1, self._size // 2)

    @contextmanager
    def lease(self, caller: str, budget: Budget, cancel: threading.Event) -> Iterator[Lease]:
        deadline, ticket = time.monotonic() + budget.seconds, object()
        worker = self._take(caller, ticket, deadline, cancel)
        try:
            if worker and not worker.alive:
                worker.kill()
                worker = None
            worker = worker or Worker(self._lake, self._engine)
            yield Lease(worker, budget, deadline, cancel)
        finally:
            slow = time.monotonic() - self._since[ticket] > _TICK
            if worker and slow and worker.alive and worker.megabytes() > _BASE_MB + budget.memory_mb / 2:
                worker.kill()  # the next caller must get its whole budget
            with self._changed:
                self._busy[caller] -= 1
                del self._since[ticket]
                if worker and worker.alive:
                    worker.used_at = time.monotonic()
                    self._idle.append(worker)
                self._changed.notify()

    def trim(self) -> None:
        """Stop the workers that slow queries once called for, and that have been idle since."""
        with self._changed:
            spare = self._idle[: max(0, len(self._idle) + self._busy.total() - CORES)]
            for worker in [one for one in self._idle if time.monotonic() - one.used_at > _IDLE]:
                if worker in spare or not worker.alive:
                    self._idle.remove(worker)
                    worker.kill()

    def close(self) -> None:
        with self._changed:
            while self._idle:
                self._idle.pop().kill()
