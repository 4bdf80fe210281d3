"""Runs blocking work off the event loop. Django's own connection clean-up does not cover these threads."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from django.db import InterfaceError, OperationalError, close_old_connections, connection

from workspace.errors import Unavailable

logger = logging.getLogger(__name__)
_T = TypeVar("_T")
_local = threading.local()

# Apart, so that slow tool calls never keep a token from being checked.
GATE = ThreadPoolExecutor(2, "gate")
CALLS = ThreadPoolExecutor(24, "call")


def _with_database(function: Callable[..., _T], *arguments: Any) -> _T:
    # A connection that sat idle may have lost its server. One in steady use is not worth the round trip.
    if time.monotonic() - getattr(_local, "used_at", 0) > 0.5:
        close_old_connections()
    try:
        return function(*arguments)
    except (OperationalError, InterfaceError) as error:
        logger.warning("The database is not available: %s", error)
        connection.close()
        raise Unavailable("The workspace's database is not available. Try again shortly.") from None
    finally:
        _local.used_at = time.monotonic()


def run(threads: ThreadPoolExecutor, function: Callable[..., _T], *arguments: Any) -> "asyncio.Future[_T]":
    return asyncio.get_running_loop().run_in_executor(threads, _with_database, function, *arguments)
