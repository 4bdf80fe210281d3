"""Runs builds in the background, so that one goes on after the call that asked for it has given up."""

import logging
import threading
import time
from concurrent.futures import Future
from typing import NamedTuple

from workspace.errors import EngineFault, Limit, Unavailable

from .. import space
from ..launcher import Child, Failed, Stopped
from ..storage import Lake
from . import store
from .builder import MEMORY_MB, Build
from .store import Wanted

logger = logging.getLogger(__name__)
_AT_ONCE = 4  # enough that a small table need not wait for a large one
_IDLE_SECONDS = 30
_LIGHT_MB = 300  # a builder that has grown past this is not kept


class Limits(NamedTuple):
    seconds: int  # for one build
    total_mb: int  # for all slices
    in_use_seconds: int  # after its last use, a slice is not evicted for this long


class Builders:
    def __init__(self, lake: Lake) -> None:
        self._lake = lake
        self._lock = threading.Lock()
        self._slots = threading.Semaphore(_AT_ONCE)
        self._running: dict[tuple[Wanted, bool], Future[None]] = {}
        self._idle: list[tuple[Child, float]] = []

    def start(self, wanted: Wanted, may_patch: bool, limits: Limits) -> "Future[None]":
        """Those who want the same slice at once get the same build."""
        with self._lock:
            if (build := self._running.get((wanted, may_patch))) is None:
                build = self._running[wanted, may_patch] = Future()
                threading.Thread(target=self._run, args=[wanted, may_patch, limits, build], daemon=True).start()
        return build

    def _run(self, wanted: Wanted, may_patch: bool, limits: Limits, build: "Future[None]") -> None:
        failure: Exception | None = None
        try:
            with self._slots:
                self._build(wanted, may_patch, limits)
            store.evict(self._lake.root, limits.total_mb * space.MB, limits.in_use_seconds)
        except (Failed, Stopped, MemoryError) as error:
            logger.warning("A slice could not be built: %s", str(error) or "out of memory")
            failure = EngineFault(Unavailable("Your view of a restricted table could not be prepared."))
        except Exception as error:
            failure = error
        with self._lock:
            del self._running[wanted, may_patch]
        if failure:
            build.set_exception(failure)
        else:
            build.set_result(None)

    def _child(self) -> Child:
        with self._lock:
            while self._idle:
                child, _ = self._idle.pop()
                if child.alive:
                    return child
                child.kill()
        return Child(f"{__package__}.builder", cwd=self._lake.root)

    def _build(self, wanted: Wanted, may_patch: bool, limits: Limits) -> None:
        deadline = time.monotonic() + limits.seconds

        def watch() -> None:
            if time.monotonic() > deadline:
                raise Limit(f"Preparing a restricted table took over {limits.seconds} s (NEKT_RUN_SECONDS).")
            if child.megabytes() > 4 * MEMORY_MB:
                raise MemoryError
            space.require_room(scratch)

        with self._lake.staging() as scratch:
            space.require_room(scratch)
            child = self._child()
            try:
                child.ask(Build(wanted, may_patch, str(scratch), limits.total_mb), watch)
            finally:
                self._put_back(child)

    def _put_back(self, child: Child) -> None:
        if not child.alive or child.megabytes() > _LIGHT_MB:
            child.kill()
            return
        with self._lock:
            self._idle.append((child, time.monotonic()))

    def trim(self, idle_seconds: float = _IDLE_SECONDS) -> None:
        with self._lock:
            for child, since in list(self._idle):
                if time.monotonic() - since >= idle_seconds:
                    self._idle.remove((child, since))
                    child.kill()
