from argparse import ArgumentParser
from typing import Any

from workspace import access
from workspace.access import Principal
from workspace.actions import moves

from ._changes import ChangeCommand


class Command(ChangeCommand):
    help = "Rename a layer, table or volume, or move it to another layer."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("resource", help="raw, raw.orders or raw/contracts")
        parser.add_argument("new", help="a bare name, or a full one such as trusted.orders")
        parser.add_argument("--preview", action="store_true", help="show what would follow, and change nothing")

    def run(self, actor: Principal, **options: Any) -> None:
        resource = access.get_resource(actor, options["resource"])
        outcome = moves.rename(actor, resource, options["new"], lambda _: not options["preview"])
        self.write_outcome(outcome)
        done = f"Renamed {resource} to {outcome.name}."
        self.stdout.write(done if outcome.applied else "This is a preview: nothing was changed.")
