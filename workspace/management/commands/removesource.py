from argparse import ArgumentParser
from typing import Any

from workspace.access import Principal
from workspace.actions import sources
from workspace.management.base import WorkspaceCommand


class Command(WorkspaceCommand):
    help = "Remove a source, with its password and its syncs. Its tables stay."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")

    def run(self, actor: Principal, **options: Any) -> None:
        sources.remove(actor, options["name"])
        self.stdout.write(f"Removed {options['name']}. Its tables stay as they are.")
