"""A table as one principal sees it. Whatever shows a table's columns, keys or rows starts here."""

from typing import NamedTuple

from workspace.lakehouse.slices.cut import Cut
from workspace.models import Table

from . import cells, restrictions
from .grants import id_list
from .principal import Principal


class Shown(NamedTuple):
    """A table's facts, as far as the principal may know them. Row counts and sizes come from `queries.rows`."""

    table: Table
    columns: list[dict[str, str]]  # as `Table.columns`
    primary_key: list[str]
    restricted: bool


def is_restricted(principal: Principal, table: Table) -> bool:
    return bool(principal.terms(table))


def rule_of(principal: Principal, table: Table) -> str:
    """Empty for the whole table, and else a hash that changes with the principal's restrictions and attributes."""
    return restrictions.fingerprint(principal.terms(table))


def cut_of(principal: Principal, table: Table) -> Cut | None:
    """None if the principal sees the whole of this table, which must be within their reach."""
    terms = principal.terms(table)
    return cells.cut(terms, restrictions.columns_of(table)) if terms else None


def cuts(principal: Principal) -> dict[int, Cut]:
    """By id, those of all the tables that the principal sees through a restriction."""
    if not principal.reach.limited:
        return {}
    if principal.known.cuts is None:
        tables = Table.objects.filter(pk__in=id_list(principal.reach.limited)).order_by().only("layer", "columns")
        principal.known.cuts = {table.pk: cut for table in tables if (cut := cut_of(principal, table))}
    return principal.known.cuts


def primary_key(principal: Principal, table: Table) -> list[str]:
    """Masked columns are no key."""
    cut = cut_of(principal, table)
    return table.primary_key if cut is None or all(map(cut.is_clear, table.primary_key)) else []


def shown(principal: Principal, table: Table) -> Shown:
    cut = cut_of(principal, table)
    if cut is None:
        return Shown(table, table.columns, table.primary_key, False)
    existing = set(cut.names)
    columns = [column for column in table.columns if column["name"] in existing]
    return Shown(table, columns, primary_key(principal, table), True)
