from argparse import ArgumentParser
from typing import Any

from workspace import access
from workspace.access import Principal, context, history
from workspace.actions import context as documents
from workspace.actions import pipelines as code
from workspace.actions import replacements, versions

from ._changes import ChangeCommand, add_kind


class Command(ChangeCommand):
    help = "Make an earlier version of a table, a context document or a pipeline's code the newest."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", metavar="LAYER.TABLE")
        parser.add_argument("--to", type=int, metavar="N", help="a number from history; by default the one before")
        add_kind(parser)

    def run(self, actor: Principal, **options: Any) -> None:
        name, number = options["name"], options["to"]
        if options["kind"] == "document":
            document = context.find_document(actor, name)
            number = document.version - 1 if number is None else number
            self.stdout.write(
                f"Rolled {documents.restore_version(actor, document.pk, number)} back to version {number}."
            )
        elif options["kind"] == "pipeline":
            pipeline = code.restore_version(actor, name, number)
            self.stdout.write(f"Rolled {pipeline.name} back. It runs with the access of {pipeline.version.author}.")
        else:
            table = access.get_table(actor, name)
            earlier = history.get_version(actor, table, number)
            columns = [(column["name"], column["type"]) for column in earlier.columns]
            warnings = replacements.compare(actor, table, columns, earlier.row_count).on_restrictions
            version = versions.rollback(actor, table, earlier.number)
            for warning in warnings:
                self.stderr.write(f"Warning: {warning}", style_func=str)
            self.stdout.write(
                f"Rolled {version.table} back {version.note}, as version {version.number} ({version.row_count:,} rows)."
            )
