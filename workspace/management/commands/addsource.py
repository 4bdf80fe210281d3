import shlex
from argparse import ArgumentParser
from typing import Any

from workspace.access import Principal
from workspace.management.base import WorkspaceCommand
from workspace.sources import definitions
from workspace.words import counted

from ._sources import add_source_arguments, draft


class Command(WorkspaceCommand):
    help = "Add a database, or files in an S3 store, whose tables are to stay in sync. The connection is tested first."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_source_arguments(parser, is_new=True)

    def run(self, actor: Principal, **options: Any) -> None:
        source = definitions.add(actor, options["name"], draft(actor, options))
        tables = counted(source.feeds.count(), "table")
        self.stdout.write(f"Added {source}, with {tables} in {source.layer}. Next: sync {shlex.quote(source.name)}")
