"""Saving and deleting pipelines."""

import secrets
from collections import defaultdict
from dataclasses import dataclass

from django.utils.text import slugify

from workspace import access
from workspace.access import Principal
from workspace.access import pipelines as rules
from workspace.errors import Invalid, NotFound
from workspace.lakehouse import names
from workspace.models import Level, Table
from workspace.models.pipelines import End, Pipeline, Run, Version

from . import catalog, runs, schedules
from .base import change, clean_line, record


@dataclass(frozen=True)
class Draft:
    """What to save, apart from the code."""

    name: str
    output_layer: str
    output_table: str
    schedule: str | None = None  # None keeps what the pipeline has
    timezone: str | None = None
    replace: bool = False  # the pipeline that has this name, or this slug
    slug: str | None = None  # the pipeline to change, which may get a new name

    @property
    def output(self) -> str:
        layer = names.clean(self.output_layer.strip().strip('"`'), "layer")
        qualifier, table = names.split_table(self.output_table)
        if qualifier and names.key(qualifier) != names.key(layer):
            raise Invalid(f"The output table {self.output_table[:200]!r} is not in the layer {layer}.")
        return f"{layer}.{names.clean(table, 'table')}"


def pipeline_to_save(actor: Principal, draft: Draft) -> Pipeline:
    """The pipeline as the draft would leave it, unsaved. Call it early, to refuse before checking code."""
    access.require_writable(actor)
    rules.require_create(actor, catalog.layer_to_write(actor, draft.output.partition(".")[0]))
    name = clean_line(draft.name, "A pipeline's name", 100)
    try:
        pipeline = rules.get_pipeline(actor, draft.slug or name)
    except NotFound:
        if draft.slug:
            raise
        pipeline = Pipeline(slug=f"{slugify(name)[:60] or 'pipeline'}-{secrets.token_hex(4)}", name=name)
    if pipeline.pk:
        if not (draft.replace or draft.slug):
            raise Invalid(f"There is already a pipeline named {name!r}. Use another name, or replace it.")
        rules.require_edit(actor, pipeline)
    if draft.slug and name != pipeline.name:
        if rules.pipelines(actor).filter(key=names.key(name)).exclude(pk=pipeline.pk).exists():
            raise Invalid(f"There is already a pipeline named {name!r}.")
        pipeline.name = name
    pipeline.key = names.key(pipeline.name)
    schedules.apply(pipeline, draft.schedule, draft.timezone)
    _require_own_output(pipeline, catalog.table_to_write(actor, draft.output))
    return pipeline


def _require_own_output(pipeline: Pipeline, table: Table) -> None:
    if table.pk is None:
        return
    writer = Pipeline.objects.filter(current__ends__table=table, current__ends__is_output=True).first()
    if writer != pipeline and (writer or table.version):
        raise Invalid(f"{table} already exists, and is not this pipeline's output. Choose a new table name.")


def _refuse_cycle(pipeline: Pipeline, inputs: list[Table], output: Table) -> None:
    """The way round may lead through hidden pipelines, so only its two ends are named."""
    ends = End.objects.filter(version__current_of__isnull=False, table__isnull=False)
    readers, written = defaultdict(list), {}
    for version, table, is_output in ends.exclude(version__pipeline=pipeline).values_list(
        "version", "table", "is_output"
    ):
        if is_output:
            written[version] = table
        else:
            readers[table].append(version)
    downstream, frontier = set(), {output.pk}
    while frontier:
        downstream |= frontier
        frontier = {written[v] for table in frontier for v in readers[table] if v in written} - downstream
    for one in inputs:
        if one.pk in downstream:
            how = "is its own output" if one == output else f"is made from its output {output}"
            raise Invalid(f"This would be a cycle: the pipeline's input {one} {how}.")


def save(actor: Principal, draft: Draft, version: Version, inputs: list[Table]) -> Pipeline:
    """Make the checked, unsaved `version` the pipeline's code, and the actor its author."""
    with change(actor) as actor:
        pipeline = pipeline_to_save(actor, draft)
        if Table.objects.filter(pk__in=[table.pk for table in inputs]).count() < len(inputs):
            raise NotFound("An input table was not found.")
        for table in inputs:
            access.require_level(actor, table, Level.VIEWER)
        output = catalog.ensure_table(actor, draft.output)
        action = "pipeline.update" if pipeline.pk else "pipeline.create"
        pipeline.save()
        _refuse_cycle(pipeline, inputs, output)
        version.pipeline, version.author = pipeline, actor.user
        version.save()
        End.objects.bulk_create(
            End(version=version, table=table, layer=table.layer, name=str(table), is_output=table == output)
            for table in [*inputs, output]
        )
        pipeline.current = version
        pipeline.save()
        for run in Run.objects.active().filter(pipeline=pipeline):
            runs.end(run, Run.Status.CANCELED, f"Canceled, because {runs.who(actor)} saved new code.")
        detail = {"inputs": [str(table) for table in inputs], "output": str(output)}
        record(actor, action, pipeline, kind=version.kind, schedule=pipeline.schedule, **detail)
        return rules.get_pipeline(actor, pipeline.slug)


def delete(actor: Principal, name: str) -> None:
    """Its runs go with it. Its output table stays."""
    with change(actor) as actor:
        pipeline = rules.get_pipeline(actor, name)
        rules.require_delete(actor, pipeline)
        record(actor, "pipeline.delete", pipeline)
        pipeline.delete()
