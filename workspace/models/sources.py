"""Sources, the tables that are synced from them, and their syncs."""

from dataclasses import replace

from django.db import models
from django.db.models import Q

from workspace.errors import Invalid
from workspace.lakehouse.extractors import addresses
from workspace.lakehouse.extractors.addresses import Address
from workspace.lakehouse.extractors.requests import Bookmark, Choice

from . import sealing
from .catalog import Layer, Table
from .people import User
from .running import Attempt, Scheduled


class Source(Scheduled):
    kind = "source"

    name = models.CharField(max_length=128)
    key = models.CharField(max_length=3 * 128, unique=True)
    url = models.TextField()  # without the password
    sealed_password = models.TextField(blank=True)
    layer = models.ForeignKey(Layer, models.SET_NULL, null=True, related_name="+")  # where new tables go
    every_table = models.BooleanField(default=False)  # also those that appear later
    full_every_hours = models.PositiveIntegerField(null=True)  # for incremental tables
    author = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")  # who is told of a failure
    has_news = models.BooleanField(default=False)  # a table has changed since the last successful sync

    class Meta:
        ordering = ["key"]

    def __str__(self) -> str:
        return self.name

    @property
    def place(self) -> Address:
        """Without the password."""
        return addresses.parse(self.url)

    @property
    def type(self) -> addresses.Kind:
        return addresses.KINDS[self.url.partition(":")[0]]

    @property
    def feeds(self) -> "models.QuerySet[SourceTable]":
        """Its tables, without those that are kept out."""
        return self.tables.exclude(table=None)

    @property
    def excluded(self) -> list[str]:
        return list(self.tables.filter(table=None).values_list("remote", flat=True))

    @property
    def needs_password(self) -> bool:
        return sealing.unseal(self.sealed_password) is None

    def address(self) -> Address:
        password = sealing.unseal(self.sealed_password)
        if password is None:
            raise Invalid(
                f"The source {self} needs its password again: it was stored under another secret_key, as after a "
                "restore. Enter it on the source's page, or with the command editsource."
            )
        return replace(self.place, password=password)


class SourceTable(models.Model):
    """With no table, it keeps the source's table out: that was excluded, or deleted for good."""

    source = models.ForeignKey(Source, models.CASCADE, related_name="tables")
    remote = models.CharField(max_length=1100)  # its id at the source
    table = models.OneToOneField(Table, models.SET_NULL, null=True, related_name="feed")
    columns = models.JSONField(default=list)
    cursor = models.CharField(max_length=300, blank=True)
    merge_keys = models.JSONField(default=list)
    look_back = models.PositiveIntegerField(null=True)
    reading = models.TextField(blank=True, default="", db_default="")
    bookmark = models.JSONField(default=dict)
    bookmark_version = models.UUIDField(null=True)  # of the table. After a rollback or a load the bookmark is void
    synced_at = models.DateTimeField(null=True)
    fully_synced_at = models.DateTimeField(null=True)
    owed_since = models.DateTimeField(null=True)  # the first scheduled time that no success has followed
    error = models.TextField(blank=True)  # of its last sync
    warnings = models.JSONField(default=list)  # about the rows that it holds

    class Meta:
        ordering = ["remote"]
        constraints = [models.UniqueConstraint(fields=["source", "remote"], name="one_table_per_remote")]

    def __str__(self) -> str:
        return self.table.full_name if self.table else self.remote

    @property
    def choice(self) -> Choice:
        return Choice(self.remote, self.columns, self.cursor, self.merge_keys, self.look_back, self.reading)

    @property
    def live_table(self) -> Table | None:
        return self.table if self.table and not self.table.in_trash else None

    def bookmark_of(self, table: Table) -> Bookmark | None:
        return Bookmark(**self.bookmark) if table.version and table.version == self.bookmark_version else None


class Sync(Attempt):
    source = models.ForeignKey(Source, models.CASCADE, related_name="syncs")
    only = models.JSONField(default=list)  # the ids at the source of the tables to sync. Empty: all
    full = models.BooleanField(default=False)  # asked for by a person, so it takes the tables as they are
    progress = models.CharField(max_length=300, blank=True)

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(fields=["source"], condition=Q(ended_at=None), name="one_sync_at_a_time")
        ]
