"""Works runs and schedules in the background. Any number of processes may do so at once."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings
from django.db import close_old_connections, connection
from filelock import BaseFileLock

from workspace.access import Principal
from workspace.access import pipelines as rules
from workspace.actions import runs, schedules
from workspace.models.pipelines import Run, Version

from . import definitions, runner

logger = logging.getLogger(__name__)
_POLL_SECONDS = 1  # for what other processes did
_news = threading.Event()  # for what this one did


def start(actor: Principal, name: str) -> tuple[Run, bool]:
    """Queue a run, unless one is under way. Also whether the run is new."""
    pipeline = rules.get_pipeline(actor, name)
    rules.require_run(actor, pipeline)
    if pipeline.version.kind == Version.Kind.NOTEBOOK:
        definitions.require_sandbox()
    started = runs.start(actor, pipeline.slug)
    _news.set()
    return started


class Worker:
    def __init__(self, slots: int) -> None:
        self._slots = slots
        self._busy: dict[threading.Thread, runner.Work] = {}
        self._finished: set[threading.Thread] = set()

    def tick(self) -> None:
        """With nothing to do, this is two indexed reads."""
        schedules.fire_due()
        while self._finished:
            del self._busy[self._finished.pop()]
        active = list(Run.objects.active().defer("printed").order_by("pk"))
        for work in self._busy.values():
            work.store_log()
            if work.run not in active:
                work.cancel.set()
        for run in active:
            waiting = run.status == Run.Status.QUEUED
            if (waiting and len(self._busy) >= self._slots) or not (lock := runner.take_turn(run)):
                continue
            handed_over = False
            try:
                if not waiting:  # its lock was free, so it has ended by now, or its worker is dead
                    runner.fail(run, runner.CUT_OFF)
                elif runs.begin(run):
                    self._hand_over(runner.Work(run), lock)
                    handed_over = True
            finally:
                if not handed_over:
                    lock.release()

    def _hand_over(self, work: runner.Work, lock: BaseFileLock) -> None:
        def carry_out() -> None:
            try:
                work.carry_out()
            finally:
                lock.release()
                connection.close()
                self._finished.add(thread)
                _news.set()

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
            _news.wait(_POLL_SECONDS)
            _news.clear()
        connection.close()
        for work in self._busy.values():
            work.cancel.set()
        for thread in self._busy:
            thread.join()


@contextmanager
def running(slots: int | None = None) -> Iterator[None]:
    """Leaving the block cuts off this process's runs. Queued ones wait for the next worker."""
    worker, stop = Worker(settings.NEKT_RUN_SLOTS if slots is None else slots), threading.Event()
    thread = threading.Thread(target=worker.serve, args=[stop], name="pipelines", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        _news.set()
        thread.join(10)


def run_here(actor: Principal, name: str) -> Run:
    """Queue a run and work on it in this thread, unless a worker is quicker."""
    run, _ = runs.start(actor, name)
    if lock := runner.take_turn(run):
        try:
            if runs.begin(run):
                runner.Work(run).carry_out()
        finally:
            lock.release()
    run.refresh_from_db()
    return run
