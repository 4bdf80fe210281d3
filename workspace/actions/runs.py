"""The life of a run: queued, running, ended. Each step holds the workspace's lock."""

import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from django.conf import settings
from django.utils import timezone

from workspace.access import Principal
from workspace.access import pipelines as rules
from workspace.errors import Canceled, Invalid
from workspace.models import Table
from workspace.models.pipelines import Pipeline, Run
from workspace.words import counted

from . import catalog, endings, triggers, versions
from .base import change, locked, record


def who(actor: Principal) -> str:
    return actor.user.email if actor.user else "the operator"


def enqueue(pipeline: Pipeline, started_by: str) -> tuple[Run, bool]:
    """Inside a change: a new run, or the one under way. Also whether it is new."""
    if active := Run.objects.active().filter(pipeline=pipeline).first():
        return active, False
    run = Run.objects.create(pipeline=pipeline, version=pipeline.version, started_by=started_by)
    old = list(pipeline.runs.values_list("pk", flat=True)[settings.NEKT_RUN_HISTORY :])
    pipeline.runs.filter(pk__in=old).delete()
    return run, True


def enqueue_wanted() -> None:
    """Inside a change: a run for each pipeline whose upstream has changed, or whose retry is due."""
    for pipeline in triggers.ready(list(Pipeline.objects.filter(wanted_at__lte=timezone.now()))):
        enqueue(pipeline, pipeline.wanted_by)


def start(actor: Principal, name: str) -> tuple[Run, bool]:
    with change(actor) as actor:
        pipeline = rules.get_pipeline(actor, name)
        rules.require_run(actor, pipeline)
        run, is_new = enqueue(pipeline, who(actor))
        if is_new:
            record(actor, "pipeline.start", pipeline, run=str(run))
    return run, is_new


def cancel(actor: Principal, name: str, run_id: str) -> Run:
    """The run ends here and now, so it can no longer publish. Its worker notices, and stops the work."""
    with change(actor) as actor:
        pipeline = rules.get_pipeline(actor, name)
        run = rules.get_run(actor, pipeline, run_id)
        rules.require_run(actor, pipeline)
        if not end(run, Run.Status.CANCELED, f"Canceled by {who(actor)}."):
            raise Invalid(f"The run has already ended: its status is {run.status}.")
        if run.status == Run.Status.QUEUED:  # or whatever wanted it would queue another
            endings.began(pipeline)
        record(actor, "pipeline.cancel", pipeline, run=str(run))
    run.refresh_from_db()
    return run


def begin(run: Run) -> bool:
    """Whether the run was still waiting."""
    with locked():
        waiting = Run.objects.filter(pk=run.pk, status=Run.Status.QUEUED)
        if not waiting.update(status=Run.Status.RUNNING, started_at=timezone.now()):
            return False
        endings.began(Pipeline.with_trash.get(pk=run.pipeline_id))
    return True


def end(run: Run, status: Run.Status, outcome: str, rows: int | None = None) -> bool:
    """Whether the run was still active. The first ending stands."""
    with locked():
        active = Run.objects.active().filter(pk=run.pk)
        return bool(active.update(status=status, outcome=outcome, rows_written=rows, ended_at=timezone.now()))


def fail(run: Run, cause: str, is_passing: bool) -> None:
    with locked():
        if Run.objects.active().filter(pk=run.pk).exists():
            pipeline = Pipeline.with_trash.get(pk=run.pipeline_id)
            end(run, Run.Status.FAILED, cause + endings.failed(pipeline, run, cause, is_passing))
            enqueue_wanted()


class Result(NamedTuple):
    """What a run wrote for one of its outputs."""

    table: Table
    contents: versions.Contents
    rows: int
    replacing: uuid.UUID | None = catalog.ANY_VERSION


def succeed_with_all(run: Run, results: Sequence[Result]) -> None:
    """The tables switch and the run succeeds in one transaction, if the author still has the access."""
    with locked():
        tables = Table.with_trash.select_related("layer").in_bulk([result.table.pk for result in results])
        written = [f"{counted(one.rows, 'row')} to {tables.get(one.table.pk, one.table)}" for one in results]
        if not end(run, Run.Status.SUCCESS, f"Wrote {', '.join(written)}.", sum(one.rows for one in results)):
            raise Canceled("The run was canceled.")
        author, _, _ = rules.as_author(run.version_id)
        for result in results:
            table = tables[result.table.pk]
            if result.replacing is not catalog.ANY_VERSION and table.version != result.replacing:
                raise versions.changed_meanwhile(table)
            versions.publish(author, table, result.contents, versions.How.PIPELINE)
        pipeline = Pipeline.objects.get(pk=run.pipeline_id)
        pipeline.owed_since = pipeline.wanted_at
        pipeline.save(update_fields=["owed_since"])
        endings.succeeded(pipeline)
        triggers.announce(pipeline)
        enqueue_wanted()


def succeed_with(
    run: Run, contents: versions.Contents, rows: int, replacing: uuid.UUID | None = catalog.ANY_VERSION
) -> None:
    """As `succeed_with_all`, for the one output."""
    _, _, output = rules.as_author(run.version_id)
    succeed_with_all(run, [Result(output, contents, rows, replacing)])


def succeed(run: Run, staged: Path, rows: int, replacing: uuid.UUID | None = catalog.ANY_VERSION) -> None:
    """As `succeed_with`, for an output that is one staged file."""
    succeed_with(run, versions.of_file(staged), rows, replacing)
