"""What OAuth keeps beside django-oauth-toolkit's tables."""

from django.db import models
from oauth2_provider.models import Grant

from workspace.models import Token


class Consent(models.Model):
    """What the user chose for an authorization code, and the connection that the code became."""

    grant = models.OneToOneField(Grant, models.CASCADE, primary_key=True, related_name="+")
    read_only = models.BooleanField()
    token = models.ForeignKey(Token, models.CASCADE, null=True, related_name="+")

    def __str__(self) -> str:
        return f"Consent {self.pk}"


class Tally(models.Model):
    """One caller's OAuth requests in a minute. It is in the database so that all servers count together."""

    caller = models.CharField(max_length=100, primary_key=True)
    minute = models.BigIntegerField()
    requests = models.IntegerField()

    def __str__(self) -> str:
        return self.caller
