from typing import Any

from django.core.management import CommandError

from workspace.management.base import WorkspaceCommand
from workspace.words import counted


class Command(WorkspaceCommand):
    help = "Check the installation and the stored data, and give a remedy for each fault."

    def start(self, **options: Any) -> None:
        """Unlike other commands, it prepares nothing: that would create a workspace, or hide a fault."""
        from workspace import doctor

        faults = 0
        for name, finding in doctor.examine():
            self.stdout.write(f"{finding.verdict:7}{name:14}{finding.text}")
            if finding.remedy:
                self.stdout.write(f"{'':21}Remedy: {finding.remedy}")
                faults += 1
            self.stdout.flush()
        if faults:
            raise CommandError(f"Found {counted(faults, 'fault')}.")
