"""Lets one request stop the query of another, which any server process may be running.

The page gives each query a random ticket. Canceling leaves an empty file among the results, named after the caller
and the ticket, and the process that watches the query's worker looks for it.
"""

import hashlib
import threading
import uuid
from pathlib import Path

from workspace.access import Principal
from workspace.errors import Unavailable
from workspace.models import lake


def _mark(principal: Principal, ticket: uuid.UUID) -> Path:
    name = hashlib.sha256(f"{principal.identity} {ticket}".encode()).hexdigest()
    return lake().folder("results") / f"cancel-{name}"


class _Marked(threading.Event):
    """It is for polling: `wait` does not see the mark."""

    def __init__(self, mark: Path) -> None:
        super().__init__()
        self._mark = mark

    def is_set(self) -> bool:
        return super().is_set() or self._mark.exists()


def flag(principal: Principal, ticket: uuid.UUID | None) -> threading.Event:
    """For a call's `cancel`."""
    return _Marked(_mark(principal, ticket)) if ticket else threading.Event()


def cancel(principal: Principal, ticket: uuid.UUID) -> None:
    """It also holds for a query that has not reached its worker yet."""
    try:
        _mark(principal, ticket).touch()
    except OSError as error:
        raise Unavailable(f"The query could not be canceled: {error.strerror}.") from None
