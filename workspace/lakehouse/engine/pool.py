"""Worker processes that can be killed and replaced. DuckDB's `interrupt()` does not stop everything."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from workspace.errors import Canceled, EngineFault, Invalid, Limit, Unavailable

from .. import space
from ..launcher import TICK, Child, Failed, Reply, Request, Stopped
from ..storage import Lake
from .jobs import CORES, ENGINE_FAILED, Budget
from .released import ByName
from .requests import Check

if TYPE_CHECKING:
    from .operations import Operations

logger = logging.getLogger(__name__)
_BASE_MB = 128  # what a worker weighs before it runs anything
_QUICK = 0.25  # seconds; a query that has run longer no longer keeps others waiting for its core
_IDLE = 10  # seconds after which a worker beyond one per core is stopped


class Worker(Child):
    def __init__(self, lake: Lake, engine: str) -> None:
        self._stack = ExitStack()
        self.scratch = self._stack.enter_context(lake.staging())
        self.used_at = time.monotonic()
        lake.folder("results")
        super().__init__(f"{__package__}.worker", str(self.scratch), engine, cwd=lake.root, scratch=self.scratch)

    def kill(self) -> None:
        super().kill()
        self._stack.close()


@dataclass
class Lease(ByName):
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

    def ask(self, request: Request["Operations", Reply]) -> Reply:
        try:
            return self.worker.ask(request, self._watch)
        except MemoryError:
            raise Limit(self.budget.out_of_memory) from None
        except Failed as failure:
            logger.warning("A query worker failed with %s", failure)
            raise EngineFault(Invalid(ENGINE_FAILED)) from None
        except Stopped as stop:
            if stop.crashed and isinstance(request, Check):
                raise Invalid("The SQL could not be parsed. It may be nested too deeply.") from None
            stopped = Unavailable("The query's worker process stopped. Try again.")
            raise (EngineFault(stopped) if stop.crashed else stopped) from None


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
                self._changed.wait(TICK)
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
            slow = time.monotonic() - self._since[ticket] > TICK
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
