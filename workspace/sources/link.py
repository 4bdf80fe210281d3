"""The child process that talks to a source. The password reaches it through a socket, and by no other way."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from django.conf import settings

from workspace.errors import Limit, Unavailable
from workspace.lakehouse import space
from workspace.lakehouse.launcher import Child, Progress, Reply, Request, Stopped
from workspace.lakehouse.readers import process
from workspace.models import lake

LISTING_SECONDS = 60


class Link:
    """One child serves table after table. A new one starts if a limit has ended it."""

    def __init__(self, folder: Path, watch: Callable[[], None]) -> None:
        self.folder, self._watch = folder, watch
        self._child: Child | None = None

    def close(self) -> None:
        if self._child:
            self._child.kill()
            self._child = None

    def ask(
        self, request: Request[Progress, Reply], seconds: int | None = None, progress: Progress = lambda *_: None
    ) -> Reply:
        """With no `seconds`, it has a run's time."""
        if not (self._child and self._child.alive):
            self.close()
            self._child = Child(process.__name__, scratch=self.folder)
        child, deadline = self._child, time.monotonic() + (seconds or settings.NEKT_RUN_SECONDS)
        too_much_memory = Limit(f"It took more than {settings.NEKT_RUN_MEMORY_MB:,} MB (NEKT_RUN_MEMORY_MB).")

        def within_limits() -> None:
            self._watch()
            if time.monotonic() > deadline and seconds:
                raise Unavailable(f"The source did not answer within {seconds} seconds.")
            if time.monotonic() > deadline:
                raise Limit(f"It took more than {settings.NEKT_RUN_SECONDS:,} seconds (NEKT_RUN_SECONDS).")
            if child.megabytes() > settings.NEKT_RUN_MEMORY_MB:
                raise too_much_memory
            space.require_output_fits(space.used_by(self.folder), settings.NEKT_OUTPUT_MB)
            space.require_room(self.folder)

        try:
            return child.ask(request, within_limits, progress)
        except MemoryError:
            raise too_much_memory from None
        except Stopped:
            raise Unavailable("The process that read the source stopped short.") from None


@contextmanager
def opened(watch: Callable[[], None] = lambda: None) -> Iterator[Link]:
    """`watch` is called again and again, and ends the child by raising."""
    with lake().staging() as folder:
        link = Link(folder, watch)
        try:
            yield link
        finally:
            link.close()
