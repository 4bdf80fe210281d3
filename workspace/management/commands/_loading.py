"""What `loadtable` and `loadlayer` share: the reading options, progress and the report."""

import shutil
import time
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from workspace.actions import retention, storage
from workspace.actions.loads import Loaded, Request
from workspace.lakehouse.readers import flags
from workspace.management.base import WorkspaceCommand
from workspace.words import counted

LOG_SECONDS = 10  # between lines of progress, when stderr is not a terminal


class LoadCommand(WorkspaceCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        flags.add_to(parser)

    @contextmanager
    def request(self, path: Path, options: dict[str, Any]) -> Iterator[Request]:
        """Progress shows while the block runs: on one line in a terminal, now and then in a log."""
        terminal = self.stderr.isatty()
        logged = time.monotonic()

        def show(stage: str, share: float | None) -> None:
            nonlocal logged
            line = stage if share is None else f"{stage}: {share:.0%}"
            if terminal:
                self.say(f"\r{line[: shutil.get_terminal_size().columns - 1]}\x1b[K", ending="")
            elif time.monotonic() > logged + LOG_SECONDS:
                logged = time.monotonic()
                self.say(line)

        try:
            yield Request(path, path.name or path.resolve().name, flags.options_of(options), show)
            retention.trim_history()  # there may be no server to do it
            storage.collect()
        finally:
            if terminal:
                self.say("\r\x1b[K", ending="")

    def say(self, text: str, ending: str = "\n") -> None:
        self.stderr.write(text, style_func=str, ending=ending)
        self.stderr.flush()

    def report(self, loaded: Loaded, appended: bool = False, merged: bool = False) -> None:
        for warning in loaded.warnings:
            self.say(f"Warning: {warning}")
        for change in loaded.changes:
            if change.is_risky:
                self.say(f"If that was a mistake, the command rollback brings back {change.name} as it was.")
        for table in loaded.tables:
            size = f"{counted(table.row_count, 'row')}, {counted(len(table.columns), 'column')}"
            if merged:
                counts = f"Replaced {counted(loaded.replaced, 'row')} and added {loaded.rows - loaded.replaced:,}"
                self.stdout.write(f"{counts} in {table} (now {size}).")
            elif appended:
                self.stdout.write(f"Added {counted(loaded.rows, 'row')} to {table} (now {size}).")
            else:
                self.stdout.write(f"Loaded {table} ({size}).")
