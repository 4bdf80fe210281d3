"""What follows from the end of a run or a sync: another try, or word of the failure. All of it is inside a change."""

from datetime import timedelta

from django.conf import settings
from django.utils import timezone

from workspace.errors import Refusal, Unavailable
from workspace.models.pipelines import Pipeline
from workspace.models.running import Attempt, Starter
from workspace.models.sources import Source

from . import notices

_FIRST_WAIT_SECONDS = 10
_LONGEST_WAIT_SECONDS = 3600


def may_pass(refusal: Refusal) -> bool:
    """A lost connection, a dead worker or a full disk may be over soon. Wrong code or missing access will not."""
    return isinstance(refusal, Unavailable)


def began(owner: Pipeline | Source) -> None:
    """A run reads the data as it is now, so it also serves whatever was waiting for one."""
    owner.wanted_at, owner.wanted_by = None, ""
    owner.save(update_fields=["wanted_at", "wanted_by"])


def succeeded(owner: Pipeline | Source) -> None:
    owner.retries, owner.failure_told = 0, False
    owner.save(update_fields=["retries", "failure_told"])


def failed(owner: Pipeline | Source, run: Attempt, cause: str, is_passing: bool) -> str:
    """A line for the log, if there is to be another try. Whoever starts a run by hand decides that themselves."""
    if is_passing and run.started_by in Starter.values and owner.retries < settings.NEKT_RUN_RETRIES:
        wait = min(_FIRST_WAIT_SECONDS * 6**owner.retries, _LONGEST_WAIT_SECONDS)
        owner.retries += 1
        if owner.wanted_at is None:
            owner.wanted_at, owner.wanted_by = timezone.now() + timedelta(seconds=wait), Starter.RETRY
        owner.save(update_fields=["retries", "wanted_at", "wanted_by"])
        return (
            f"\nThis may pass, so it is tried again within {wait:,} s ({owner.retries} of {settings.NEKT_RUN_RETRIES})."
        )
    if not owner.failure_told:
        owner.failure_told = True
        owner.save(update_fields=["failure_told"])
        notices.tell_of_failure(owner, run, cause)
    return ""
