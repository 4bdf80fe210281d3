from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from workspace.access import Principal
from workspace.actions import loads

from ._loading import LoadCommand


class Command(LoadCommand):
    help = "Load or replace a table from a file, or from a folder of Parquet. The layer is created if needed."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("table", metavar="LAYER.TABLE")
        parser.add_argument("file", type=Path)
        mode = parser.add_mutually_exclusive_group()
        mode.add_argument("--append", action="store_true", help="add the rows to those that the table has")
        mode.add_argument(
            "--merge-on",
            metavar="COLUMN",
            action="append",
            help="replace the rows that have the same key, and add the rest. May be repeated",
        )
        super().add_arguments(parser)

    def run(self, actor: Principal, **options: Any) -> None:
        with self.request(Path(options["file"]), options) as request:
            loaded = loads.load_table(actor, options["table"], request, options["append"], options["merge_on"] or ())
        self.report(loaded, options["append"], merged=bool(options["merge_on"]))
