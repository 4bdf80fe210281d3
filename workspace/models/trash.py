"""The trash. A deleted row keeps its place, and with it its grants, but its model's `objects` leaves it out."""

import uuid
from datetime import datetime, timedelta
from typing import ClassVar, Self, TypeVar

from django.conf import settings
from django.db import models
from django.utils import timezone

_M = TypeVar("_M", bound=models.Model)
LIVE = models.Q(deletion=None)


class Deletion(models.Model):
    """One entry of the trash. A layer shares its entry with the tables and volumes that went with it."""

    class Kind(models.TextChoices):
        LAYER = "layer"
        TABLE = "table"
        VOLUME = "volume"
        FILE = "file"
        DOCUMENT = "document"
        PIPELINE = "pipeline"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    kind = models.CharField(max_length=10, choices=Kind)
    key = models.CharField(max_length=3 * 255)  # of the name, without its layer or volume
    at = models.DateTimeField(default=timezone.now, db_index=True)
    counted_from = models.DateTimeField(default=timezone.now)  # a restore starts its days again
    actor = models.CharField(max_length=254, blank=True)  # an email; empty for the operator

    class Meta:
        ordering = ["-at"]

    def __str__(self) -> str:
        return f"{self.kind} {self.key}"

    @property
    def who(self) -> str:
        return self.actor or "operator"

    @property
    def kept_until(self) -> datetime:
        return self.counted_from + timedelta(days=settings.NEKT_TRASH_DAYS)


class LiveManager(models.Manager[_M]):
    def get_queryset(self) -> models.QuerySet[_M]:
        return super().get_queryset().filter(LIVE)


class Deletable(models.Model):
    kind: ClassVar[str]

    # RESTRICT: were an entry to go alone, nulling this would bring its item back unasked.
    deletion = models.ForeignKey(Deletion, models.RESTRICT, null=True, editable=False, related_name="+")

    objects: ClassVar[models.Manager[Self]] = LiveManager()
    with_trash: ClassVar[models.Manager[Self]] = models.Manager()

    class Meta:
        abstract = True

    @property
    def in_trash(self) -> bool:
        return self.deletion_id is not None
