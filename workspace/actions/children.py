"""Runs the readers' work in a child process, within a run's limits."""

from pathlib import Path
from typing import Any

from django.conf import settings

from workspace.lakehouse import space
from workspace.lakehouse.readers import process
from workspace.lakehouse.readers.orders import Progress


def call(function: str, argument: Any, label: str, folder: Path, progress: Progress) -> Any:
    """`folder` is where the child writes."""
    space.require_room(folder)
    allowance = process.Allowance(settings.NEKT_RUN_SECONDS, settings.NEKT_RUN_MEMORY_MB, "NEKT_RUN")
    result = process.call(function, argument, label, allowance, progress, lambda: space.require_room(folder))
    space.require_room(folder)
    return result
