"""Parquet files, alone or as the parts of one table."""

import os
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from workspace.errors import Invalid
from workspace.lakehouse import names
from workspace.lakehouse.names import literal, quote

from .job import Column, Job, Source, file_literal
from .orders import ReadTable

_ORIGIN = "__nekt_part"


def read(job: Job, parts: dict[PurePosixPath, Path], name: str) -> Source:
    for part, path in parts.items():
        with path.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - 4))
            if file.read() != b"PAR1":
                raise Invalid(f"{part if len(parts) > 1 else 'It'} is cut off, or is not a Parquet file.")
    files = ", ".join(map(file_literal, parts.values()))
    relation = f"read_parquet([{files}], union_by_name = true, hive_partitioning = false"
    stored = list(job.types(f"FROM {relation})"))
    columns = [Column(column, quote(column), typed=True) for column in stored]
    if len(parts) > 1:
        _compare(job, parts, set(stored))
    # Folders named like `year=2026` hold a column. It is text, and is typed as a CSV file's would be.
    partitions: dict[str, dict[Path, str]] = {}
    for part, path in parts.items():
        for key, equals, value in (folder.partition("=") for folder in part.parent.parts):
            if equals and value not in ("__HIVE_DEFAULT_PARTITION__", "NULL"):
                partitions.setdefault(unquote(key), {})[path] = unquote(value)
    for key, values in partitions.items():
        if names.key(key) not in map(names.key, stored):
            pairs = ", ".join(f"{literal(str(path))}: {literal(value)}" for path, value in values.items())
            columns.append(Column(key, f"(MAP {{{pairs}}})[{_ORIGIN}]"))
    relation += f", filename = '{_ORIGIN}')" if partitions else ")"
    return Source(relation, columns, ReadTable(name, settings={"format": "Parquet"}), exact=True)


def _compare(job: Job, parts: dict[PurePosixPath, Path], every: set[str]) -> None:
    """Parts may lack a column that was added later. Files that share few columns are different tables."""
    for part, path in parts.items():
        own = job.types(f"FROM read_parquet({file_literal(path)}, hive_partitioning = false)")
        lacking = sorted(name for name in every if names.key(name) not in map(names.key, own))
        if 2 * len(lacking) > len(every):
            raise Invalid(
                f"Its files are not parts of one table: {part} lacks {', '.join(lacking[:10])}. "
                "Name one in --pick, or load them all as a layer."
            )
        if lacking:
            job.warn(f"Some of its files lack the columns {', '.join(lacking[:10])}, which are null there.")
