from argparse import ArgumentParser
from typing import Any

from workspace import access
from workspace.access import Principal, limits, trash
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
        impact = previews.set_grant(resource, holder, Level.NONE).make(actor)
        self.stdout.write(
            f"Revoked the grant of {holder} on {resource}{', in the trash' if resource.in_trash else ''}."
        )
        for effect in impact.effects:
            for reason in effect.remains:
                self.stdout.write(f"{effect.user} still has {reason}.")
                if found := limits.of_reason(actor, effect.after, reason):
                    self.stdout.write(f"  {' '.join(found.sentences(reason.through))}")
        self.write_impact(actor, impact)
