"""Saving and deleting pipelines."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass

from django.utils.text import slugify

from workspace import access
from workspace.access import Principal
from workspace.access import pipelines as rules
from workspace.errors import Invalid, NotFound
from workspace.lakehouse import names
from workspace.models import Level, Table, Volume
from workspace.models.pipelines import End, Pipeline, Run, Version, VolumeInput

from . import catalog, dataflow, runs, schedules, trash, triggers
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
    after: list[str] | None = None  # what starts it by succeeding. None keeps what the pipeline has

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


def _may_write(pipeline: Pipeline, table: Table) -> bool:
    if table.pk is None:
        return True
    writer = dataflow.writers(table).first()
    return writer == pipeline or not (writer or table.version or dataflow.is_synced(table))


def _further_output(actor: Principal, pipeline: Pipeline, draft: Draft, name: str) -> Table:
    rules.require_create(actor, catalog.layer_to_write(actor, name.partition(".")[0]))
    if not _may_write(pipeline, catalog.table_to_write(actor, name)):
        raise Invalid(
            f"The code saves to {name}, which already exists and is not this pipeline's: its output is "
            f"{draft.output}, and any new table that it saves to."
        )
    return catalog.ensure_table(actor, name)


def _require_own_output(pipeline: Pipeline, table: Table) -> None:
    if not _may_write(pipeline, table):
        raise Invalid(f"{table} already exists, and is not this pipeline's output. Choose a new table name.")


def _cancel_runs(pipeline: Pipeline, because: str) -> None:
    for run in Run.objects.active().filter(pipeline=pipeline):
        runs.end(run, Run.Status.CANCELED, f"Canceled, because {because}.")


def _install(
    actor: Principal, pipeline: Pipeline, version: Version, ends: list[End], volumes: list[VolumeInput]
) -> None:
    version.pipeline = pipeline
    version.save()
    for end in ends:
        end.version = version
        if actor.user and end.table:
            end.rule = access.rule_of(actor, end.table)
    End.objects.bulk_create(ends)
    for one in volumes:
        one.version = version
    VolumeInput.objects.bulk_create(volumes)
    pipeline.current, pipeline.retries, pipeline.failure_told = version, 0, False
    pipeline.save()
    _cancel_runs(pipeline, f"{runs.who(actor)} saved new code")


def save(
    actor: Principal,
    draft: Draft,
    version: Version,
    inputs: list[Table],
    further_outputs: Sequence[str] = (),
    volumes: Sequence[Volume] = (),
) -> Pipeline:
    """Make the checked, unsaved `version` the pipeline's code, and the actor its author."""
    with change(actor) as actor:
        pipeline = pipeline_to_save(actor, draft)
        if Table.objects.filter(pk__in=[table.pk for table in inputs]).count() < len(inputs):
            raise NotFound("An input table was not found.")
        resources: list[Table | Volume] = [*inputs, *volumes]
        for resource in resources:
            access.require_level(actor, resource, Level.VIEWER)
        if Volume.objects.filter(pk__in=[volume.pk for volume in volumes]).count() < len(volumes):
            raise NotFound("A volume was not found.")
        output = catalog.ensure_table(actor, draft.output)
        further = [_further_output(actor, pipeline, draft, name) for name in further_outputs]
        action = "pipeline.update" if pipeline.pk else "pipeline.create"
        pipeline.save()
        for table in (output, *further):
            dataflow.refuse_cycle(pipeline, inputs, table)
        triggers.apply(actor, pipeline, draft.after)
        if not (pipeline.schedule or pipeline.triggers.exists()):
            pipeline.owed_since = None
        version.author = actor.user
        tables = [*inputs, output]
        ends = [End(table=table, layer=table.layer, name=str(table), is_output=table == output) for table in tables]
        ends += [End(table=one, layer=one.layer, name=str(one), is_output=True, is_further=True) for one in further]
        read = [VolumeInput(volume=volume, layer=volume.layer, name=str(volume)) for volume in volumes]
        _install(actor, pipeline, version, ends, read)
        detail = {
            "inputs": [str(one) for one in (*inputs, *volumes)],
            "output": ", ".join(map(str, [output, *further])),
        }
        record(actor, action, pipeline, kind=version.kind, schedule=pipeline.schedule, **detail)
        return rules.get_pipeline(actor, pipeline.slug)


def restore_version(actor: Principal, name: str, number: int | None = None) -> Pipeline:
    """Save earlier code again as the newest: by default, that before the current. It keeps its own tables.

    The actor becomes its author. The operator, who is no member, leaves it to the author that it had.
    """
    with change(actor) as actor:
        pipeline = rules.get_pipeline(actor, name)
        rules.require_edit(actor, pipeline)
        count = rules.versions(actor, pipeline).count()
        if number is None and count == 1:
            raise Invalid(f"{pipeline.name} has no earlier version.")
        number = count - 1 if number is None else number
        old = rules.get_version(actor, pipeline, number)
        if number == count:
            raise Invalid(f"Version {number} is the current version of {pipeline.name}.")
        ends = []
        for end in old.ends.all():
            if (table := end.live_table) is None:
                raise Invalid(f"Version {number} uses {end}, which was deleted.")
            if end.is_output:
                access.require_level(actor, table.layer, Level.EDITOR)
            ends.append(
                End(
                    table=table,
                    layer=table.layer,
                    name=end.name,
                    is_output=end.is_output,
                    is_further=end.is_further,
                    rule=end.rule,
                )
            )
        volumes = []
        for one in old.volumes.all():
            if one.volume is None or one.volume.in_trash:
                raise Invalid(f"Version {number} uses {one}, which was deleted.")
            volumes.append(VolumeInput(volume=one.volume, layer=one.volume.layer, name=one.name))
        dataflow.require_fits(pipeline, ends)
        version = Version(kind=old.kind, code=old.code, dialect=old.dialect, sql=old.sql, declared=old.declared)
        version.author, version.mode, version.merge_keys = actor.user or old.author, old.mode, old.merge_keys
        _install(actor, pipeline, version, ends, volumes)
        record(actor, "pipeline.restore", pipeline, version=number, author=str(version.author or ""))
        return rules.get_pipeline(actor, pipeline.slug)


def delete(actor: Principal, name: str, for_good: bool = False) -> None:
    """It goes to the trash with its runs. Its output table stays."""
    with change(actor) as actor:
        pipeline = rules.get_pipeline(actor, name)
        rules.require_delete(actor, pipeline)
        _cancel_runs(pipeline, f"{runs.who(actor)} deleted the pipeline")
        trash.put(actor, pipeline, for_good)
