from argparse import ArgumentParser
from typing import Any

from workspace.access import Principal
from workspace.access import trash as rules
from workspace.actions import trash

from ._changes import ChangeCommand, moment


class Command(ChangeCommand):
    help = "List what is in the trash."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--empty", action="store_true", help="delete all of it for good")

    def run(self, actor: Principal, **options: Any) -> None:
        if options["empty"]:
            return self.stdout.write(f"Emptied the trash. Entries deleted for good: {trash.empty(actor):,}.")
        rows = [["KIND", "NAME", "DELETED", "BY", "KEPT UNTIL", "ID"]]
        for entry in rules.entries(rules.deletions(actor)):
            one = entry.deletion
            rows.append([one.kind, entry.name, moment(one.at), one.who, moment(one.kept_until), str(one.pk)])
        self.write_table(rows)
