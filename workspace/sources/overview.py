"""Sources with their health and last sync, as lists show them."""

from collections.abc import Iterable
from dataclasses import dataclass

from django.db.models import Count, Max, Q

from workspace.models.sources import Source, SourceTable, Sync


@dataclass
class Summary:
    source: Source
    table_count: int
    last_sync: Sync | None
    health: str  # as a pipeline's: healthy, failing, blocked or new


def summaries(sources: Iterable[Source]) -> list[Summary]:
    """In a fixed number of queries. The sources must come from `access.sources`."""
    sources = list(sources)

    def latest(only: Q) -> dict[int, Sync]:
        newest = Sync.objects.filter(only, source__in=sources).order_by().values("source").annotate(last=Max("pk"))
        return {sync.source_id: sync for sync in Sync.objects.filter(pk__in=newest.values("last")).defer("printed")}

    last, decided = latest(Q()), latest(Q(status__in=[Sync.Status.SUCCESS, Sync.Status.FAILED]))
    feeds = SourceTable.objects.filter(source__in=sources).exclude(table=None).order_by()
    counts = dict(feeds.values_list("source").annotate(Count("pk")))
    with_errors = set(feeds.exclude(error="").values_list("source", flat=True))
    found = []
    for source in sources:
        if source.needs_password:
            health = "blocked"
        elif source.pk not in decided:
            health = "new"
        elif source.pk in with_errors or decided[source.pk].status == Sync.Status.FAILED:
            health = "failing"
        else:
            health = "healthy"
        found.append(Summary(source, counts.get(source.pk, 0), last.get(source.pk), health))
    return found
