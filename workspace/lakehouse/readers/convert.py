"""Carries out an order in this process: finds the tables, types them and writes them as Parquet."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import duckdb

from workspace.errors import Invalid, Limit, Refusal, Unavailable
from workspace.lakehouse import layout, names, space
from workspace.lakehouse.names import literal, quote
from workspace.words import first_few

from . import appending, inference, sources, spool, wide, writing
from .job import Found, Job, Source, printable, shown
from .orders import PREVIEW_ROWS, WHOLE, Empty, Order, Progress, ReadTable, Result

ROW_GROUP_BYTES = 32 * 2**20
ROW_GROUP_CELLS = 3_000_000
DISK_FULL = space.FULL


def convert(order: Order, progress: Progress = lambda stage, share: None) -> Result:
    job = Job(order, progress)
    with refusing(job):
        return _convert(job)


@contextmanager
def refusing(job: Job) -> Iterator[None]:
    """Whatever goes wrong in the block becomes a refusal that names the file. The job ends with the block."""
    try:
        with sources.about(job, job.order.label):
            yield
    except (duckdb.Error, OSError, MemoryError) as error:
        refusal = _refusal(job, error)
        raise type(refusal)(printable(str(refusal))) from error
    except Refusal as refusal:
        raise type(refusal)(printable(str(refusal))) from refusal
    finally:
        job.db.close()


def _convert(job: Job) -> Result:
    found = sources.find(job)
    if not found:
        raise Invalid("It is empty: it holds no table.")
    tables = []
    chosen = _chosen(job, found)
    job.has_several_tables = len(chosen) > 1
    # The table's readers may have no right to the names of the other sheets.
    is_unasked = len(chosen) < len(found) and chosen[0].sheet and not job.options.pick
    about_the_choice = [f"Of its {len(found)} sheets, only {shown(chosen[0].name)} was read."] if is_unasked else []
    for one in chosen:
        with sources.about(job, one.label):
            earlier = len(job.warnings)
            source = one.open()
            source.table.name = one.name
            try:
                tables.append(_table(job, source))
            except duckdb.InvalidInputException as fault:
                if not source.fallback:
                    raise
                source.table.questions.clear()
                tables.append(_table(job, source.fallback(str(fault))))
            tables[-1].warnings = about_the_choice + job.warnings_since(earlier)
    if not (job.order.preview or job.order.more_columns):  # with that, another file may have the column
        job.options.require_columns(column["name"] for table in tables for column in table.columns)
    return Result(tables, [one.name for one in found], list(job.warnings), can_be_one_row=found[0].inner)


def _chosen(job: Job, found: list[Found]) -> list[Found]:
    listed = first_few((shown(one.name) for one in found), 20)
    if job.options.pick:
        picked = [one for one in found if names.key(one.name) == names.key(job.options.pick)]
        if len(picked) != 1:
            raise Invalid(f"--pick must name exactly one of its tables, which are {listed}.")
        return picked
    if job.order.every_table or len(found) == 1:
        return found
    first = next((one for one in found if not one.minor), found[0])
    if all(one.sheet for one in found):
        job.warn(f"Of its sheets ({listed}), only {shown(first.name)} was read. For another, set --pick.")
    elif not job.order.preview:
        whole = f" For all of it as one row, set --pick to {WHOLE!r}." if first.inner else ""
        raise Invalid(f"It holds several tables: {listed}. Name one in --pick, or load them all as a layer.{whole}")
    return [first]


def _table(job: Job, source: Source) -> ReadTable:
    table, existing = source.table, job.order.append_to
    if "header_row" not in table.settings:
        _check_options_for_rows(job, table.settings["format"])
    spool.check_width(len(source.columns))
    rows, is_wide = _filled_rows(source), wide.needs_batches(source)
    if is_wide:
        rows = wide.by_column(job, rows)
        source = replace(source, relation=rows)
    outputs = inference.infer(job, source, appending.column_types(job, existing) if existing else {})
    if not outputs:
        raise Empty("It is empty.")
    if existing:
        appending.check_columns(job, existing, [output.column.name for output in outputs])
    if table.questions and not job.order.preview:
        raise Invalid(" ".join(table.questions[:5]))
    # The inner query hides the reader's own column names, which a header might repeat.
    values = [f"{output.sql} AS _{index}" for index, output in enumerate(outputs)]
    if is_wide:
        inner = wide.select(job, values, f"{rows} LIMIT {PREVIEW_ROWS}" if job.order.preview else rows)
    else:
        inner = f"SELECT {', '.join(values)} FROM {rows}"
    titles = ", ".join(quote(output.column.name) for output in outputs)
    query = f"FROM ({inner}) AS t({titles})"
    if job.order.preview:
        with job.stage("Counting the rows"):
            [(table.rows,)] = job.rows(f"SELECT count(*) FROM {rows}")
        first = job.rows(f"SELECT left(COLUMNS(*)::VARCHAR, 200) FROM ({query} LIMIT {PREVIEW_ROWS})")
        table.first_rows = [list(row) for row in first]
    else:
        group = _row_group(job, source)
        if job.order.in_parts and not existing:
            size = layout.part_bytes(job.order.source.stat().st_size)
            paths, counts = zip(*writing.write_parts(job, "Writing the table", query, group, size), strict=True)
            table.path, table.later_paths, table.rows = paths[0], list(paths[1:]), sum(counts)
        else:
            table.path, table.rows = _write(job, "Writing the table", query, group)
        if existing and not job.order.new_rows_only:
            table.path, _ = _write(job, "Adding the rows", appending.query(job, existing, table.path), group)
    table.columns = [
        {"name": o.column.name, "type": kind, "read_as": o.read_as, "description": o.column.description}
        for o, kind in zip(outputs, job.types(query).values(), strict=True)
    ]
    table.inferred = [output.column.name for output in outputs if not output.column.typed]
    if not table.rows and "header_row" in table.settings:
        job.warn("It has a header but no rows.")
    return table


def _check_options_for_rows(job: Job, form: str) -> None:
    """For a format whose rows are not lines. Release 0.1.0 took --skip-footer with any, so that only warns."""
    if job.options.drop_rows:
        raise Invalid(f"It is {form}, and --drop-rows is only for CSV files and sheets.")
    if job.options.skip_footer:
        job.warn(f"It is {form}, and --skip-footer is only for CSV files and sheets. Its last rows were loaded too.")


def _filled_rows(source: Source) -> str:
    """The source's relation, without its rows of nothing but spaces."""
    if source.exact:
        return source.relation
    if wide.needs_batches(source):  # one step in place of thousands, though it cannot stop at the first value
        return f"{source.relation} WHERE trim(concat({', '.join(column.sql for column in source.columns)})) <> ''"
    filled = ", ".join(f"nullif(trim({column.sql}), '')" for column in source.columns)
    return f"{source.relation} WHERE coalesce({filled}) IS NOT NULL"


