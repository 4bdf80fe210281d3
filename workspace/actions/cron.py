"""When a cron schedule is next due."""

import zoneinfo
from datetime import UTC, datetime

from cronsim import CronSim


def next_time(schedule: str, zone: str, after: datetime) -> datetime | None:
    # In the hour that repeats when the clocks go back, the first match may already be past.
    moments = (one.astimezone(UTC) for one in CronSim(schedule, after.astimezone(zoneinfo.ZoneInfo(zone))))
    return next((moment for moment in moments if moment > after), None)
