import signal
import sys
import time
from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.db import connection

from workspace.access import Principal
from workspace.errors import Invalid
from workspace.management.base import WorkspaceCommand
from workspace.pipelines import service
from workspace.sources import service as sources


class Command(WorkspaceCommand):
    help = "Run pipelines, syncs and their schedules, without serving anything."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--slots", type=int, default=settings.NEKT_RUN_SLOTS or 2, help="how many runs at once")

    def run(self, actor: Principal, **options: Any) -> None:
        if options["slots"] < 1:
            raise Invalid("--slots must be at least 1.")
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
        connection.close()
        with service.running(options["slots"]), sources.running(options["slots"]):
            self.stdout.write(f"Working on pipelines, {options['slots']} at a time.")
            self.stdout.flush()
            while True:
                time.sleep(3600)
