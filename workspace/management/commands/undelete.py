from argparse import ArgumentParser
from typing import Any

from workspace.access import Principal
from workspace.actions import trash

from ._changes import ChangeCommand, add_kind


class Command(ChangeCommand):
    help = "Bring something back from the trash, with its grants."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("resource", help="its name, or the id that the command trash lists")
        parser.add_argument("--as", dest="new_name", metavar="NAME", default="", help="if its own name is taken")
        parser.add_argument("--preview", action="store_true", help="show who would gain access, and change nothing")
        add_kind(parser)

    def run(self, actor: Principal, **options: Any) -> None:
        outcome = trash.undelete(
            actor, options["resource"], options["kind"], options["new_name"], lambda _: not options["preview"]
        )
        self.write_outcome(outcome)
        self.stdout.write(
            f"Undeleted {outcome.name}." if outcome.applied else "This is a preview: nothing was changed."
        )
