from argparse import ArgumentParser
from typing import Any

from workspace.access import Principal
from workspace.actions import previews
from workspace.management.base import WorkspaceCommand
from workspace.models import Plan


class Command(WorkspaceCommand):
    help = "Set the plan. On Starter, every member is Manager on all data."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("plan", type=str.lower, choices=Plan.values)

    def run(self, actor: Principal, **options: Any) -> None:
        impact = previews.set_plan(options["plan"]).make(actor)
        effect = "every member is Manager on all data" if options["plan"] == Plan.STARTER else "grants are enforced"
        self.stdout.write(f"The plan is {options['plan'].title()}: {effect}.")
        self.write_impact(actor, impact)
