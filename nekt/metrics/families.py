"""The metrics, in Prometheus's text format. No label holds a person, a token, a resource or a caller's text."""

import shutil
from collections.abc import Iterator

from django.conf import settings
from django.db import DatabaseError, InterfaceError
from django.db.models import Min, OuterRef, Subquery
from django.utils import timezone
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

import workspace
from workspace.models.pipelines import Pipeline, Run

from . import totals

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def render() -> bytes:
    return generate_latest(_Workspace())


class _Workspace(Collector):
    def collect(self) -> Iterator[Metric]:
        yield from _installation()
        try:
            stored = [*_calls(totals.current()), *_runs()]
        except (DatabaseError, InterfaceError):
            stored = []
        yield GaugeMetricFamily("nekt_database_up", "Whether the database answers.", int(bool(stored)))
        yield from stored


def _installation() -> Iterator[Metric]:
    build = GaugeMetricFamily("nekt_build_info", "The release of the server that answered.", labels=["version"])
    build.add_metric([workspace.__version__], 1)
    yield build
    disk = shutil.disk_usage(settings.NEKT_DATA_DIR)
    yield GaugeMetricFamily("nekt_disk_free_bytes", "Free space on the data folder's disk.", disk.free)
    yield GaugeMetricFamily("nekt_disk_size_bytes", "The size of the data folder's disk.", disk.total)


def _calls(counted: totals.Totals) -> Iterator[Metric]:
    counts = CounterMetricFamily("nekt_calls", "Calls in the activity log.", labels=["via", "tool", "outcome"])
    times = HistogramMetricFamily("nekt_call_duration_seconds", "How long calls took.", labels=["via", "tool"])
    for via, by_tool in sorted(counted.calls.items()):
        for tool, calls in sorted(by_tool.items()):
            for outcome, count in sorted(calls.by_outcome.items()):
                counts.add_metric([via, tool, outcome], count)
            times.add_metric([via, tool], _cumulative(calls), calls.milliseconds / 1000)
    yield counts
    yield times


def _cumulative(calls: totals.Calls) -> list[tuple[str, float]]:
    buckets: list[tuple[str, float]] = []
    so_far = 0
    for edge in totals.BUCKETS_MS:
        so_far += calls.by_bucket[edge]
        buckets.append((str(edge / 1000), so_far))
    return [*buckets, ("+Inf", calls.by_bucket.total())]


def _runs() -> Iterator[Metric]:
    ended = Run.objects.filter(pipeline=OuterRef("pk"), ended_at__isnull=False).order_by("-pk")
    failing = Pipeline.objects.alias(last=Subquery(ended.values("status")[:1])).filter(last=Run.Status.FAILED)
    yield GaugeMetricFamily("nekt_failing_pipelines", "Pipelines whose last finished run failed.", failing.count())

    active = GaugeMetricFamily("nekt_active_runs", "Pipeline runs that have not ended.", labels=["status"])
    for status in (Run.Status.QUEUED, Run.Status.RUNNING):
        active.add_metric([status.value], Run.objects.active().filter(status=status).count())
    yield active

    oldest = Run.objects.active().filter(status=Run.Status.QUEUED).aggregate(at=Min("queued_at"))["at"]
    waited = (timezone.now() - oldest).total_seconds() if oldest else 0
    yield GaugeMetricFamily("nekt_run_queue_wait_seconds", "How long the oldest queued run has waited.", waited)
