"""Works a queue of runs in the background. Any number of processes may do so at once."""

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

from django.conf import settings
from django.db import close_old_connections, connection
from filelock import BaseFileLock, FileLock, Timeout

from workspace.models import lake
from workspace.models.running import Attempt

from .log import Log

logger = logging.getLogger(__name__)
CUT_OFF = "The run was cut off: the process that worked on it stopped."
_POLL_SECONDS = 1  # for what other processes did
_A = TypeVar("_A", bound=Attempt)
_serving: set["Worker"] = set()


def wake() -> None:
    """This process has queued something."""
    for worker in list(_serving):
        worker.news.set()


def lock_if_free(name: str) -> BaseFileLock | None:
    """A worker holds such a lock for a whole run, and loses it by dying."""
    lock = FileLock(lake().folder("runs") / f"{name}.lock", thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        return None
    return lock


@dataclass
class Work(Generic[_A]):
    """A run that has begun, under its lock."""

    run: _A
    cancel: threading.Event = field(default_factory=threading.Event)
    log: Log = field(default_factory=lambda: Log(settings.NEKT_RUN_LOG_BYTES))
    _stored: int = 0
    _storing: threading.Lock = field(default_factory=threading.Lock)

    def store_log(self) -> None:
        with self._storing:
            if (size := self.log.size) != self._stored:
                type(self.run)._default_manager.filter(pk=self.run.pk).update(printed=str(self.log))
                self._stored = size

    def carry_out(self) -> None:
        """Take the run to its end, whatever happens."""
        raise NotImplementedError


class Queue(Protocol[_A]):
    def fire_due(self) -> None:
        """Queue the runs whose time has come."""

    def active(self) -> Sequence[_A]:
        """Oldest first."""

    def take_turn(self, run: _A) -> BaseFileLock | None: ...

    def begin(self, run: _A) -> Work[_A] | None:
        """None if the run is waiting no more."""

    def cut_off(self, run: _A) -> None:
        """Fail the run, unless it has ended."""


class Worker:
    def __init__(self, slots: int, queue: Queue[Any]) -> None:
        self._slots, self._queue = slots, queue
        self._busy: dict[threading.Thread, Work[Any]] = {}
        self._finished: set[threading.Thread] = set()
        self.news = threading.Event()

    def tick(self) -> None:
        """With nothing to do, this is two indexed reads."""
        self._queue.fire_due()
        while self._finished:
            del self._busy[self._finished.pop()]
        active = self._queue.active()
        for work in self._busy.values():
            work.store_log()
            if work.run not in active:
                work.cancel.set()
        for run in active:
            waiting = run.status == Attempt.Status.QUEUED
            if (waiting and len(self._busy) >= self._slots) or not (lock := self._queue.take_turn(run)):
                continue
            handed_over = False
            try:
                if not waiting:  # its lock was free, so it has ended by now, or its worker is dead
                    self._queue.cut_off(run)
                elif begun := self._queue.begin(run):
                    self._hand_over(begun, lock)
                    handed_over = True
            finally:
                if not handed_over:
                    lock.release()

    def _hand_over(self, work: Work[Any], lock: BaseFileLock) -> None:
        def carry_out() -> None:
            try:
                work.carry_out()
            finally:
                lock.release()
                connection.close()
                self._finished.add(thread)
                wake()

        thread = threading.Thread(target=carry_out, name="run", daemon=True)
        thread.start()
        self._busy[thread] = work

    def serve(self, stop: threading.Event) -> None:
        failing = False
        while not stop.is_set():
            try:
                self.tick()
                failing = False
            except Exception:
                if not failing:  # once, and not every second while the database is away
                    logger.exception("The pipeline worker failed, and keeps trying")
                failing = True
                close_old_connections()
            self.news.wait(_POLL_SECONDS)
            self.news.clear()
        connection.close()
        for work in self._busy.values():
            work.cancel.set()
        for thread in self._busy:
            thread.join()


@contextmanager
def serving(worker: Worker, name: str) -> Iterator[None]:
    """Leaving the block cuts off the worker's runs. Queued ones wait for the next."""
    stop = threading.Event()
    thread = threading.Thread(target=worker.serve, args=[stop], name=name, daemon=True)
    _serving.add(worker)
    thread.start()
    try:
        yield
    finally:
        _serving.discard(worker)
        stop.set()
        worker.news.set()
        thread.join(10)
