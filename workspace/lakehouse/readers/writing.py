"""Writes a query's rows as the Parquet files of one table."""

from pathlib import Path

from workspace.lakehouse.names import literal

from .job import Job, file_literal


def write_parts(job: Job, stage: str, query: str, row_group: int, part_bytes: int) -> list[tuple[Path, int]]:
    """Each file with its count of rows, in the query's order. There is at least one."""
    options = f"ROW_GROUP_SIZE {row_group}, FILE_SIZE_BYTES {part_bytes}, PRESERVE_ORDER true, OVERWRITE true"
    folder = job.scratch()
    with job.stage(stage):
        job.rows(f"COPY ({query}) TO {literal(str(folder))} (FORMAT parquet, {options})")
    paths = sorted(folder.iterdir(), key=lambda path: int(path.stem.rpartition("_")[2]))
    parts = [
        (path, job.rows(f"SELECT num_rows FROM parquet_file_metadata({file_literal(path)})")[0][0]) for path in paths
    ]
    return [part for part in parts if part[1]] or parts[:1]


def row_group_like(job: Job, path: Path) -> int | None:
    """Rows per row group, if the file has several: they were sized so that one fits in memory."""
    groups = f"SELECT num_rows, num_row_groups FROM parquet_file_metadata({file_literal(path)})"
    [(rows, count)] = job.rows(groups)
    return rows // (count - 1) if count > 1 else None
