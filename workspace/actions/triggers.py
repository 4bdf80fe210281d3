"""Pipelines that start after another pipeline, a source or a synced table."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import timedelta

from django.conf import settings
from django.db.models import Value
from django.db.models.functions import Coalesce
from django.utils import timezone

from workspace.access import Principal
from workspace.access import pipelines as rules
from workspace.errors import Invalid
from workspace.models import Table
from workspace.models.pipelines import Pipeline, Run, Trigger
from workspace.models.running import Starter
from workspace.models.sources import Source, Sync

MOST = 50


def _ancestors(pipeline_id: int, parents: dict[int, set[int]]) -> set[int]:
    found, frontier = set(), parents[pipeline_id]
    while frontier:
        found |= frontier
        frontier = {parent for one in frontier for parent in parents[one]} - found
    return found


def _parents() -> dict[int, set[int]]:
    """Also of those in the trash, so that none can come back into a cycle."""
    parents = defaultdict(set)
    for pipeline, upstream in Trigger.objects.exclude(upstream=None).values_list("pipeline", "upstream"):
        parents[pipeline].add(upstream)
    return parents


def apply(actor: Principal, pipeline: Pipeline, after: Iterable[str] | None) -> None:
    """Inside a change. None keeps what it has. Those that the actor cannot see stay in any case."""
    if after is None:
        return
    wanted = list(dict.fromkeys(name.strip() for name in after if name.strip()))
    if len(wanted) > MOST:
        raise Invalid(f"A pipeline can start after at most {MOST} others.")
    parents = _parents()
    rules.triggers(actor).filter(pipeline=pipeline).delete()
    for name in wanted:
        cause = rules.get_upstream(actor, name)
        if isinstance(cause, Pipeline) and pipeline.pk in {cause.pk, *_ancestors(cause.pk, parents)}:
            how = "itself" if cause == pipeline else f"{cause.name}, which starts after it"
            raise Invalid(f"This would be a cycle: the pipeline would start after {how}.")
        Trigger.objects.get_or_create(defaults=None, pipeline=pipeline, **{_field(cause): cause})


def _field(cause: Pipeline | Source | Table) -> str:
    return "upstream" if isinstance(cause, Pipeline) else cause.kind


def announce(cause: Pipeline | Source | Table) -> None:
    """Inside the change that wrote the data, so that no crash comes between the two."""
    now = timezone.now()
    followers = Pipeline.objects.filter(pk__in=Trigger.objects.filter(**{_field(cause): cause}).values("pipeline"))
    followers.exclude(wanted_by=Starter.UPSTREAM).update(
        wanted_at=now, wanted_by=Starter.UPSTREAM, owed_since=Coalesce("owed_since", Value(now))
    )


def ready(wanted: list[Pipeline]) -> list[Pipeline]:
    """Those that need not wait. One that follows two branches of the same change runs once, after both."""
    if not wanted:
        return []
    running = set(Run.objects.active().values_list("pipeline", flat=True))
    syncing = Sync.objects.filter(ended_at=None).values("source")
    fed = Trigger.objects.filter(source__in=syncing) | Trigger.objects.filter(table__feed__source__in=syncing)
    held = set(fed.values_list("pipeline", flat=True))
    unsettled = running | {pipeline.pk for pipeline in wanted if pipeline.wanted_by == Starter.UPSTREAM}
    parents, found = _parents(), []
    long_ago = timezone.now() - timedelta(seconds=settings.NEKT_RUN_SECONDS)  # busy neighbours must not starve it
    for pipeline in wanted:
        waits = pipeline.pk in held or _ancestors(pipeline.pk, parents) & unsettled
        if pipeline.pk not in running and (not waits or (pipeline.wanted_at and pipeline.wanted_at < long_ago)):
            found.append(pipeline)
    return found
