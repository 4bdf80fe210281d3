"""The small writes that every call makes."""

import threading
from contextlib import nullcontext
from typing import Any

from django.db import connection

# SQLite has one writer, and a thread that finds it busy sleeps for whole milliseconds. Queueing is quicker.
_writer = threading.Lock()


def hot_write(sql: str, parameters: list[Any]) -> list[tuple[Any, ...]]:
    """Run one statement that ends in RETURNING."""
    queue = connection.vendor == "sqlite" and not connection.in_atomic_block
    with _writer if queue else nullcontext(), connection.cursor() as cursor:
        cursor.execute(sql, parameters)
        return cursor.fetchall()
