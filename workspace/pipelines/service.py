"""Works runs and schedules in the background."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def running() -> Iterator[None]:
    yield
