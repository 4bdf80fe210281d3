"""The versions of a table, and the files that they share."""

import re
import uuid
from collections.abc import Sequence
from typing import NamedTuple

from django.db import models
from django.utils import timezone

from workspace.lakehouse import storage

from .catalog import Table

BEFORE_HISTORY = "from before history was kept"  # the note on a version of format 1
QUOTATION = re.compile(r"""(?<!\w)('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")  # in a warning


class LoadWarning(NamedTuple):
    """What was in doubt, or was left out, when a file's rows were read."""

    text: str
    how: str  # of the version that the rows came with
    day: str
    is_repeated: bool = False  # an earlier file had it too

    @property
    def origin(self) -> str:
        return f"the {self.how} of {self.day}{' and before' if self.is_repeated else ''}"


def most_varied(warnings: Sequence[LoadWarning], count: int) -> list[LoadWarning]:
    """In their order. The first of each kind is sure of a place, so that a daily one never crowds out a rare one."""
    firsts: dict[str, int] = {}
    for place, warning in enumerate(warnings):
        firsts.setdefault(re.sub(r"[\d,]+", "", QUOTATION.sub("", warning.text)), place)
    ranked = list(dict.fromkeys([*firsts.values(), *range(len(warnings))]))
    return [warnings[place] for place in sorted(ranked[:count])]


class Part(models.Model):
    """One immutable Parquet file."""

    table = models.ForeignKey(Table, models.CASCADE, related_name="parts")
    name = models.UUIDField(default=uuid.uuid4, unique=True)
    rows = models.BigIntegerField()
    size = models.BigIntegerField()
    checksum = models.CharField(max_length=64, blank=True)  # SHA-256; empty until a file of format 1 is first read
    loose = models.BooleanField(default=False)  # small, and left by an append: compaction may merge it
    retired_at = models.DateTimeField(null=True, db_index=True)  # when it left the current version
    last_version = models.PositiveIntegerField(default=0)  # the newest of the earlier versions that hold it

    def __str__(self) -> str:
        return self.path

    @property
    def path(self) -> str:
        """Below the lake's root."""
        return storage.table_file(self.table.folder, self.name)


class TableVersion(models.Model):
    """The current version is among these. Its descriptions and keys are copied in when the next replaces it."""

    class How(models.TextChoices):
        LOAD = "load"
        APPEND = "append"
        MERGE = "merge"
        PIPELINE = "pipeline"
        SYNC = "sync"
        ROLLBACK = "rollback"

    table = models.ForeignKey(Table, models.CASCADE, related_name="versions")
    number = models.PositiveIntegerField()
    at = models.DateTimeField(default=timezone.now)
    author = models.CharField(max_length=254, blank=True)  # an email; empty for the operator
    how = models.CharField(max_length=10, choices=How)
    note = models.CharField(max_length=300, blank=True)  # such as the file's name
    part_ids = models.JSONField()  # in order
    row_count = models.BigIntegerField()
    size = models.BigIntegerField()
    replaced_at = models.DateTimeField(null=True, db_index=True)
    columns = models.JSONField(default=list)
    description = models.TextField(blank=True)
    primary_key = models.JSONField(default=list)
    foreign_keys = models.JSONField(default=list)  # [[columns, target's id, target's columns, by hand]]
    warnings = models.JSONField(default=list, db_default=[])  # each a `LoadWarning`

    class Meta:
        ordering = ["-number"]
        constraints = [models.UniqueConstraint(fields=["table", "number"], name="one_table_version_per_number")]

    def __str__(self) -> str:
        return f"{self.table}, version {self.number}"

    @property
    def is_current(self) -> bool:
        return self.replaced_at is None

    @property
    def who(self) -> str:
        return self.author or ("unknown" if self.note == BEFORE_HISTORY else "operator")

    @property
    def load_warnings(self) -> list[LoadWarning]:
        return [LoadWarning(*stored) for stored in self.warnings]

    def parts(self) -> list[Part]:
        found = self.table.parts.in_bulk(self.part_ids)
        return [found[pk] for pk in self.part_ids]
