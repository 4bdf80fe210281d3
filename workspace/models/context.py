"""Context documents: what the business means by its words, written for agents to read."""

import re
import uuid

from django.db import models
from django.utils import timezone

from .trash import LIVE, Deletable

NAME_LENGTH = 200
_NAME = r'(?:"[^"\n]{1,128}"|\w+(?:-\w+)*)'
MENTION = re.compile(rf"@table::({_NAME}(?:\.{_NAME})?)")
PAIRS = re.compile(r"(?<![\w-])(?=([\w-]+\.[\w-]+))")  # what may be layer.table in prose: both of a.b.c


def mentioned(text: str) -> list[str]:
    """Each table that the text mentions, as `layer.table`."""
    return list(dict.fromkeys(name.replace('"', "") for name in MENTION.findall(text)))


class ContextDocument(Deletable):
    kind = "document"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    name = models.CharField(max_length=NAME_LENGTH)
    key = models.CharField(max_length=3 * NAME_LENGTH, editable=False)
    content = models.TextField()  # Markdown
    version = models.PositiveIntegerField(default=0)
    updated_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["key"]
        constraints = [models.UniqueConstraint(fields=["key"], condition=LIVE, name="one_document_per_name")]

    def __str__(self) -> str:
        return self.name


class ContextVersion(models.Model):
    """A document as it was saved once. The current text is among these too."""

    document = models.ForeignKey(ContextDocument, models.CASCADE, related_name="versions")
    number = models.PositiveIntegerField()
    name = models.CharField(max_length=NAME_LENGTH)
    content = models.TextField()
    author = models.CharField(max_length=254, blank=True)
    saved_at = models.DateTimeField()

    class Meta:
        ordering = ["-number"]
        constraints = [models.UniqueConstraint(fields=["document", "number"], name="one_version_per_number")]

    def __str__(self) -> str:
        return f"{self.name}, version {self.number}"
