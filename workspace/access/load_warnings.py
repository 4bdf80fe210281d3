"""Who may read the warnings of a table's current version.

A warning quotes values, names columns and counts rows, and even its presence tells of them. So it is only for
those who see the whole table.
"""

from workspace.models import Table
from workspace.models.history import LoadWarning

from .catalog import tables
from .principal import Principal
from .sight import is_restricted


def of(principal: Principal, table: Table) -> list[LoadWarning]:
    if is_restricted(principal, table) or not tables(principal).filter(pk=table.pk).exists():
        return []
    current = table.versions.filter(replaced_at=None).only("table", "warnings").first()
    return current.load_warnings if current else []
