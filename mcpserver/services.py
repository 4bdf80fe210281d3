"""What runs in the background of every serving process."""

import gc
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from django.db import InterfaceError, OperationalError, connection

from workspace import access, queries
from workspace.actions import additions, integrity, lapses, retention
from workspace.actions.storage import tidy
from workspace.models import revision
from workspace.pipelines import service as pipelines
from workspace.queries import cache, profiles, slices, workers
from workspace.sources import service as sources

from .oauth import cleanup

logger = logging.getLogger(__name__)
_CHORE_SECONDS = 60
_UPKEEP_SECONDS = 2


def _attempt(chore: Callable[[], object]) -> None:
    try:
        chore()
    except (OperationalError, InterfaceError):
        connection.close()  # calls report an absent database; the next round tries again
    except Exception:
        logger.exception("A background chore failed")


def _chores(stop: threading.Event) -> None:
    _attempt(lambda: queries.bind(access.operator("system"), "SELECT 1", "duckdb"))  # starts the first worker
    stop.wait(_UPKEEP_SECONDS)  # the first calls come first
    while not stop.is_set():
        _attempt(revision.repair)
        _attempt(retention.apply)
        _attempt(lapses.clear)
        _attempt(tidy)
        _attempt(slices.sweep)
        _attempt(profiles.recheck)
        _attempt(lambda: integrity.fill_checksums(stop))
        _attempt(cleanup.run)
        stop.wait(_CHORE_SECONDS)


def _relieve_disk() -> None:
    if retention.relieve():
        workers.close()  # idle workers keep deleted files open


def _storage_upkeep(stop: threading.Event) -> None:
    while not stop.wait(_UPKEEP_SECONDS):
        _attempt(_relieve_disk)
        _attempt(additions.compact_all)


def _engine_upkeep(stop: threading.Event) -> None:
    while not stop.wait(_UPKEEP_SECONDS):
        _attempt(workers.pool().trim)
        _attempt(lambda: cache.fill(stop))


def _slice_upkeep(stop: threading.Event) -> None:
    while not stop.wait(_UPKEEP_SECONDS):
        _attempt(slices.builders().trim)
        _attempt(lambda: slices.build_ahead(stop))


def _profile_upkeep(stop: threading.Event) -> None:
    while not stop.wait(_UPKEEP_SECONDS):
        _attempt(lambda: profiles.fill(stop))


@contextmanager
def running() -> Iterator[None]:
    gc.freeze()  # what was imported stays, so collections need not look at it
    stop = threading.Event()
    loops = (_chores, _storage_upkeep, _engine_upkeep, _slice_upkeep, _profile_upkeep)
    threads = [threading.Thread(target=loop, args=[stop], daemon=True) for loop in loops]
    for thread in threads:
        thread.start()
    try:
        with pipelines.running(), sources.running():
            yield
    finally:
        stop.set()
        for thread in threads:
            thread.join(5)
        workers.close()
