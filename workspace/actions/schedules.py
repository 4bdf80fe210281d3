"""Cron schedules."""

import zoneinfo
from datetime import datetime
from functools import cache

from cronsim import CronSimError
from django.utils import timezone

from workspace.access import Principal
from workspace.access import pipelines as rules
from workspace.errors import Invalid
from workspace.models.pipelines import Pipeline

from . import runs
from .base import change, clean_line, locked, record
from .cron import next_time

_SHORTHANDS = {"@hourly": "0 * * * *", "@daily": "0 0 * * *", "@weekly": "0 0 * * 0", "@monthly": "0 0 1 * *"}
_FORMAT = "Write five cron fields: minute, hour, day of month, month and day of week, as in '0 6 * * *'."


@cache
def _zones() -> dict[str, str]:
    return {name.lower(): name for name in zoneinfo.available_timezones() - {"localtime"}}


def apply(pipeline: Pipeline, schedule: str | None, zone: str | None) -> None:
    """Set the pipeline's fields, without saving. None keeps a value, and an empty schedule removes it."""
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


def set_schedule(actor: Principal, name: str, schedule: str, zone: str | None = None) -> Pipeline:
    """The author stays: nobody lends their access to code by changing when it runs."""
    with change(actor) as actor:
        pipeline = rules.get_pipeline(actor, name)
        rules.require_edit(actor, pipeline)
        apply(pipeline, schedule, zone)
        pipeline.save()
        record(actor, "pipeline.schedule", pipeline, schedule=pipeline.schedule, timezone=pipeline.timezone)
    return pipeline


def fire_due() -> None:
    """Queue one run for each schedule that is due, however many of its times were missed."""
    now = timezone.now()
    due = Pipeline.objects.filter(next_run_at__lte=now)
    if not due.exists():  # an idle server takes no lock
        return
    with locked():
        for pipeline in due:  # read under the lock, so that one worker alone finds it due
            pipeline.next_run_at = next_time(pipeline.schedule, pipeline.timezone, now)
            pipeline.save(update_fields=["next_run_at"])
            runs.enqueue(pipeline, "schedule")
