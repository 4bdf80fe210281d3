from argparse import ArgumentParser
from typing import Any

from workspace.access import Principal, sources
from workspace.management.base import WorkspaceCommand
from workspace.pipelines.log import printable
from workspace.sources import definitions

from ._sources import add_source_arguments, draft


class Command(WorkspaceCommand):
    help = "Change a source. What is not given stays. --table lists all the tables that it is to have."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_source_arguments(parser, is_new=False)

    def run(self, actor: Principal, **options: Any) -> None:
        source = sources.get_source(actor, options["name"])
        before = {feed.remote for feed in source.feeds}
        definitions.edit(actor, source.name, draft(actor, options, source))
        after = {feed.remote for feed in source.feeds}
        for what, tables in {"Added": after - before, "Taken out": before - after}.items():
            if tables:
                self.stdout.write(printable(f"{what}: {', '.join(sorted(tables))}."))
        self.stdout.write(f"Saved {source}.")
