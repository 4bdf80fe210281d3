"""How a table's rows are spread over files: few enough to scan quickly, small enough to rewrite cheaply."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from .space import MB

TINY_BYTES = 64 * 1024  # an append rewrites a last file that is smaller, rather than adding one


class Piece(NamedTuple):
    """One file of a version."""

    path: Path
    size: int
    loose: bool  # small, and left by an append


def part_bytes(table_bytes: int) -> int:
    """The size at which a new file is begun."""
    return min(max(table_bytes // 64, 8 * MB), 256 * MB)


def is_small(size: int, table_bytes: int) -> bool:
    return size < part_bytes(table_bytes) // 2


def packed(loose: Sequence[bool]) -> int:
    """How many files, from the first, a native copy holds. Appends then leave the copy valid."""
    firm = [at for at, is_loose in enumerate(loose) if not is_loose]
    return firm[-1] + 1 if firm else len(loose)


def to_compact(pieces: Sequence[Piece]) -> slice | None:
    """The next run of loose files that is worth merging.

    At the table's end, a file joins only once those after it have grown to half its size. So a row is
    rewritten a few times, not once for each append.
    """
    table_bytes, end = sum(piece.size for piece in pieces), 0
    for loose, group in groupby(pieces, key=lambda piece: piece.loose):
        sizes = [piece.size for piece in group]
        end += len(sizes)
        if not loose:
            continue
        count = len(sizes)
        if end == len(pieces) and is_small(sum(sizes), table_bytes):
            joining = (n for n in range(len(sizes), 1, -1) if sizes[-n] <= 2 * sum(sizes[-n + 1 :]))
            count = next(joining, 1)
        if count > 1:
            return slice(end - count, end)
    return None
