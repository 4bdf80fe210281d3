"""Runs a reader in a child process.

Readers parse untrusted files, some with native code. In a child, a crash or a file that asks for all the
memory or time costs one request, not the server.
"""

import importlib
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple, get_type_hints

from workspace.errors import Canceled, Invalid, Limit

from .. import launcher
from ..launcher import Child, Progress, Reply, Request, Stopped

_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class Allowance(NamedTuple):
    seconds: int
    memory_mb: int
    settings: str  # how the names of the two settings begin


@contextmanager
def stopped_by(flag: threading.Event) -> Iterator[None]:
    """A reader that is called inside the block, also from a thread that inherits its context, ends at the flag."""
    reset = _stop.set(flag)
    try:
        yield
    finally:
        _stop.reset(reset)


def ask(
    request: Request[Progress, Reply],
    label: str,
    allowance: Allowance,
    progress: Progress = lambda stage, share: None,
    watch: Callable[[], None] = lambda: None,
) -> Reply:
    """`watch` is called again and again, and ends the child by raising."""
    seconds, memory_mb, settings = allowance
    deadline, stop = time.monotonic() + seconds, _stop.get()

    def within_limits() -> None:
        if stop and stop.is_set():
            raise Canceled(f"{label}: Reading it was stopped, because its caller went away.")
        if time.monotonic() > deadline:
            raise Limit(f"{label}: Reading it took more than {seconds:,} seconds ({settings}_SECONDS).")
        if child.megabytes() > memory_mb:
            raise Limit(f"{label}: Reading it took more than {memory_mb:,} MB ({settings}_MEMORY_MB).")
        watch()

    with Child(__name__) as child:
        try:
            return child.ask(request, within_limits, progress)
        except (Stopped, MemoryError):
            raise Invalid(f"{label}: Its reader stopped short. It is damaged, or too large for memory.") from None


@dataclass
class _Call(Request[Progress, Any]):
    function: Callable[[Any, Progress], Any]
    argument: Any

    def answer(self, context: Progress) -> Any:
        return self.function(self.argument, context)

    def reply_type(self) -> Any:
        return get_type_hints(self.function).get("return", Any)


def call(function: str, argument: Any, label: str, allowance: Allowance, progress: Progress) -> Any:
    """As `ask`, for `function(argument, progress)`, given by its full name."""
    module, _, name = function.rpartition(".")
    return ask(_Call(getattr(importlib.import_module(module), name), argument), label, allowance, progress)


def serve() -> None:
    """The child's side."""
    launcher.serve(lambda request, progress: request.answer(progress))


if __name__ == "__main__":
    serve()
