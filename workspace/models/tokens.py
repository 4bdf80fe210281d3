"""Tokens. Secrets lie, hashed, in django-oauth-toolkit's table; what a token may do lies here."""

from typing import ClassVar

from django.db import models
from django.utils import timezone
from oauth2_provider.models import AccessToken, Application

from .catalog import Level, Table
from .people import User, unended


class TokenQuerySet(models.QuerySet["Token"]):
    def live(self) -> "TokenQuerySet":
        return self.filter(unended("expires_at"), unended("user__ends_at"), revoked_at=None, user__is_active=True)


class Token(models.Model):
    """A personal token, or one OAuth connection. It outlives the secrets that rotate under it."""

    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=100)
    application = models.ForeignKey(Application, models.CASCADE, null=True, blank=True, related_name="+")
    scoped = models.BooleanField(default=False)
    read_only = models.BooleanField(default=False)
    api_access = models.BooleanField(default=False)
    strict = models.BooleanField(db_default=False)  # its scope loses what its creator loses, whatever the setting
    daily_mb = models.PositiveIntegerField(null=True, blank=True)
    hint = models.CharField(max_length=4, blank=True)  # the secret's last characters
    created_at = models.DateTimeField(auto_now_add=True)
    expires_at = models.DateTimeField(null=True, blank=True)
    revoked_at = models.DateTimeField(null=True, blank=True)

    objects = TokenQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name

    @property
    def kind(self) -> str:
        return "scoped" if self.scoped else "full_access"

    @property
    def is_live(self) -> bool:
        unexpired = self.expires_at is None or self.expires_at > timezone.now()
        return unexpired and self.revoked_at is None and self.user.is_current


class Secret(models.Model):
    """Ties an access token to its Token. An access token without this row opens nothing."""

    access_token = models.OneToOneField(AccessToken, models.CASCADE, primary_key=True, related_name="link")
    token = models.ForeignKey(Token, models.CASCADE, related_name="secrets")

    def __str__(self) -> str:
        return f"Secret of {self.token}"


class LiveEntryManager(models.Manager["ScopeEntry"]):
    def get_queryset(self) -> models.QuerySet["ScopeEntry"]:
        return super().get_queryset().filter(unended(), table__deletion=None)


class ScopeEntry(models.Model):
    token = models.ForeignKey(Token, models.CASCADE, related_name="scope")
    table = models.ForeignKey(Table, models.CASCADE, related_name="scope_entries")
    level = models.PositiveSmallIntegerField(choices=Level)  # the creator's when added, Editor at most
    restriction = models.TextField(blank=True, db_default="")  # the creator's when added, with their attributes
    ends_at = models.DateTimeField(null=True, blank=True)  # that of the access through which it was added

    objects = LiveEntryManager()
    with_trash: ClassVar[models.Manager["ScopeEntry"]] = models.Manager()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["token", "table"], name="one_entry_per_table")]

    def __str__(self) -> str:
        return f"{self.table} in {self.token}"


class Usage(models.Model):
    """A token's calls in the current minute. It is in the database so that all servers count together."""

    token = models.OneToOneField(Token, models.CASCADE, primary_key=True, related_name="usage")
    minute = models.BigIntegerField()
    calls = models.IntegerField()
    last_used_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Usage of {self.token}"


class Spending(models.Model):
    """The bytes that count against one daily budget. It is in the database so that all servers count together."""

    payer = models.CharField(max_length=40, primary_key=True)  # such as "user 3" or "token 7"
    day = models.IntegerField()  # as `date.toordinal`, in UTC
    spent = models.BigIntegerField()

    def __str__(self) -> str:
        return f"Spending of {self.payer}"
