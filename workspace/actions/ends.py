"""The times at which access ends, as people write them."""

from datetime import UTC, datetime, timedelta

from django.utils import timezone

from workspace.access.reasons import moment
from workspace.errors import Invalid

_LAST = datetime(9000, 1, 1, tzinfo=UTC)


def parse(text: str) -> datetime:
    """A date is its first moment. With no zone, a time is in UTC."""
    try:
        at = datetime.fromisoformat(text.strip())
        return (at.astimezone(UTC) if at.tzinfo else at.replace(tzinfo=UTC)).replace(microsecond=0)
    except (ValueError, OverflowError):
        raise Invalid(f"{text[:100]!r} is not a time. Write it as 2027-01-31, or as 2027-01-31T18:00-03:00.") from None


def parse_or_never(text: str) -> datetime | None:
    return None if text.strip().lower() == "never" else parse(text)


def in_days(days: int) -> datetime:
    return (timezone.now() + timedelta(days=days)).replace(microsecond=0)


def require_future(at: datetime | None) -> None:
    if at and not timezone.now() < at < _LAST:
        raise Invalid(f"The end must be in the future, and {moment(at)} is not.")


def until(at: datetime | None) -> str:
    """For the end of a sentence."""
    return f", until {moment(at)}" if at else ""
