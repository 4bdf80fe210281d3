"""The activity log."""

from django.db import models
from django.utils import timezone

from .people import User
from .tokens import Token


class Event(models.Model):
    """One call or one change. Names are copied in, so that a row still reads after they are gone."""

    class Kind(models.TextChoices):
        CALL = "call"
        CHANGE = "change"

    OK = "ok"

    at = models.DateTimeField(default=timezone.now, db_index=True)
    kind = models.CharField(max_length=10, choices=Kind)
    action = models.CharField(max_length=100)  # a tool's name, or such as "grant.set"
    via = models.CharField(max_length=10)  # mcp, web, api, command or system
    user = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")
    actor = models.CharField(max_length=254, blank=True)
    token = models.ForeignKey(Token, models.SET_NULL, null=True, related_name="+")
    token_name = models.CharField(max_length=100, blank=True)
    target = models.TextField(blank=True)
    sql = models.TextField(blank=True)
    tables = models.JSONField(default=list)
    detail = models.JSONField(default=dict)
    outcome = models.CharField(max_length=20, default=OK)  # or a refusal's code, or "canceled"
    duration_ms = models.IntegerField(default=0)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.actor} {self.action} {self.target}"
