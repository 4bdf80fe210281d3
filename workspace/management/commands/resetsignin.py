from argparse import ArgumentParser
from typing import Any

from workspace import access
from workspace.access import Principal
from workspace.actions import second_factor, sign_in
from workspace.actions.base import locked
from workspace.errors import Invalid
from workspace.management.base import WorkspaceCommand


class Command(WorkspaceCommand):
    help = "Remove a member's second factor, or their tie to an account at the identity provider."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("email")
        parser.add_argument("--second-factor", action="store_true")
        parser.add_argument("--sso", action="store_true")

    def run(self, actor: Principal, **options: Any) -> None:
        if not (options["second_factor"] or options["sso"]):
            raise Invalid("Say what to reset: --second-factor, --sso or both.")
        user = access.get_member(actor, options["email"])
        with locked():
            if options["second_factor"]:
                second_factor.reset(actor, user)
            if options["sso"]:
                sign_in.untie(actor, user)
        self.stdout.write(f"The sign-in of {user} is reset.")
