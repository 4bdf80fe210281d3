"""Background runs and the notebook sandbox."""

from .environment import number, text

NEKT_RUN_SLOTS = number("NEKT_RUN_SLOTS", 2, minimum=0)  # runs at once in each server process
NEKT_RUN_RETRIES = number("NEKT_RUN_RETRIES", 3, minimum=0)
NEKT_LATE_MINUTES = number("NEKT_LATE_MINUTES", 15, minimum=0)
NEKT_RUN_HISTORY = number("NEKT_RUN_HISTORY", 200)
NEKT_RUN_LOG_BYTES = number("NEKT_RUN_LOG_BYTES", 200_000, minimum=2000)
NEKT_NOTEBOOK_DISK_MB = number("NEKT_NOTEBOOK_DISK_MB", 2048)
NEKT_BWRAP = text("NEKT_BWRAP")
