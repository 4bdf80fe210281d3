from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from workspace import backup
from workspace.access import Principal
from workspace.management.base import WorkspaceCommand


class Command(WorkspaceCommand):
    help = "Write the whole workspace to one file. The server may keep running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def run(self, actor: Principal, **options: Any) -> None:
        target = Path(options["file"])
        backup.write(actor, target)
        self.stdout.write(f"Wrote {target} ({target.stat().st_size:,} bytes).")
