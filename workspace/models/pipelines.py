"""Pipelines, the versions of their code, and their runs."""

from django.db import models
from django.db.models import Q

from .catalog import Layer, Table, Volume
from .people import User
from .running import Attempt, Scheduled
from .sources import Source
from .trash import Deletable


class Pipeline(Deletable, Scheduled):
    kind = "pipeline"

    # It ends in random characters, so that a taken name cannot give a hidden pipeline away.
    slug = models.CharField(max_length=80, unique=True)
    name = models.CharField(max_length=100)
    key = models.CharField(max_length=300, db_index=True)
    # Null only inside the transaction that creates the pipeline.
    current = models.OneToOneField("Version", models.SET_NULL, null=True, related_name="current_of")
    owed_since = models.DateTimeField(null=True)  # the first time that it was due, and that no success has followed

    class Meta:
        ordering = ["key", "pk"]

    def __str__(self) -> str:
        return self.slug

    @property
    def version(self) -> "Version":
        assert self.current
        return self.current


class Trigger(models.Model):
    """One thing whose success starts a pipeline: another pipeline, a source, or one synced table."""

    pipeline = models.ForeignKey(Pipeline, models.CASCADE, related_name="triggers")
    upstream = models.ForeignKey(Pipeline, models.CASCADE, null=True, related_name="+")
    source = models.ForeignKey(Source, models.CASCADE, null=True, related_name="triggers")
    table = models.ForeignKey(Table, models.CASCADE, null=True, related_name="+")

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return str(self.upstream or self.source or self.table)


class Version(models.Model):
    """Code as one person saved it. It never changes, so an old log is judged by the tables behind it."""

    class Kind(models.TextChoices):
        QUERY = "query"
        NOTEBOOK = "notebook"

    class Mode(models.TextChoices):
        OVERWRITE = "overwrite"
        APPEND = "append"
        MERGE = "merge"

    pipeline = models.ForeignKey(Pipeline, models.CASCADE, related_name="versions")
    kind = models.CharField(max_length=10, choices=Kind)
    code = models.TextField()
    dialect = models.CharField(max_length=20, blank=True)
    sql = models.TextField(blank=True)  # a query's code in DuckDB's dialect, with full table names
    mode = models.CharField(max_length=10, choices=Mode, default=Mode.OVERWRITE)  # a notebook's code says its own
    merge_keys = models.JSONField(default=list)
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
        """The one that was named on saving."""
        return self.outputs[0]

    @property
    def outputs(self) -> list["End"]:
        return sorted((end for end in self.ends.all() if end.is_output), key=lambda end: end.is_further)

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
    is_further = models.BooleanField(default=False)  # an output that only the code names
    rule = models.CharField(max_length=64, blank=True)  # a hash of the author's restrictions on it, when they saved

    class Meta:
        ordering = ["is_output", "name"]

    def __str__(self) -> str:
        return self.table.full_name if self.table else self.name

    @property
    def live_table(self) -> Table | None:
        return self.table if self.table and not self.table.in_trash else None


class VolumeInput(models.Model):
    """A volume that a notebook reads. Like an `End`, it never passes to a namesake."""

    version = models.ForeignKey(Version, models.CASCADE, related_name="volumes")
    volume = models.ForeignKey(Volume, models.SET_NULL, null=True, related_name="+")
    layer = models.ForeignKey(Layer, models.SET_NULL, null=True, related_name="+")
    name = models.CharField(max_length=300)  # as the code calls it

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.volume.full_name if self.volume else self.name


class RunQuerySet(models.QuerySet["Run"]):
    def active(self) -> "RunQuerySet":
        return self.filter(ended_at=None)


class Run(Attempt):
    pipeline = models.ForeignKey(Pipeline, models.CASCADE, related_name="runs")
    version = models.ForeignKey(Version, models.CASCADE, related_name="runs")

    objects = RunQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(fields=["pipeline"], condition=Q(ended_at=None), name="one_run_at_a_time")
        ]
