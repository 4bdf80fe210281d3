"""A table's past is for its Editors: a version may have been replaced because nobody should have read it."""

from django.db.models import QuerySet

from workspace.errors import Invalid, NotFound
from workspace.models import Level, Table, TableVersion

from .principal import Principal
from .rules import require_level


def versions(principal: Principal, table: Table) -> QuerySet[TableVersion]:
    """Newest first."""
    require_level(principal, table, Level.EDITOR)
    return table.versions.all()


def get_version(principal: Principal, table: Table, number: int | None) -> TableVersion:
    """With no number, the one before the current."""
    found = versions(principal, table)
    if number is None:
        if earlier := found.exclude(replaced_at=None).first():
            return earlier
        raise Invalid(f"{table} has no earlier version.")
    if 0 < number < 2**31 and (version := found.filter(number=number).first()):
        return version
    kept = list(found.values_list("number", flat=True))
    span = f" Its history holds {kept[-1]} to {kept[0]}." if len(kept) > 1 else ""
    raise NotFound(f"{table} has no version {number}.{span}")
