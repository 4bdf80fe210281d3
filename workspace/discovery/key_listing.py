"""A table's keys, for the people who declare and reject them."""

from dataclasses import dataclass

from workspace import access
from workspace.access import Principal
from workspace.models import Table

from . import sight


@dataclass(frozen=True)
class Listed:
    columns: tuple[str, ...]
    target: str
    target_columns: tuple[str, ...]
    state: str  # declared, inferred or rejected


@dataclass(frozen=True)
class Listing:
    primary_key: list[str]
    foreign_keys: list[Listed]


def of(principal: Principal, table: Table) -> Listing:
    seen = sight.of(principal)
    states = [(key, "inferred" if key.inferred else "declared") for key in seen.keys.get(table.pk, ())]
    states += [(key, "rejected") for key in seen.rejected if key.table == table.pk]
    listed = [
        Listed(key.columns, target.full_name, key.target_columns, state)
        for key, state in states
        if (target := seen.get(key.target))
    ]
    return Listing(access.primary_key(principal, table), listed)