def _row_group(job: Job, source: Source) -> int:
    """Rows per row group. Each thread holds one in memory, so wide rows get small groups."""
    rows = min(122_880, ROW_GROUP_CELLS // len(source.columns))
    if rows <= wide.LEAST_ROW_GROUP:
        return wide.LEAST_ROW_GROUP
    sizes = " , ".join(f"strlen(({column.sql})::VARCHAR)" for column in source.columns)
    [(width,)] = job.rows(f"SELECT avg(list_sum([{sizes}])) FROM (FROM {source.relation} LIMIT 500)")
    return max(wide.LEAST_ROW_GROUP, min(rows, int(ROW_GROUP_BYTES / (width or 1))))


def _write(job: Job, stage: str, query: str, row_group: int) -> tuple[Path, int]:
    path = job.scratch(".parquet")
    copy = f"COPY ({query}) TO {literal(str(path))} (FORMAT parquet, ROW_GROUP_SIZE {row_group})"
    with job.stage(stage):
        return path, job.rows(copy)[0][0]


def _refusal(job: Job, error: Exception) -> Refusal:
    label = job.order.label
    code = getattr(error, "errno", None)
    if code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or (
        isinstance(error, duckdb.IOException) and re.search("No space left|quota exceeded|too large", str(error))
    ):
        return Unavailable(DISK_FULL)
    if isinstance(error, MemoryError | duckdb.OutOfMemoryException):
        return Limit(f"{label}: Reading it takes more memory than there is.")
    if isinstance(error, OSError):
        return Invalid(f"{label}: It cannot be read: {error.strerror or 'it is damaged'}.")
    cause = re.sub(r"""(["'])/.*?\1|(?<!\S)/\S+""", "the file", str(error).partition("\n")[0])
    return Invalid(f"{label}: It is damaged, or cannot be read: {cause[:300]}")
