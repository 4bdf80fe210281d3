from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from workspace.access import Principal
from workspace.actions import volumes
from workspace.management.base import WorkspaceCommand


class Command(WorkspaceCommand):
    help = "Store a file in a volume. The layer and the volume are created if needed."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("volume", metavar="LAYER/VOLUME")
        parser.add_argument("file", type=Path)

    def run(self, actor: Principal, **options: Any) -> None:
        path = Path(options["file"])
        with path.open("rb") as content:
            file = volumes.add_file(actor, options["volume"], path.name, content)
        self.stdout.write(f"Stored {file} ({file.size:,} bytes).")
