"""Whether a stored file is still what was written."""

from pathlib import Path

from workspace.errors import Invalid

from . import parquet, storage


def at_a_glance(path: Path, size: int) -> str | None:
    """What is wrong with the file, as far as can be told without reading it."""
    try:
        found = path.stat().st_size
    except FileNotFoundError:
        return "is missing"
    return None if found == size else f"has {found:,} bytes where {size:,} were written"


def on_reading(path: Path, size: int, checksum: str, rows: int | None = None) -> str | None:
    """`rows` is for a Parquet file. One that has no checksum yet must at least open, and have that many."""
    try:
        if fault := at_a_glance(path, size):
            return fault
        if checksum:
            return None if storage.checksum(path) == checksum else "does not match its checksum"
        if rows is not None and parquet.shape(path).row_count != rows:
            return "does not have the rows that were written"
    except Invalid:
        return "is not readable as Parquet"
    except OSError as error:
        return f"cannot be read: {error.strerror}"
    return None
