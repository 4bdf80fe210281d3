"""Pipelines with their health and last run, as lists show them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import Max, QuerySet

from workspace.access import Principal
from workspace.access import pipelines as rules
from workspace.models.pipelines import Pipeline, Run


@dataclass
class Summary:
    pipeline: Pipeline
    last_run: Run | None
    health: str
    obstacle: str  # why it is blocked

    def as_json(self) -> dict[str, Any]:
        pipeline, version = self.pipeline, self.pipeline.version
        return {
            "pipeline": pipeline.slug,
            "name": pipeline.name,
            "kind": version.kind,
            "inputs": [str(end) for end in version.inputs],
            "outputs": [str(version.output)],
            "author": version.author and version.author.email,
            "schedule": pipeline.schedule or None,
            "timezone": pipeline.timezone,
            "next_run_at": _iso(pipeline.next_run_at),
            "health": self.health,
            "blocked_because": self.obstacle or None,
            "last_run": self.last_run and run_json(self.last_run),
        }


def _iso(moment: datetime | None) -> str | None:
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}" if moment else None


def run_json(run: Run) -> dict[str, Any]:
    return {
        "run_id": str(run),
        "status": run.status,
        "started_by": run.started_by,
        "queued_at": _iso(run.queued_at),
        "started_at": _iso(run.started_at),
        "ended_at": _iso(run.ended_at),
        "rows_written": run.rows_written,
    }


def summaries(principal: Principal, pipelines: Iterable[Pipeline]) -> list[Summary]:
    """In a fixed number of queries. The pipelines must come from `access.pipelines`."""
    pipelines = list(pipelines)
    visible = rules.runs(principal).filter(pipeline__in=pipelines)

    def latest(**only: Any) -> dict[int, Run]:
        newest = visible.filter(**only).order_by().values("pipeline").annotate(last=Max("pk")).values("last")
        return {
            run.pipeline_id: rules.as_seen(principal, run) for run in Run.objects.filter(pk__in=newest).defer("printed")
        }

    last, decided = latest(), latest(status__in=[Run.Status.SUCCESS, Run.Status.FAILED])
    obstacles = rules.obstacles(pipeline.version for pipeline in pipelines)
    found = []
    for pipeline in pipelines:
        obstacle, run = obstacles.get(pipeline.version.pk, ""), decided.get(pipeline.pk)
        health = "new" if run is None else "healthy" if run.status == Run.Status.SUCCESS else "failing"
        found.append(Summary(pipeline, last.get(pipeline.pk), "blocked" if obstacle else health, obstacle))
    return found


class Listing:
    """The summaries of a queryset, for pagers: only the slice that is asked for gets loaded."""

    def __init__(self, principal: Principal, pipelines: QuerySet[Pipeline]) -> None:
        self._principal, self._pipelines = principal, pipelines.defer("current__code", "current__sql")

    def count(self) -> int:
        return self._pipelines.count()

    def __getitem__(self, part: slice) -> list[Summary]:
        return summaries(self._principal, self._pipelines[part])
