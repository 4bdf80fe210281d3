"""This process's pool of query workers, and the budgets that queries get."""

import atexit
import threading
from contextlib import AbstractContextManager

from django.conf import settings

from workspace.access import Principal
from workspace.errors import Limit
from workspace.lakehouse.engine.jobs import Budget
from workspace.lakehouse.engine.pool import Lease, Pool
from workspace.models import lake

_pools: dict[object, Pool] = {}


def pool() -> Pool:
    key = (lake(), settings.NEKT_QUERY_WORKERS, "duckdb" if settings.NEKT_ENGINE == "duckdb" else "spark")
    return _pools.get(key) or _pools.setdefault(key, Pool(*key))


@atexit.register
def close() -> None:
    for one in _pools.values():
        one.close()


def _budget(seconds: str, memory: str) -> Budget:
    return Budget(getattr(settings, seconds), getattr(settings, memory), (seconds, memory))


def _lease(principal: Principal, budget: Budget, cancel: threading.Event) -> AbstractContextManager[Lease]:
    caller = str(principal.user and principal.user.pk)
    if principal.via != "mcp" and pool().is_full_for(caller):  # waiting would hold a thread that pages share
        raise Limit("You have too many queries running at once (NEKT_QUERY_WORKERS). Wait for one to end.")
    return pool().lease(caller, budget, cancel)


def for_query(principal: Principal, cancel: threading.Event) -> AbstractContextManager[Lease]:
    return _lease(principal, _budget("NEKT_QUERY_SECONDS", "NEKT_QUERY_MEMORY_MB"), cancel)


def for_export(principal: Principal, cancel: threading.Event) -> AbstractContextManager[Lease]:
    """Never longer than a run: a replaced table's files are kept only until the longest run must have ended."""
    seconds = min("NEKT_EXPORT_SECONDS", "NEKT_RUN_SECONDS", key=lambda name: getattr(settings, name))
    return _lease(principal, _budget(seconds, "NEKT_QUERY_MEMORY_MB"), cancel)


def for_run(cancel: threading.Event) -> AbstractContextManager[Lease]:
    """All pipeline runs count as one caller, so together they leave half of the workers to queries."""
    return pool().lease("runs", _budget("NEKT_RUN_SECONDS", "NEKT_RUN_MEMORY_MB"), cancel)
