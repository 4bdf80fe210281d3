from argparse import ArgumentParser
from typing import Any

from workspace.access import Principal, sources
from workspace.management.base import WorkspaceCommand
from workspace.sources import definitions

from ._sources import add_source_arguments, draft


class Command(WorkspaceCommand):
    help = "Change a source. What is not given stays. --table lists all the tables that it is to have."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_source_arguments(parser, is_new=False)

    def run(self, actor: Principal, **options: Any) -> None:
        source = sources.get_source(actor, options["name"])
        definitions.edit(actor, source.name, draft(options, source))
        self.stdout.write(f"Saved {source}.")
