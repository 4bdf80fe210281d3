from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from workspace import backup
from workspace.access import Principal
from workspace.errors import Unavailable
from workspace.management.base import WorkspaceCommand


class Command(WorkspaceCommand):
    help = "Fill an empty workspace from a backup."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--replace", action="store_true", help="overwrite a workspace that is not empty")

    def run(self, actor: Principal, **options: Any) -> None:
        damaged = backup.restore(actor, Path(options["file"]), options["replace"])
        self.stdout.write(f"Restored {options['file']}.")
        if damaged:
            raise Unavailable(f"All was restored but what is damaged: {'; '.join(map(str, damaged))}.")
