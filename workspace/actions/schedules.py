"""Cron schedules."""

import zoneinfo
from datetime import datetime
from functools import cache

from cronsim import CronSimError
from django.db.models import Q
from django.utils import timezone

from workspace.access import Principal
from workspace.access import pipelines as rules
from workspace.errors import Invalid
from workspace.models.pipelines import Pipeline
from workspace.models.running import Scheduled, Starter

from . import runs, triggers
from .base import change, clean_line, locked, record
from .cron import next_time

_SHORTHANDS = {"@hourly": "0 * * * *", "@daily": "0 0 * * *", "@weekly": "0 0 * * 0", "@monthly": "0 0 1 * *"}
_FORMAT = "Write five cron fields: minute, hour, day of month, month and day of week, as in '0 6 * * *'."


@cache
def _zones() -> dict[str, str]:
    return {name.lower(): name for name in zoneinfo.available_timezones() - {"localtime"}}


def apply(pipeline: Scheduled, schedule: str | None, zone: str | None) -> None:
    """Set the fields of a pipeline or a source, unsaved. None keeps a value, and an empty schedule removes it."""
    before = pipeline.schedule, pipeline.timezone
    if zone and zone.strip() != pipeline.timezone:
        if zone.strip().lower() not in _zones():
            raise Invalid(f"{zone[:100]!r} is not a time zone. Use a name such as UTC or America/Sao_Paulo.")
        pipeline.timezone = _zones()[zone.strip().lower()]
    if schedule is not None:
        schedule = clean_line(schedule, "The schedule", 200, required=False)
        pipeline.schedule = _SHORTHANDS.get(schedule.lower(), schedule)
    if not pipeline.schedule:
        pipeline.next_run_at = None
    elif before != (pipeline.schedule, pipeline.timezone):
        pipeline.next_run_at = _first_time(pipeline.schedule, pipeline.timezone)


def _first_time(schedule: str, zone: str) -> datetime:
    try:
        if len(schedule.split()) != 5:
            raise CronSimError("Wrong number of fields")
        if first := next_time(schedule, zone, timezone.now()):
            return first
        raise CronSimError("It never comes due")
    except (CronSimError, ValueError) as error:
        raise Invalid(f"The schedule {schedule!r} is not valid: {str(error).lower()}. {_FORMAT}") from None


def set_schedule(
    actor: Principal, name: str, schedule: str | None, zone: str | None = None, after: list[str] | None = None
) -> Pipeline:
    """The author stays: nobody lends their access to code by changing when it runs."""
    with change(actor) as actor:
        pipeline = rules.get_pipeline(actor, name)
        rules.require_edit(actor, pipeline)
        apply(pipeline, schedule, zone)
        triggers.apply(actor, pipeline, after)
        if not (pipeline.schedule or pipeline.triggers.exists()):
            pipeline.owed_since = None
        pipeline.save()
        detail = {"after": after} if after else {}
        record(actor, "pipeline.schedule", pipeline, schedule=pipeline.schedule, timezone=pipeline.timezone, **detail)
    return pipeline


def fire_due() -> None:
    """Queue one run for each schedule that is due, however many of its times were missed, and those that are wanted."""
    now = timezone.now()
    found = list(Pipeline.objects.filter(Q(next_run_at__lte=now) | Q(wanted_at__lte=now)))
    is_time = any(pipeline.next_run_at and pipeline.next_run_at <= now for pipeline in found)
    if not (is_time or triggers.ready(found)):  # an idle server takes no lock
        return
    with locked():
        for pipeline in Pipeline.objects.filter(next_run_at__lte=now):  # read again, so one worker alone finds it due
            pipeline.owed_since = pipeline.owed_since or pipeline.next_run_at
            pipeline.next_run_at = next_time(pipeline.schedule, pipeline.timezone, now)
            pipeline.save(update_fields=["next_run_at", "owed_since"])
            runs.enqueue(pipeline, Starter.SCHEDULE)
        runs.enqueue_wanted()
