from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from workspace import backup
from workspace.access import Principal
from workspace.management.base import WorkspaceCommand


class Command(WorkspaceCommand):
    help = "Fill an empty workspace from a backup."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--replace", action="store_true", help="overwrite a workspace that is not empty")

    def run(self, actor: Principal, **options: Any) -> None:
        backup.restore(actor, Path(options["file"]), options["replace"])
        self.stdout.write(f"Restored {options['file']}.")
