"""What must hold among the pipelines that are not in the trash: one writer for each table, and no cycle."""

from collections import defaultdict

from django.db.models import QuerySet
from django.utils import timezone

from workspace.errors import Invalid
from workspace.models import Table
from workspace.models.pipelines import End, Pipeline
from workspace.models.sources import SourceTable

from .cron import next_time


def writers(table: Table) -> QuerySet[Pipeline]:
    """Hidden ones too, so never show them."""
    return Pipeline.objects.filter(current__ends__table=table, current__ends__is_output=True)


def is_synced(table: Table) -> bool:
    return SourceTable.objects.filter(table=table).exists()


def refuse_cycle(pipeline: Pipeline, inputs: list[Table], output: Table) -> None:
    """The way round may lead through hidden pipelines, so only its two ends are named."""
    ends = End.objects.filter(version__current_of__isnull=False, version__pipeline__deletion=None, table__isnull=False)
    readers, written = defaultdict(list), defaultdict(list)
    for version, table, is_output in ends.exclude(version__pipeline=pipeline).values_list(
        "version", "table", "is_output"
    ):
        if is_output:
            written[version].append(table)
        else:
            readers[table].append(version)
    downstream, frontier = set(), {output.pk}
    while frontier:
        downstream |= frontier
        frontier = {made for table in frontier for version in readers[table] for made in written[version]} - downstream
    for one in inputs:
        if one.pk in downstream:
            how = "is its own output" if one == output else f"is made from its output {output}"
            raise Invalid(f"This would be a cycle: the pipeline's input {one} {how}.")


def require_fits(pipeline: Pipeline, ends: list[End]) -> None:
    """For code that was saved earlier: other pipelines may have come since."""
    inputs = [end.table for end in ends if end.table and not end.is_output]
    for output in [end.table for end in ends if end.table and end.is_output]:
        if writers(output).exclude(pk=pipeline.pk).exists():
            raise Invalid(f"{output} has become the output of another pipeline.")
        if is_synced(output):
            raise Invalid(f"{output} has become a synced table.")
        refuse_cycle(pipeline, inputs, output)


def resume(pipeline: Pipeline) -> None:
    """For one that comes back from the trash. The times that it missed there give no run."""
    require_fits(pipeline, list(pipeline.version.ends.all()))
    if pipeline.schedule:
        pipeline.next_run_at = next_time(pipeline.schedule, pipeline.timezone, timezone.now())
    pipeline.wanted_at, pipeline.wanted_by, pipeline.owed_since = None, "", None
    pipeline.save(update_fields=["next_run_at", "wanted_at", "wanted_by", "owed_since"])
