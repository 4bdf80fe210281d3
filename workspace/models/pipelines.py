"""Pipelines, the versions of their code, and their runs."""

import uuid

from django.db import models
from django.db.models import Q

from .catalog import Layer, Table
from .people import User
from .trash import Deletable


class Pipeline(Deletable):
    kind = "pipeline"

    # It ends in random characters, so that a taken name cannot give a hidden pipeline away.
    slug = models.CharField(max_length=80, unique=True)
    name = models.CharField(max_length=100)
    key = models.CharField(max_length=300, db_index=True)
    # Null only inside the transaction that creates the pipeline.
    current = models.OneToOneField("Version", models.SET_NULL, null=True, related_name="current_of")
    schedule = models.CharField(max_length=200, blank=True)
    timezone = models.CharField(max_length=64, default="UTC")
    next_run_at = models.DateTimeField(null=True, db_index=True)

    class Meta:
        ordering = ["key", "pk"]

    def __str__(self) -> str:
        return self.slug

    @property
    def version(self) -> "Version":
        assert self.current
        return self.current


class Version(models.Model):
    """Code as one person saved it. It never changes, so an old log is judged by the tables behind it."""

    class Kind(models.TextChoices):
        QUERY = "query"
        NOTEBOOK = "notebook"

    pipeline = models.ForeignKey(Pipeline, models.CASCADE, related_name="versions")
    kind = models.CharField(max_length=10, choices=Kind)
    code = models.TextField()
    dialect = models.CharField(max_length=20, blank=True)
    sql = models.TextField(blank=True)  # a query's code in DuckDB's dialect, with full table names
    declared = models.JSONField(default=list)  # the inputs that a notebook's author listed
    author = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")
    saved_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"{self.pipeline} at {self.saved_at}"

    @property
    def inputs(self) -> list["End"]:
        return [end for end in self.ends.all() if not end.is_output]

    @property
    def output(self) -> "End":
        return next(end for end in self.ends.all() if end.is_output)

    @property
    def renamed(self) -> list["End"]:
        """The tables that the code calls by a name which they no longer have."""
        return [end for end in self.ends.all() if end.name != str(end)]


class End(models.Model):
    """A table that a version reads or writes. It outlives the table, and never passes to a namesake."""

    version = models.ForeignKey(Version, models.CASCADE, related_name="ends")
    table = models.ForeignKey(Table, models.SET_NULL, null=True, related_name="+")
    layer = models.ForeignKey(Layer, models.SET_NULL, null=True, related_name="+")
    name = models.CharField(max_length=300)  # as the code calls it, also after a rename
    is_output = models.BooleanField(default=False)
    rule = models.CharField(max_length=64, blank=True)  # a hash of the author's restrictions on it, when they saved

    class Meta:
        ordering = ["is_output", "name"]

    def __str__(self) -> str:
        return self.table.full_name if self.table else self.name

    @property
    def live_table(self) -> Table | None:
        return self.table if self.table and not self.table.in_trash else None


class RunQuerySet(models.QuerySet["Run"]):
    def active(self) -> "RunQuerySet":
        return self.filter(ended_at=None)


class Run(models.Model):
    """One run. These rows are also the queue."""

    class Status(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        SUCCESS = "success"
        FAILED = "failed"
        CANCELED = "canceled"

    uid = models.UUIDField(default=uuid.uuid4, unique=True)  # row numbers would count hidden runs
    pipeline = models.ForeignKey(Pipeline, models.CASCADE, related_name="runs")
    version = models.ForeignKey(Version, models.CASCADE, related_name="runs")
    status = models.CharField(max_length=10, choices=Status, default=Status.QUEUED)
    started_by = models.CharField(max_length=254)  # an email, or "schedule"
    queued_at = models.DateTimeField(auto_now_add=True)
    started_at = models.DateTimeField(null=True)
    ended_at = models.DateTimeField(null=True)
    rows_written = models.BigIntegerField(null=True)
    printed = models.TextField(blank=True)  # written by the worker as it goes
    outcome = models.TextField(blank=True)  # written once, by whoever ends the run

    objects = RunQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(fields=["pipeline"], condition=Q(ended_at=None), name="one_run_at_a_time")
        ]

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
