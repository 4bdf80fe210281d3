"""`notifications/cancelled` may reach another process than the call did, so it leaves a mark on disk."""

import hashlib
import threading
import time
from pathlib import Path

from workspace.models import lake


def _mark(session: object, request_id: object) -> Path:
    name = hashlib.sha256(ascii((session, str(request_id))).encode()).hexdigest()
    return lake().root / "results" / f"cancel-{name}"


def request(session: object, request_id: object) -> None:
    lake().folder("results")
    _mark(session, request_id).touch()


class Flag(threading.Event):
    """Set by this process, or by a mark made since the call began. Slow queries look, and writes as they start."""

    def __init__(self, session: object, request_id: object, began: float | None = None) -> None:
        super().__init__()
        self._call, self._began = (session, request_id), began or time.time()

    def is_set(self) -> bool:
        try:
            return super().is_set() or _mark(*self._call).stat().st_mtime >= self._began - 0.01
        except FileNotFoundError:
            return False
