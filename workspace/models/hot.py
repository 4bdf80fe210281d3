"""The small statements that every call makes. They go straight to the driver: Django's cursors double their time."""

import threading
from contextlib import nullcontext
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.backends.base.base import BaseDatabaseWrapper
from django.utils import timezone

# SQLite has one writer, and a thread that finds it busy sleeps for whole milliseconds. Queueing is quicker.
_writer = threading.Lock()


def database() -> BaseDatabaseWrapper:
    """This thread's connection. `django.db.connection` looks it up again at each use."""
    return connections[DEFAULT_DB_ALIAS]


def now(on: BaseDatabaseWrapper) -> object:
    """As the database stores it."""
    moment = timezone.now()
    return str(moment.replace(tzinfo=None)) if on.vendor == "sqlite" else moment


def hot_read(sql: str, parameters: list[Any], on: BaseDatabaseWrapper) -> list[tuple[Any, ...]]:
    on.close_if_health_check_failed()
    on.ensure_connection()
    on.validate_no_broken_transaction()
    with on.wrap_database_errors:
        return on.connection.execute(sql.replace("%s", "?") if on.vendor == "sqlite" else sql, parameters).fetchall()


def hot_write(sql: str, parameters: list[Any], on: BaseDatabaseWrapper | None = None) -> list[tuple[Any, ...]]:
    """Run one statement that ends in RETURNING."""
    on = on or database()
    with _writer if on.vendor == "sqlite" and not on.in_atomic_block else nullcontext():
        return hot_read(sql, parameters, on)
