"""What runs in the background of every serving process."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from django.db import connection

from workspace import access, queries
from workspace.actions.storage import tidy
from workspace.pipelines import service as pipelines
from workspace.queries import workers

from .oauth import cleanup

logger = logging.getLogger(__name__)
_CHORE_SECONDS = 60


def _attempt(chore: Callable[[], object]) -> None:
    try:
        chore()
    except Exception:
        logger.exception("A background chore failed")
    finally:
        connection.close()


def _chores(stop: threading.Event) -> None:
    _attempt(lambda: queries.bind(access.operator("system"), "SELECT 1", "duckdb"))  # starts the first worker
    while not stop.wait(_CHORE_SECONDS):
        _attempt(tidy)
        _attempt(cleanup.run)


@contextmanager
def running() -> Iterator[None]:
    stop = threading.Event()
    threading.Thread(target=_chores, args=[stop], name="chores", daemon=True).start()
    try:
        with pipelines.running():
            yield
    finally:
        stop.set()
        workers.close()
