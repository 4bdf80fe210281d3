"""Takes a wide table a few columns at a time.

The engine sets memory aside for every step of every expression, and its time to plan a query grows faster than
the number of expressions. Thousands of columns in one query would take minutes and gigabytes for any number of rows.
"""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from workspace.lakehouse.names import literal, quote

from .job import Job, Source, file_literal

BATCH_COLUMNS = 250
LEAST_ROW_GROUP = 2048  # that the engine writes
_T = TypeVar("_T")


def batches(items: Sequence[_T]) -> Iterator[list[_T]]:
    for start in range(0, len(items), BATCH_COLUMNS):
        yield list(items[start : start + BATCH_COLUMNS])


def needs_batches(source: Source) -> bool:
    """Columns that are only copied cost little, however many there are."""
    computed = [column for column in source.columns if column.sql != quote(column.name) or not column.typed]
    return len(computed) > 2 * BATCH_COLUMNS


def by_column(job: Job, rows: str) -> str:
    """The same rows, stored so that reading some of the columns does not parse them all."""
    with job.stage("Reading the columns"):
        return _stored(job, f"FROM {rows}")


def select(job: Job, values: list[str], rows: str) -> str:
    """A query for these values of the rows. Each batch is computed and stored now, and the query joins them."""
    with job.stage("Converting the columns"):
        parts = [_stored(job, f"SELECT {', '.join(batch)} FROM {rows}") for batch in batches(values)]
    return "FROM " + " POSITIONAL JOIN ".join(f"{part} AS part{index}" for index, part in enumerate(parts))


def _stored(job: Job, query: str) -> str:
    path = job.scratch(".parquet")
    # No dictionaries: the writer would keep one in memory for each column, and the file is read only once or twice.
    options = f"FORMAT parquet, ROW_GROUP_SIZE {LEAST_ROW_GROUP}, DICTIONARY_SIZE_LIMIT 0"
    job.rows(f"COPY ({query}) TO {literal(str(path))} ({options})")
    return f"read_parquet({file_literal(path)}, hive_partitioning = false)"
