"""The life of a run: queued, running, ended. Each step holds the workspace's lock."""

import uuid
from pathlib import Path

from django.conf import settings
from django.utils import timezone

from workspace.access import Principal
from workspace.access import pipelines as rules
from workspace.errors import Canceled, Invalid
from workspace.models.pipelines import Pipeline, Run

from . import catalog, versions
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
        record(actor, "pipeline.cancel", pipeline, run=str(run))
    run.refresh_from_db()
    return run


def begin(run: Run) -> bool:
    """Whether the run was still waiting."""
    with locked():
        waiting = Run.objects.filter(pk=run.pk, status=Run.Status.QUEUED)
        return bool(waiting.update(status=Run.Status.RUNNING, started_at=timezone.now()))


def end(run: Run, status: Run.Status, outcome: str, rows: int | None = None) -> bool:
    """Whether the run was still active. The first ending stands."""
    with locked():
        active = Run.objects.active().filter(pk=run.pk)
        return bool(active.update(status=status, outcome=outcome, rows_written=rows, ended_at=timezone.now()))


def succeed_with(
    run: Run, contents: versions.Contents, rows: int, replacing: uuid.UUID | None = catalog.ANY_VERSION
) -> None:
    """The table switches and the run succeeds in one transaction, if the author still has the access."""
    with locked():
        outcome = f"Wrote {rows:,} row{'s' * (rows != 1)} to {run.version.output}."
        if not end(run, Run.Status.SUCCESS, outcome, rows):
            raise Canceled("The run was canceled.")
        author, _, output = rules.as_author(run.version_id)
        if replacing is not catalog.ANY_VERSION and output.version != replacing:
            raise versions.changed_meanwhile(output)
        versions.publish(author, output, contents, versions.How.PIPELINE)


def succeed(run: Run, staged: Path, rows: int, replacing: uuid.UUID | None = catalog.ANY_VERSION) -> None:
    """As `succeed_with`, for an output that is one staged file."""
    succeed_with(run, versions.of_file(staged), rows, replacing)
