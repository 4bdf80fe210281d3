from argparse import ArgumentParser
from typing import Any

from workspace.access import Principal
from workspace.actions import sign_in
from workspace.actions.base import locked
from workspace.management.base import WorkspaceCommand


class Command(WorkspaceCommand):
    help = "Print a new secret with which an identity provider uses SCIM."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--name", default="Identity provider")
        parser.add_argument("--replace", action="store_true", help="revoke all earlier SCIM tokens")

    def run(self, actor: Principal, **options: Any) -> None:
        with locked():
            if options["replace"]:
                for token in sign_in.scim_tokens(actor):
                    sign_in.revoke_scim_token(actor, token.pk)
            _, secret = sign_in.create_scim_token(actor, options["name"])
        self.stdout.write(secret)
