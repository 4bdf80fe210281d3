"""Requests for access."""

import uuid

from django.db import models
from django.utils import timezone

from .catalog import Layer, Level, Resource, Table, Volume
from .people import User


class AccessRequest(models.Model):
    """It is stored alike whether or not its resource exists. Only those who decide on it may learn which."""

    class Status(models.TextChoices):
        REQUESTED = "requested"
        APPROVED = "approved"
        DECLINED = "declined"
        WITHDRAWN = "withdrawn"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    token_name = models.CharField(max_length=100, blank=True)  # if an agent asked
    name = models.CharField(max_length=300)  # of the resource, as it was asked for
    layer = models.ForeignKey(Layer, models.SET_NULL, null=True, related_name="+")
    table = models.ForeignKey(Table, models.SET_NULL, null=True, related_name="+")
    volume = models.ForeignKey(Volume, models.SET_NULL, null=True, related_name="+")
    level = models.PositiveSmallIntegerField(choices=Level)
    days = models.PositiveIntegerField(null=True)  # for how long; null for no end
    reason = models.TextField()
    made_at = models.DateTimeField(default=timezone.now, db_index=True)
    status = models.CharField(max_length=10, choices=Status, default=Status.REQUESTED, db_index=True)
    decided_at = models.DateTimeField(null=True)
    answer = models.TextField(blank=True)  # why it was declined, or what was granted

    class Meta:
        ordering = ["-made_at"]

    def __str__(self) -> str:
        return f"{self.user} on {self.name}"

    @property
    def resource(self) -> Resource | None:
        found = self.layer or self.table or self.volume
        return found if found and not found.in_trash else None

    @property
    def wanted(self) -> Level:
        return Level(self.level)
