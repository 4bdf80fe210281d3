from argparse import ArgumentParser
from typing import Any

from workspace import access
from workspace.access import Principal
from workspace.actions import links
from workspace.management.base import WorkspaceCommand


class Command(WorkspaceCommand):
    help = "Print a single-use link at which a member chooses a new password."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("email")

    def run(self, actor: Principal, **options: Any) -> None:
        self.stdout.write(links.reset_link(actor, access.get_member(actor, options["email"])))
