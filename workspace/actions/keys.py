"""Keeps a table's descriptions and keys with its columns, from one version to the next."""

from collections.abc import Iterable

from django.db.models import Q

from workspace.lakehouse import names
from workspace.models import Relation, Table, TableVersion

_LOOK_BACK = 20  # versions in which a column that comes back may find what was said about it


def spelt_as_in(columns: Iterable[dict[str, str]], wanted: list[str]) -> list[str] | None:
    """The wanted names in the columns' own letter case, or None if one is not among them."""
    known = {names.key(column["name"]): column["name"] for column in columns}
    if all(names.key(name) in known for name in wanted):
        return [known[names.key(name)] for name in wanted]
    return None


def carry_over(table: Table, columns: list[tuple[str, str]]) -> None:
    """Give the table these columns, unsaved. Loading the right file after a wrong one brings everything back."""
    before = table.columns
    described = {names.key(column["name"]): column["description"] for column in before}
    earlier = []
    if any(names.key(name) not in described for name, _ in columns):
        earlier = list(table.versions.exclude(replaced_at=None).only("table", "columns", "primary_key")[:_LOOK_BACK])
    for version in earlier:
        for column in version.columns:
            described.setdefault(names.key(column["name"]), column["description"])
    table.columns = [
        {"name": name, "type": kind, "description": described.get(names.key(name), "")} for name, kind in columns
    ]
    lost = [version.primary_key for version in earlier if spelt_as_in(before, version.primary_key) is None]
    fitting = (spelt_as_in(table.columns, key) for key in [table.primary_key, *lost])
    table.primary_key = next(filter(None, fitting), [])


def refresh_relations(table: Table) -> None:
    """A foreign key to or from the table lies dormant while one of its columns is gone."""
    touching = Relation.with_dormant.filter(Q(table=table) | Q(target=table)).select_related("table", "target")
    for relation in touching:
        own = spelt_as_in(relation.table.columns, relation.columns)
        other = spelt_as_in(relation.target.columns, relation.target_columns)
        state = (own or relation.columns, other or relation.target_columns, not (own and other))
        if state != (relation.columns, relation.target_columns, relation.dormant):
            relation.columns, relation.target_columns, relation.dormant = state
            relation.save()


def remember(table: Table, version: TableVersion) -> None:
    """Copy the table's descriptions and keys into the version, unsaved."""
    version.columns, version.description, version.primary_key = table.columns, table.description, table.primary_key
    own = Relation.with_dormant.filter(table=table).order_by("pk")
    version.foreign_keys = [list(key) for key in own.values_list("columns", "target", "target_columns")]


def recall(table: Table, version: TableVersion) -> None:
    """The reverse of `remember`. The table is left unsaved."""
    table.columns, table.description, table.primary_key = version.columns, version.description, version.primary_key
    targets = Table.with_trash.only("pk").in_bulk([target for _, target, _ in version.foreign_keys])
    Relation.with_dormant.filter(table=table).delete()
    for columns, target, target_columns in version.foreign_keys:
        if target in targets:
            Relation.objects.create(table=table, columns=columns, target_id=target, target_columns=target_columns)
