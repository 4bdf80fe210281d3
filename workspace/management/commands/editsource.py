from argparse import ArgumentParser
from typing import Any

from workspace.access import Principal
from workspace.management.base import WorkspaceCommand
from workspace.sources import definitions

from ._sources import add_source_arguments, draft


class Command(WorkspaceCommand):
    help = "Change a source. What is not given stays. The flags about tables replace its whole choice of them."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_source_arguments(parser, is_new=False)

    def run(self, actor: Principal, **options: Any) -> None:
        source = definitions.edit(actor, options["name"], draft(options, is_new=False))
        self.stdout.write(f"Saved {source}.")
