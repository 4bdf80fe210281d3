"""Members, and the workspace that they share."""

import secrets
import uuid
from typing import Any, ClassVar

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.models import Group, PermissionsMixin
from django.db import models
from django.db.models import Q
from django.utils import timezone

ALL = "All"  # the built-in group


def unended(field: str = "ends_at") -> Q:
    return Q(**{f"{field}__isnull": True}) | Q(**{f"{field}__gt": timezone.now()})


class Role(models.TextChoices):
    OWNER = "owner"
    ADMIN = "admin"
    MEMBER = "member"


class Plan(models.TextChoices):
    STARTER = "starter"
    GROWTH = "growth"
    CUSTOM = "custom"


def new_key() -> str:
    return secrets.token_hex(32)


class Workspace(models.Model):
    """The one row of workspace settings. Every action locks it first, so changes happen one at a time."""

    uid = models.UUIDField(default=uuid.uuid4, editable=False)  # tells its backups from those of another workspace
    name = models.CharField(max_length=100, default="Workspace")
    plan = models.CharField(max_length=10, choices=Plan, default=Plan.GROWTH)
    strict_scopes = models.BooleanField(default=False)
    default_dialect = models.CharField(max_length=20, default="duckdb")
    retention_days = models.PositiveIntegerField(default=90, help_text="0 keeps activity for ever.")
    mask_key = models.CharField(max_length=64, default=new_key, editable=False)  # of the hash mask; never shown
    # Database triggers give this a new random value with every change to access or to the catalog.
    revision = models.CharField(max_length=40, default=uuid.uuid4, editable=False)
    # And this, with every change to people, grants, tokens or these settings.
    access_revision = models.CharField(max_length=40, default=uuid.uuid4, editable=False)

    def __str__(self) -> str:
        return self.name

    @classmethod
    def get(cls) -> "Workspace":
        return cls.objects.get(pk=1)

    @property
    def enforces_grants(self) -> bool:
        return self.plan != Plan.STARTER


class UserManager(BaseUserManager["User"]):
    def get_by_natural_key(self, username: str | None) -> "User":
        return self.get(email=User.normalize_username(username or ""))


class User(AbstractBaseUser, PermissionsMixin):
    email = models.EmailField(unique=True)
    name = models.CharField(max_length=150, blank=True)
    role = models.CharField(max_length=10, choices=Role, default=Role.MEMBER)
    is_active = models.BooleanField(default=True)
    sign_outs = models.PositiveIntegerField(default=0, editable=False)  # raising it ends every session
    attributes = models.JSONField(default=dict, blank=True)  # for row filters: by name, a list of texts
    ends_at = models.DateTimeField(null=True, blank=True)  # of a guest
    daily_mb = models.PositiveIntegerField(null=True, blank=True)  # for all their tokens and their browser together
    joined_at = models.DateTimeField(auto_now_add=True)

    objects: ClassVar[UserManager] = UserManager()
    USERNAME_FIELD = EMAIL_FIELD = "email"

    class Meta:
        ordering = ["email"]

    def save(self, *args: Any, **kwargs: Any) -> None:
        joining = self._state.adding
        self.email = self.normalize_username(self.email)
        super().save(*args, **kwargs)
        if joining:
            self.groups.add(Group.objects.get(name=ALL))

    @classmethod
    def normalize_username(cls, username: Any) -> Any:
        return super().normalize_username(username).strip().lower()

    def get_session_auth_hash(self) -> str:
        return f"{super().get_session_auth_hash()}{self.sign_outs}"

    @property
    def is_current(self) -> bool:
        """Active, and not past a guest's end. That holds at once, though the guest is deactivated a little later."""
        return self.is_active and (self.ends_at is None or self.ends_at > timezone.now())

    @property
    def label(self) -> str:
        return self.name or self.email


class MembershipEnd(models.Model):
    """When a member leaves a group. From then on the membership gives nothing, even while its row is there."""

    user = models.ForeignKey(User, models.CASCADE, related_name="membership_ends")
    group = models.ForeignKey(Group, models.CASCADE, related_name="+")
    at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "group"], name="one_end_per_membership")]

    def __str__(self) -> str:
        return f"{self.user} in {self.group} until {self.at}"


class Link(models.Model):
    """A single-use link that lets its holder choose a password. Only its hash is kept."""

    class Purpose(models.TextChoices):
        SETUP = "setup"
        INVITE = "invite"
        RESET = "reset"

    purpose = models.CharField(max_length=10, choices=Purpose)
    checksum = models.CharField(max_length=64, unique=True)
    email = models.EmailField(blank=True)
    role = models.CharField(max_length=10, choices=Role, default=Role.MEMBER)
    groups = models.ManyToManyField(Group, related_name="+")  # that an invited member joins
    member_ends_at = models.DateTimeField(null=True, blank=True)  # if a guest is invited
    made_by = models.ForeignKey(User, models.CASCADE, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    expires_at = models.DateTimeField()

    class Meta:
        ordering = ["email"]

    def __str__(self) -> str:
        return f"{self.purpose} {self.email}"
