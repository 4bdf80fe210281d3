"""Pipelines with their health and last run, as lists show them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.db.models import Max, QuerySet

from workspace.access import Principal
from workspace.access import pipelines as rules
from workspace.models.pipelines import Pipeline, Run, Trigger
from workspace.models.running import Attempt, Starter


@dataclass
class Summary:
    pipeline: Pipeline
    last_run: Run | None
    health: str
    obstacle: str  # why it is blocked
    after: list[Trigger] = field(default_factory=list)  # those that the viewer sees

    def as_json(self) -> dict[str, Any]:
        pipeline, version = self.pipeline, self.pipeline.version
        return {
            "pipeline": pipeline.slug,
            "name": pipeline.name,
            "kind": version.kind,
            "inputs": [str(end) for end in version.inputs],
            "outputs": [str(end) for end in version.outputs],
            "volumes": [str(one) for one in version.volumes.all()],
            "mode": version.mode if version.kind == version.Kind.QUERY else None,
            "merge_keys": version.merge_keys,
            "author": version.author and version.author.email,
            "schedule": pipeline.schedule or None,
            "timezone": pipeline.timezone,
            "next_run_at": _iso(pipeline.next_run_at),
            "after": [str(trigger) for trigger in self.after],
            "retry_at": _iso(pipeline.wanted_at if pipeline.wanted_by == Starter.RETRY else None),
            "health": self.health,
            "blocked_because": self.obstacle or None,
            "last_run": self.last_run and run_json(self.last_run),
        }


def _iso(moment: datetime | None) -> str | None:
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}" if moment else None


def run_json(run: Attempt) -> dict[str, Any]:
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
    after = defaultdict(list)
    for trigger in rules.triggers(principal).filter(pipeline__in=pipelines):
        after[trigger.pipeline_id].append(trigger)
    found = []
    for pipeline in pipelines:
        obstacle, run = obstacles.get(pipeline.version.pk, ""), decided.get(pipeline.pk)
        health = "new" if run is None else "healthy" if run.status == Run.Status.SUCCESS else "failing"
        found.append(
            Summary(pipeline, last.get(pipeline.pk), "blocked" if obstacle else health, obstacle, after[pipeline.pk])
        )
    return found


class Listing:
    """The summaries of a queryset, for pagers: only the slice that is asked for gets loaded."""

    def __init__(self, principal: Principal, pipelines: QuerySet[Pipeline]) -> None:
        self._principal, self._pipelines = principal, pipelines.defer("current__code", "current__sql")

    def count(self) -> int:
        return self._pipelines.count()

    def __getitem__(self, part: slice) -> list[Summary]:
        return summaries(self._principal, self._pipelines[part])
