"""How much of the past is kept, and how much one run may write."""

from .environment import number

NEKT_HISTORY_DAYS = number("NEKT_HISTORY_DAYS", 7, minimum=0)
NEKT_HISTORY_MB = number("NEKT_HISTORY_MB", 20_480, minimum=0)
NEKT_TRASH_DAYS = number("NEKT_TRASH_DAYS", 30, minimum=0)
NEKT_SLICE_MB = number("NEKT_SLICE_MB", 20_480)
NEKT_OUTPUT_MB = number("NEKT_OUTPUT_MB", 20_480)
