"""Layers, and the tables and volumes in them."""

import secrets
import uuid
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

from django.conf import settings
from django.db import models
from django.utils import timezone

from workspace.lakehouse import names, storage

from .trash import LIVE, Deletable


@cache
def _lake_in(data: Path) -> storage.Lake:
    return storage.Lake(Path(data) / "lake")


def lake() -> storage.Lake:
    return _lake_in(settings.NEKT_DATA_DIR)


class Level(models.IntegerChoices):
    NONE = 0
    VIEWER = 1
    EDITOR = 2
    MANAGER = 3

    @property
    def slug(self) -> str:
        """The level as commands, tools and guardian's codenames spell it."""
        return self.name.lower()


class Named(Deletable):
    name = models.CharField(max_length=names.MAX_LENGTH)
    key = models.CharField(max_length=3 * names.MAX_LENGTH, editable=False, db_index=True)
    description = models.TextField(blank=True)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        abstract = True
        default_permissions = ()
        permissions = [(level.slug, level.label) for level in Level if level]

    def __str__(self) -> str:
        return self.full_name

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.key = names.key(self.name)
        super().save(*args, **kwargs)

    @property
    def full_name(self) -> str:
        return self.name


class Layer(Named):
    kind = "layer"

    class Meta(Named.Meta):
        ordering = ["key"]
        constraints = [models.UniqueConstraint(fields=["key"], condition=LIVE, name="one_layer_per_name")]


def new_stamp() -> int:
    return secrets.randbits(62)


class Table(Named):
    kind = "table"

    layer = models.ForeignKey(Layer, models.CASCADE, related_name="tables")
    folder = models.UUIDField(default=uuid.uuid4, editable=False)
    version = models.UUIDField(null=True, editable=False)  # null until the table is first written
    part_names = models.JSONField(default=list)  # the current version's files, in order
    packed = models.PositiveIntegerField(default=0)  # how many of them, from the first, a native copy holds
    columns = models.JSONField(default=list)  # [{"name", "type", "description"}]
    primary_key = models.JSONField(default=list)  # column names
    primary_key_by_hand = models.BooleanField(default=False, db_default=False)  # so no load or sync replaces it
    rejected_keys = models.JSONField(default=list)  # never to be inferred: [columns, target's id, target's columns]
    row_count = models.BigIntegerField(default=0)
    size = models.BigIntegerField(default=0)
    updated_at = models.DateTimeField(default=timezone.now)  # when the data last changed
    stamp = models.BigIntegerField(default=new_stamp, editable=False)  # search reads a table again when this changes

    class Meta(Named.Meta):
        ordering = ["layer__key", "key"]
        constraints = [models.UniqueConstraint(fields=["layer", "key"], condition=LIVE, name="one_table_per_name")]
        indexes = [models.Index(fields=["deletion", "layer", "stamp"], name="table_stamps")]

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.stamp = new_stamp()
        if kwargs.get("update_fields"):
            kwargs["update_fields"] = [*kwargs["update_fields"], "stamp"]
        super().save(*args, **kwargs)

    @property
    def full_name(self) -> str:
        return f"{self.layer.name}.{self.name}"

    @property
    def paths(self) -> list[str]:
        """The current version's Parquet files, below the lake's root. They all have the same columns."""
        folder = storage.table_folder(self.folder)
        return [f"{folder}/{name}.parquet" for name in self.part_names]

    @property
    def path(self) -> str | None:
        """The first of `paths`. It holds all the rows of a small table only."""
        return self.paths[0] if self.part_names else None

    @property
    def copy_path(self) -> str | None:
        """Where the native copy lies, if there is one."""
        return storage.native_copy(self.paths[: self.packed]) if self.part_names else None


class UsableRelationManager(models.Manager["Relation"]):
    def get_queryset(self) -> models.QuerySet["Relation"]:
        return super().get_queryset().filter(dormant=False, table__deletion=None, target__deletion=None)


class Relation(models.Model):
    """A foreign key. It informs search and SQL generation; nothing enforces it."""

    table = models.ForeignKey(Table, models.CASCADE, related_name="relations")
    columns = models.JSONField()
    target = models.ForeignKey(Table, models.CASCADE, related_name="referrers")
    target_columns = models.JSONField()
    dormant = models.BooleanField(default=False)  # one of its columns is gone; it counts again when that is back
    by_hand = models.BooleanField(default=False, db_default=False)  # so no load or sync removes it

    objects = UsableRelationManager()
    with_dormant: ClassVar[models.Manager["Relation"]] = models.Manager()

    def __str__(self) -> str:
        return f"{self.table} -> {self.target}"


class Volume(Named):
    kind = "volume"

    layer = models.ForeignKey(Layer, models.CASCADE, related_name="volumes")

    class Meta(Named.Meta):
        ordering = ["layer__key", "key"]
        constraints = [models.UniqueConstraint(fields=["layer", "key"], condition=LIVE, name="one_volume_per_name")]

    @property
    def full_name(self) -> str:
        return f"{self.layer.name}/{self.name}"


class File(Deletable):
    kind = "file"

    volume = models.ForeignKey(Volume, models.CASCADE, related_name="files")
    name = models.CharField(max_length=255)
    key = models.CharField(max_length=3 * 255, editable=False)
    blob = models.UUIDField(editable=False)
    size = models.BigIntegerField()
    checksum = models.CharField(max_length=64, blank=True)  # SHA-256; empty until a file of format 1 is first read
    content_type = models.CharField(max_length=150)
    updated_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["volume__layer__key", "volume__key", "key"]
        constraints = [models.UniqueConstraint(fields=["volume", "key"], condition=LIVE, name="one_file_per_name")]

    def __str__(self) -> str:
        return self.full_name

    @property
    def full_name(self) -> str:
        return f"{self.volume.full_name}/{self.name}"

    @property
    def path(self) -> str:
        """The content, below the lake's root."""
        return storage.volume_file(self.blob)


class Garbage(models.Model):
    """A replaced or deleted file that a running query may still be reading."""

    path = models.CharField(max_length=200, unique=True)
    delete_after = models.DateTimeField()

    def __str__(self) -> str:
        return self.path


Resource = Layer | Table | Volume
