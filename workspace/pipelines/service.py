"""Starts pipelines, works on them in the background, and sends word of failures."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings
from django.db import InterfaceError, OperationalError, connection
from filelock import BaseFileLock

from workspace.access import Principal
from workspace.access import pipelines as rules
from workspace.actions import notices, runs, schedules
from workspace.models.pipelines import Run, Version

from . import definitions, runner, working

logger = logging.getLogger(__name__)
_NOTICE_SECONDS = 2
_LOOK_SECONDS = 0.1
_waiting = threading.BoundedSemaphore(12)  # callers who wait leave threads for those who do not


def start(actor: Principal, name: str) -> tuple[Run, bool]:
    """Queue a run, unless one is under way. Also whether the run is new."""
    pipeline = rules.get_pipeline(actor, name)
    rules.require_run(actor, pipeline)
    if pipeline.version.kind == Version.Kind.NOTEBOOK:
        definitions.require_sandbox()
    started = runs.start(actor, pipeline.slug)
    working.wake()
    return started


def wait_for(actor: Principal, run: Run, seconds: int, cancel: threading.Event) -> Run:
    """The run once it has ended or the time is up, as the actor may see it by then."""
    deadline = time.monotonic() + seconds
    if _waiting.acquire(blocking=False):
        try:
            while Run.objects.active().filter(pk=run.pk).exists() and time.monotonic() < deadline:
                if cancel.wait(_LOOK_SECONDS):
                    break
        finally:
            _waiting.release()
    actor = actor.refreshed()
    return rules.get_run(actor, rules.get_pipeline(actor, run.pipeline.slug), str(run))


class _Runs:
    def fire_due(self) -> None:
        schedules.fire_due()

    def active(self) -> list[Run]:
        return list(Run.objects.active().defer("printed").order_by("pk"))

    def take_turn(self, run: Run) -> BaseFileLock | None:
        return runner.take_turn(run)

    def begin(self, run: Run) -> runner.Work | None:
        return runner.Work(run) if runs.begin(run) else None

    def cut_off(self, run: Run) -> None:
        runner.fail(run, runner.CUT_OFF, is_passing=True)


class Worker(working.Worker):
    def __init__(self, slots: int) -> None:
        super().__init__(slots, _Runs())


def _send_notices(stop: threading.Event) -> None:
    while not stop.wait(_NOTICE_SECONDS):
        try:
            notices.deliver_due()
        except (OperationalError, InterfaceError):
            connection.close()
        except Exception:
            logger.exception("Notices of failed runs could not be sent")
    connection.close()


@contextmanager
def running(slots: int | None = None) -> Iterator[None]:
    """Leaving the block cuts off this process's runs. Queued ones wait for the next worker."""
    stop = threading.Event()
    sender = threading.Thread(target=_send_notices, args=[stop], name="notices", daemon=True)
    sender.start()
    try:
        with working.serving(Worker(settings.NEKT_RUN_SLOTS if slots is None else slots), "pipelines"):
            yield
    finally:
        stop.set()
        sender.join(5)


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
