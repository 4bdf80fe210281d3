"""When a schedule that is being written would run."""

import re
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from cronsim import CronSim
from django.contrib.humanize.templatetags.humanize import ordinal

from workspace.actions import schedules
from workspace.actions.cron import next_time
from workspace.models.pipelines import Pipeline

_TIMES = 5


class Upcoming(NamedTuple):
    words: str  # such as "At 06:00 every day"
    zone: str
    times: list[datetime]  # in that zone


def _words(schedule: str, start: datetime) -> str:
    """CronSim writes 21th."""
    return re.sub(r"\b(\d+)th\b", lambda found: str(ordinal(found[1])), CronSim(schedule, start).explain())


def of(schedule: str, zone: str) -> Upcoming | None:
    """None for no schedule. It refuses what saving would, and finds each time as the worker will."""
    unsaved = Pipeline()
    schedules.apply(unsaved, schedule, zone)
    times: list[datetime] = []
    moment = unsaved.next_run_at
    while moment and len(times) < _TIMES:
        times.append(moment.astimezone(ZoneInfo(unsaved.timezone)))
        moment = next_time(unsaved.schedule, unsaved.timezone, moment)
    return Upcoming(_words(unsaved.schedule, times[0]), unsaved.timezone, times) if times else None
