r"""Rows on their way from a database, in the text format of PostgreSQL's COPY.

A row is a line, tabs part its values, `\N` is null, and a backslash escapes. No value holds a line end or needs quotes,
so the file can be read in parallel with no guessing. Each line starts with a spare field, so that none is blank.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from workspace.lakehouse.launcher import Progress
from workspace.lakehouse.readers.job import file_literal

NULL = b"\\N"
_BATCH_BYTES = 4 * 2**20
_BUFFER_BYTES = 4 * 2**20
_ESCAPES = {"t": 9, "n": 10, "r": 13, "b": 8, "f": 12, "v": 11, "0": 0}


@dataclass(frozen=True)
class Spool:
    path: Path
    rows: int
    size: int
    longest: int
    digest: str

    def relation(self, width: int) -> str:
        """Its columns are c0, c1 and so on."""
        names = [f"c{at}" for at in range(width)]
        if not self.rows:
            return f"(SELECT {', '.join(f'NULL::VARCHAR AS {name}' for name in names)} LIMIT 0)"
        columns = ", ".join(f"{name}: 'VARCHAR'" for name in ["spare", *names])
        line = max(self.longest + 16, 2**18)
        return (
            f"read_csv({file_literal(self.path)}, columns = {{{columns}}}, auto_detect = false, header = false, "
            r"delim = '\t', quote = '', escape = '', new_line = '\n', nullstr = '\N', hive_partitioning = false, "
            f"max_line_size = {line}, buffer_size = {max(_BUFFER_BYTES, 2 * line)})"
        )


def write(lines: Iterable[bytes], path: Path, expected_rows: int, progress: Progress) -> Spool:
    digest, batch = hashlib.sha256(), bytearray()
    rows = longest = 0
    with path.open("wb") as file:
        for rows, line in enumerate(lines, 1):
            batch += line
            if len(line) > longest:
                longest = len(line)
            if len(batch) > _BATCH_BYTES:
                digest.update(batch)
                file.write(batch)
                batch.clear()
                progress(f"Read {rows:,} rows", rows / expected_rows if rows < expected_rows else None)
        digest.update(batch)
        file.write(batch)
        return Spool(path, rows, file.tell(), longest, digest.hexdigest())


def escape(value: bytes) -> bytes:
    value = value.replace(b"\\", b"\\\\").replace(b"\0", b"\\0")
    return value.replace(b"\t", b"\\t").replace(b"\n", b"\\n").replace(b"\r", b"\\r")


def unescaped(column: str) -> str:
    """SQL for a spooled value's own text."""
    piece = "piece"
    for letter, code in _ESCAPES.items():
        piece = rf"replace({piece}, '\{letter}', chr({code}))"
    pieces = rf"list_transform(string_split({column}, '\\'), lambda piece: {piece})"
    return rf"CASE WHEN contains({column}, '\') THEN array_to_string({pieces}, '\') ELSE {column} END"
