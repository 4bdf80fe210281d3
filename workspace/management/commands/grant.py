from argparse import ArgumentParser
from typing import Any

from workspace import access
from workspace.access import Principal
from workspace.actions import grants
from workspace.management.base import WorkspaceCommand, add_holder_arguments


class Command(WorkspaceCommand):
    help = "Give a user or a group a level on a layer, table or volume."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("level", type=str.lower, choices=["viewer", "editor", "manager"])
        add_holder_arguments(parser)

    def run(self, actor: Principal, **options: Any) -> None:
        resource = access.get_resource(actor, options["resource"])
        holder = access.get_holder(actor, options["user"], options["group"])
        level = grants.parse_level(options["level"])
        grants.set_grant(actor, resource, holder, level)
        self.stdout.write(f"Granted {level.label} on {resource} to {holder}.")
