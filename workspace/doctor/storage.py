"""The stored tables and files."""

from collections.abc import Iterator

from workspace.actions import integrity

from .findings import Finding, fault, ok

_MOST_NAMED = 20
_REMEDY = "Roll the table back, load or upload it again, or restore a backup."


def files() -> Iterator[Finding]:
    damaged = integrity.damaged()
    for one in damaged[:_MOST_NAMED]:
        yield fault(f"Damaged: {one}.", _REMEDY)
    if len(damaged) > _MOST_NAMED:
        yield fault(
            f"{len(damaged) - _MOST_NAMED:,} more are damaged.", "Check that NEKT_DATA_DIR is the right folder."
        )
    if not damaged:
        yield ok("Every stored file is as it was written.")
