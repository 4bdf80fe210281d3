from argparse import ArgumentParser
from typing import Any

from workspace import access
from workspace.access import Principal
from workspace.access.impact import Watch
from workspace.actions import grants
from workspace.actions.base import change
from workspace.management.base import WorkspaceCommand, add_holder_arguments, get_holder


class Command(WorkspaceCommand):
    help = "Remove a grant, and print the access that remains."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_holder_arguments(parser)

    def run(self, actor: Principal, **options: Any) -> None:
        resource, holder = access.get_resource(actor, options["resource"]), get_holder(actor, options)
        with change(actor) as actor:
            watch = Watch.grant(resource, holder)
            grants.revoke(actor, resource, holder)
            impact = watch.impact()
        self.stdout.write(f"Revoked the grant of {holder} on {resource}.")
        for effect in impact.effects:
            for reason in effect.after.reasons + effect.inside:
                self.stdout.write(f"{effect.user} still has {reason}.")
        for entry in impact.stale:
            state = "no longer reads" if actor.workspace.strict_scopes else "still reads"
            self.stdout.write(
                f"Scoped token {entry.token} of {entry.token.user} is stale, and {state} {entry.table}."
            )
