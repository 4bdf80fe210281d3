"""Runs the readers' work in a child process, within a run's limits."""

from pathlib import Path

from django.conf import settings

from workspace.lakehouse import space
from workspace.lakehouse.launcher import Progress, Reply, Request
from workspace.lakehouse.readers import process


def ask(
    request: Request[Progress, Reply], label: str, folder: Path, progress: Progress = lambda stage, share: None
) -> Reply:
    """`folder` is where the child writes."""
    space.require_room(folder)
    allowance = process.Allowance(settings.NEKT_RUN_SECONDS, settings.NEKT_RUN_MEMORY_MB, "NEKT_RUN")
    reply = process.ask(request, label, allowance, progress, lambda: space.require_room(folder))
    space.require_room(folder)
    return reply
