"""`notifications/cancelled` may reach another process than the call did, so it leaves a mark on disk."""

import hashlib
import threading
import time
from pathlib import Path

from workspace.access import Principal
from workspace.models import lake


def _mark(principal: Principal, session: str, request_id: object) -> Path:
    name = hashlib.sha256(ascii((principal.identity, session, str(request_id))).encode()).hexdigest()
    return lake().root / "results" / f"cancel-{name}"


def request(principal: Principal, session: str, request_id: object) -> None:
    lake().folder("results")
    _mark(principal, session, request_id).touch()


class Flag(threading.Event):
    """Set by this process, or by a mark made since the call began. Only slow queries ever look."""

    def __init__(self, principal: Principal, session: str, request_id: object) -> None:
        super().__init__()
        self._call, self._began = (principal, session, request_id), time.time()

    def is_set(self) -> bool:
        try:
            return super().is_set() or _mark(*self._call).stat().st_mtime >= self._began - 0.01
        except FileNotFoundError:
            return False
