"""The activity log."""

from typing import Any

from django.db import models
from django.utils import timezone

from . import abridging
from .people import User
from .tokens import Token


class Event(models.Model):
    """One call or one change. Names are copied in, so that a row still reads after they are gone."""

    class Kind(models.TextChoices):
        CALL = "call"
        CHANGE = "change"

    OK = "ok"
    # The most that a row holds, whatever its caller sent.
    ACTION_BYTES = 100
    TARGET_BYTES = 1000
    SQL_BYTES = 20_000
    UNRUN_SQL_BYTES = 2000  # of a query that was refused before it could run
    TABLES_BYTES = 10_000
    DETAIL_BYTES = 20_000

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
    # For admins alone: what the refused call named that exists, but is hidden from its caller.
    hidden = models.TextField(blank=True, db_default="")
    duration_ms = models.IntegerField(default=0)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.actor} {self.action} {self.target}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.action = abridging.text(self.action, self.ACTION_BYTES)
        self.target = abridging.text(self.target, self.TARGET_BYTES)
        self.sql = abridging.sql(self.sql, self.SQL_BYTES)
        self.tables = abridging.value(self.tables, self.TABLES_BYTES)
        self.detail = abridging.value(self.detail, self.DETAIL_BYTES)
        super().save(*args, **kwargs)
