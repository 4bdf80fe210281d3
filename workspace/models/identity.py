"""How members sign in, and what an identity provider knows of them."""

from django.contrib.auth.models import Group
from django.db import models

from .people import User


class SignInPolicy(models.Model):
    """At most one row. Without it, the defaults hold."""

    passwords = models.BooleanField(default=True)
    require_second_factor = models.BooleanField(default=False)
    allowed_domains = models.JSONField(default=list)  # empty allows any
    join_on_sign_in = models.BooleanField(default=False)
    groups_claim = models.CharField(max_length=200, default="groups")
    admin_group = models.CharField(max_length=200, blank=True)  # as the provider names it
    attribute_claims = models.JSONField(default=dict)  # by attribute, the claim that fills it

    def __str__(self) -> str:
        return "sign-in"

    @classmethod
    def get(cls) -> "SignInPolicy":
        return cls.objects.filter(pk=1).first() or cls(pk=1)

    @property
    def group_mapping(self) -> dict[str, str]:
        """By the name of a group here, the provider's group that fills it."""
        return dict(MappedGroup.objects.order_by("group__name").values_list("group__name", "claimed"))


class MappedGroup(models.Model):
    """A group that holds those who sign in with `claimed` in their groups claim."""

    group = models.OneToOneField(Group, models.CASCADE, related_name="+")
    claimed = models.CharField(max_length=200)

    def __str__(self) -> str:
        return f"{self.group} = {self.claimed}"


class Identity(models.Model):
    """Ties a member to their account at an OpenID provider, whatever becomes of their email."""

    user = models.ForeignKey(User, models.CASCADE, related_name="identities")
    issuer = models.CharField(max_length=500)
    subject = models.CharField(max_length=255)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["issuer", "subject"], name="one_member_per_subject"),
            models.UniqueConstraint(fields=["issuer", "user"], name="one_subject_per_member"),
        ]

    def __str__(self) -> str:
        return f"{self.subject} at {self.issuer}"


class SecondFactor(models.Model):
    """A member's authenticator app, and their recovery codes."""

    user = models.OneToOneField(User, models.CASCADE, related_name="second_factor")
    sealed_secret = models.TextField()
    recovery_checksums = models.JSONField(default=list)  # of the codes that are unused
    last_step = models.BigIntegerField(default=0)  # the period of the last code taken: each works once
    failures = models.PositiveIntegerField(default=0)  # in a row
    blocked_until = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"second factor of {self.user}"


class ScimToken(models.Model):
    """What an identity provider sends to `/scim/v2/`. Only its hash is kept."""

    name = models.CharField(max_length=100)
    checksum = models.CharField(max_length=64, unique=True)
    made_by = models.CharField(max_length=254, blank=True)  # empty for the operator
    created_at = models.DateTimeField(auto_now_add=True)
    last_used_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name


class ScimUser(models.Model):
    """What the provider has sent about a member, which it expects to read back."""

    user = models.OneToOneField(User, models.CASCADE, related_name="scim")
    user_name = models.CharField(max_length=254, db_index=True)  # in lower case
    external_id = models.CharField(max_length=254, blank=True, db_index=True)
    sent = models.JSONField(default=dict)
    deleted = models.BooleanField(default=False)
    # `User.sign_outs` when the provider deactivated them. Each later deactivation raises that.
    deactivation = models.PositiveIntegerField(null=True)

    def __str__(self) -> str:
        return self.user_name


class ScimGroup(models.Model):
    group = models.OneToOneField(Group, models.CASCADE, related_name="scim")
    external_id = models.CharField(max_length=254, db_index=True)

    def __str__(self) -> str:
        return self.external_id
