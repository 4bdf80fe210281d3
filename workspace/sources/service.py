"""Starts syncs, and works on them: in the background, or here and now."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager

from django.conf import settings
from filelock import BaseFileLock

from workspace.access import Principal
from workspace.actions import syncs
from workspace.errors import NotFound
from workspace.models import Table
from workspace.models.sources import Sync
from workspace.pipelines import working

from . import syncer

_LOOK_SECONDS = 0.2


class _Syncs:
    def fire_due(self) -> None:
        syncs.fire_due()

    def active(self) -> list[Sync]:
        return list(Sync.objects.filter(ended_at=None).defer("printed").order_by("pk"))

    def take_turn(self, run: Sync) -> BaseFileLock | None:
        return working.lock_if_free(f"source-{run.source_id}")

    def begin(self, run: Sync) -> syncer.Work | None:
        return syncer.Work(run) if syncs.begin(run) else None

    def cut_off(self, run: Sync) -> None:
        syncs.fail(run, working.CUT_OFF, is_passing=True)


QUEUE = _Syncs()


def start(actor: Principal, name: str, full: bool = False) -> tuple[Sync, bool]:
    """Queue a sync, unless one is under way. Also whether the sync is new."""
    started = syncs.start(actor, name, full)
    working.wake()
    return started


def start_table(actor: Principal, table: Table) -> None:
    syncs.start_table(actor, table)
    working.wake()


def running(slots: int | None = None) -> AbstractContextManager[None]:
    return working.serving(working.Worker(settings.NEKT_RUN_SLOTS if slots is None else slots, QUEUE), "sources")


def _see_out(sync: Sync, show_line: Callable[[str], None], show_progress: Callable[[str], None]) -> Sync:
    """Work on it in this thread, or follow the worker that was quicker."""
    shown = 0
    while True:
        lock = QUEUE.take_turn(sync)
        try:
            if lock and (work := QUEUE.begin(sync)):
                work.show_line, work.show_progress = show_line, show_progress
                work.carry_out()
                shown = len(str(work.log))
            elif lock:
                QUEUE.cut_off(sync)
        finally:
            if lock:
                lock.release()
        if (now := Sync.objects.filter(pk=sync.pk).first()) is None:
            raise NotFound("The source was removed.")
        for line in now.printed[shown:].splitlines():
            show_line(line)
        shown = max(shown, len(now.printed))
        if not now.is_active:
            return now
        if now.progress:
            show_progress(now.progress)
        time.sleep(_LOOK_SECONDS)


def sync_here(
    actor: Principal,
    name: str,
    full: bool = False,
    show_line: Callable[[str], None] = lambda line: None,
    show_progress: Callable[[str], None] = lambda text: None,
) -> Sync:
    """A sync that begins after this call, to its end. One that was under way may have missed the latest change."""
    while True:
        sync, is_new = syncs.start(actor, name, full)
        if is_new:
            return _see_out(sync, show_line, show_progress)
        _see_out(sync, lambda line: None, show_progress)
