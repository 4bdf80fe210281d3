"""Counts of calls that only ever rise, and are the same in every process.

The activity log has a row for each call, but it is too long to count at each scrape, and old rows are deleted.
So a file in the data folder holds the totals up to a few minutes ago, and each scrape adds the rows since.
"""

import logging
from collections import Counter
from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import Case, Count, QuerySet, Sum, Value, When
from django.utils import timezone
from filelock import FileLock
from pydantic import BaseModel, ValidationError

from mcpserver.tools import TOOLS
from workspace.models import Event

logger = logging.getLogger(__name__)

BUCKETS_MS = (5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000, 30_000)
SLOWER = -1  # than the last bucket
SETTLED_AFTER = timedelta(minutes=5)  # a row is committed within this long of its time


class Calls(BaseModel):
    """Of one tool, through one surface."""

    by_outcome: Counter[str] = Counter()
    by_bucket: Counter[int] = Counter()
    milliseconds: int = 0


class Totals(BaseModel):
    until: datetime
    calls: dict[str, dict[str, Calls]] = {}  # by surface, then by tool

    def add_calls(self, events: QuerySet[Event]) -> None:
        # An action can hold a path or a name that the caller made up. Only our own words become labels.
        tool = Case(When(action__in=[*TOOLS, "pipeline.run", "download"], then="action"), default=Value("other"))
        bucket = Case(*(When(duration_ms__lte=edge, then=edge) for edge in BUCKETS_MS), default=SLOWER)
        groups = events.filter(kind=Event.Kind.CALL).order_by().values("via", "outcome", tool=tool, bucket=bucket)
        for group in groups.annotate(rows=Count("pk"), milliseconds=Sum("duration_ms")):
            calls = self.calls.setdefault(group["via"], {}).setdefault(group["tool"], Calls())
            calls.by_outcome[group["outcome"]] += group["rows"]
            calls.by_bucket[group["bucket"]] += group["rows"]
            calls.milliseconds += group["milliseconds"]


def current() -> Totals:
    file = settings.NEKT_DATA_DIR / "metrics.json"
    with FileLock(file.with_suffix(".lock"), timeout=10):
        settled = timezone.now() - SETTLED_AFTER
        try:
            totals = Totals.model_validate_json(file.read_bytes())
        except (FileNotFoundError, ValidationError):
            totals = Totals(until=settled)  # Prometheus allows for counters that start again
        if settled >= totals.until:
            totals.add_calls(Event.objects.filter(at__gte=totals.until, at__lt=settled))
            totals.until = settled
            try:
                file.with_suffix(".new").write_text(totals.model_dump_json())
                file.with_suffix(".new").replace(file)
            except OSError as error:  # a full disk is when metrics matter most
                logger.warning("The totals of the metrics could not be saved: %s", error)
    totals.add_calls(Event.objects.filter(at__gte=totals.until))
    return totals
