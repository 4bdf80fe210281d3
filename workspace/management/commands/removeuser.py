from argparse import ArgumentParser
from typing import Any

from workspace import access
from workspace.access import Principal
from workspace.actions import members
from workspace.management.base import WorkspaceCommand


class Command(WorkspaceCommand):
    help = "Deactivate a member, and revoke their tokens."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("email")

    def run(self, actor: Principal, **options: Any) -> None:
        user = access.get_member(actor, options["email"])
        members.set_active(actor, user, False)
        self.stdout.write(f"Deactivated {user}.")
