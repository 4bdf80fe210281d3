from argparse import ArgumentParser
from typing import Any, cast

from workspace import access
from workspace.access import Principal, trash
from workspace.access.people import StaleEntry
from workspace.actions import previews
from workspace.management.base import WorkspaceCommand, add_holder_arguments
from workspace.models import Level


class Command(WorkspaceCommand):
    help = "Remove a grant, and print the access that remains."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_holder_arguments(parser)

    def run(self, actor: Principal, **options: Any) -> None:
        holder = access.get_holder(actor, options["user"], options["group"])
        resource = trash.get_granted(actor, options["resource"], holder)
        impact, _ = previews.set_grant(resource, holder, Level.NONE).attempt(actor, lambda impact: True)
        self.stdout.write(
            f"Revoked the grant of {holder} on {resource}{', in the trash' if resource.in_trash else ''}."
        )
        for effect in impact.effects:
            for reason in effect.remains:
                self.stdout.write(f"{effect.user} still has {reason}.")
        for entry in impact.stale:
            state = "no longer" if actor.workspace.strict_scopes else "still"
            state += f" {cast(StaleEntry, entry).excess}"
            self.stdout.write(f"Scoped token {entry.token} of {entry.token.user} is stale, and {state} {entry.table}.")
