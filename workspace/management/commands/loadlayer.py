from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from workspace.access import Principal
from workspace.actions import loads

from ._loading import LoadCommand


class Command(LoadCommand):
    help = "Load every table of a folder, zip file, workbook, SQLite or DuckDB database, with its keys."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("layer")
        parser.add_argument("source", type=Path)
        super().add_arguments(parser)

    def run(self, actor: Principal, **options: Any) -> None:
        with self.request(Path(options["source"]), options) as request:
            loaded = loads.load_layer(actor, options["layer"], request)
        self.report(loaded)
