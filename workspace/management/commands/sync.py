import shutil
import time
from argparse import ArgumentParser
from typing import Any

from workspace.access import Principal
from workspace.actions import notices, retention, storage
from workspace.errors import Invalid
from workspace.management.base import WorkspaceCommand
from workspace.models.sources import Sync
from workspace.sources import service

from ._loading import LOG_SECONDS


class Command(WorkspaceCommand):
    help = "Sync a source now, and wait for the end. The exit status is 1 if a table failed."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--full", action="store_true", help="take every table whole, as it is at the source")

    def run(self, actor: Principal, **options: Any) -> None:
        self._logged_at = time.monotonic()
        sync = service.sync_here(actor, options["name"], options["full"], self._show_line, self._show_progress)
        self._clear()
        # There may be no server to do these.
        retention.trim_history()
        storage.collect()
        notices.deliver_due()
        if sync.status != Sync.Status.SUCCESS:
            raise Invalid(sync.outcome)
        self.stdout.write(sync.outcome)

    def _say(self, text: str, ending: str = "\n") -> None:
        self.stderr.write(text, style_func=str, ending=ending)
        self.stderr.flush()

    def _clear(self) -> None:
        if self.stderr.isatty():
            self._say("\r\x1b[K", ending="")

    def _show_line(self, line: str) -> None:
        self._clear()
        if line.startswith("Warning:"):
            self._say(line)
        else:
            self.stdout.write(line)
            self.stdout.flush()

    def _show_progress(self, text: str) -> None:
        """On one line in a terminal, and now and then in a log."""
        if self.stderr.isatty():
            self._say(f"\r{text[: shutil.get_terminal_size().columns - 1]}\x1b[K", ending="")
        elif time.monotonic() > self._logged_at + LOG_SECONDS:
            self._logged_at = time.monotonic()
            self._say(text)
