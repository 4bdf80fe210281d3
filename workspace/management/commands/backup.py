from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings

from workspace import backup
from workspace.access import Principal
from workspace.errors import Unavailable
from workspace.lakehouse import space
from workspace.management.base import WorkspaceCommand


class Command(WorkspaceCommand):
    help = "Write the whole workspace to one file. The server may keep running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def start(self, **options: Any) -> None:
        space.make_room(settings.NEKT_DATA_DIR)
        backup.require_a_workspace()
        super().start(**options)

    def run(self, actor: Principal, **options: Any) -> None:
        target = Path(options["file"])
        saved = backup.write(actor, target)
        self.stdout.write(f"Wrote {target} ({target.stat().st_size:,} bytes).")
        if saved.earlier:
            self.stdout.write(f"The earlier backup may hold what this one does not, so it is kept as {saved.earlier}.")
        if saved.damaged:
            raise Unavailable(f"All was saved but what is damaged: {'; '.join(map(str, saved.damaged))}.")
