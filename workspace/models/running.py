"""What pipelines and sources share: when they start by themselves, the life of one run, and word of a failure."""

import uuid
from typing import ClassVar

from django.db import models
from django.utils import timezone


class Starter(models.TextChoices):
    """What starts a run, when no person does."""

    SCHEDULE = "schedule"
    UPSTREAM = "upstream"
    RETRY = "retry"


class Scheduled(models.Model):
    kind: ClassVar[str]

    schedule = models.CharField(max_length=200, blank=True)
    timezone = models.CharField(max_length=64, default="UTC")
    next_run_at = models.DateTimeField(null=True, db_index=True)
    wanted_at = models.DateTimeField(null=True, db_index=True)  # a run apart from the schedule is due from then on
    wanted_by = models.CharField(max_length=10, choices=Starter, blank=True)
    retries = models.PositiveIntegerField(default=0)  # since the last success
    failure_told = models.BooleanField(default=False)  # since the last success

    class Meta:
        abstract = True


class Attempt(models.Model):
    """One run of a pipeline or a source. These rows are also the queue."""

    class Status(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        SUCCESS = "success"
        FAILED = "failed"
        CANCELED = "canceled"

    uid = models.UUIDField(default=uuid.uuid4, unique=True)  # row numbers would count hidden runs
    status = models.CharField(max_length=10, choices=Status, default=Status.QUEUED)
    started_by = models.CharField(max_length=254)  # an email, or a `Starter`
    queued_at = models.DateTimeField(auto_now_add=True)
    started_at = models.DateTimeField(null=True)
    ended_at = models.DateTimeField(null=True)
    rows_written = models.BigIntegerField(null=True)
    printed = models.TextField(blank=True)  # written by the worker as it goes
    outcome = models.TextField(blank=True)  # written once, by whoever ends the run

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return str(self.uid)

    @property
    def is_active(self) -> bool:
        return self.ended_at is None

    @property
    def log(self) -> str:
        return "\n".join(filter(None, [self.printed.rstrip(), self.outcome]))

    @property
    def seconds(self) -> float | None:
        return (self.ended_at - self.started_at).total_seconds() if self.ended_at and self.started_at else None


class Webhook(models.Model):
    """Where failures are reported. There is at most one."""

    host = models.CharField(max_length=300)
    sealed_url = models.TextField()  # its path is often a secret too
    sealed_secret = models.TextField()
    last_result = models.CharField(max_length=300, blank=True)

    def __str__(self) -> str:
        return self.host


class Notice(models.Model):
    """A message that is still to be sent. It is written in the transaction that ends the run."""

    uid = models.UUIDField(default=uuid.uuid4)
    email = models.CharField(max_length=254, blank=True)  # empty: to the webhook
    subject = models.CharField(max_length=300)
    body = models.TextField()
    tries = models.PositiveIntegerField(default=0)
    due_at = models.DateTimeField(default=timezone.now, db_index=True)

    def __str__(self) -> str:
        return self.subject
