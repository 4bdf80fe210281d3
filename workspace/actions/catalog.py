"""Layers and tables."""

import uuid
from pathlib import Path
from typing import Any

from workspace import access
from workspace.access import Principal
from workspace.errors import Invalid
from workspace.lakehouse import names
from workspace.models import Layer, Level, Relation, Resource, Table, TableVersion

from . import keys, trash, versions
from .base import change, clean_text, record
from .base import reload as reload

ANY_VERSION: Any = object()
_HOW = {"table.append": TableVersion.How.APPEND, "table.write": TableVersion.How.PIPELINE}


def create_layer(actor: Principal, name: str, description: str = "") -> Layer:
    with change(actor) as actor:
        access.require_admin(actor)
        layer = Layer(name=names.clean(name, "layer"), description=clean_text(description, "The description"))
        if Layer.objects.filter(key=names.key(layer.name)).exists():
            raise Invalid(f"There is already a layer named {layer.name!r}.")
        layer.save()
        record(actor, "layer.create", layer)
    return layer


def layer_to_write(actor: Principal, name: str) -> Layer:
    """The layer in which to create something. For an admin it may be a new one, not saved yet."""
    if actor.is_admin and not Layer.objects.filter(key=names.key(names.clean(name, "layer"))).exists():
        return Layer(name=names.clean(name, "layer"))
    return access.get_layer(actor, name, Level.EDITOR)


def table_to_write(actor: Principal, name: str) -> Table:
    """The table that `LAYER.TABLE` would replace, or an unsaved one. Call it early, to refuse before the work."""
    access.require_writable(actor)
    layer, bare = names.split_table(name)
    if layer is None:
        raise Invalid(f"Name the table with its layer, as in raw.orders, not {name[:200]!r}.")
    layer, bare = names.clean(layer, "layer"), names.clean(bare, "table")
    table = access.tables(actor).filter(layer__key=names.key(layer), key=names.key(bare)).first()
    if table is None:
        return Table(layer=layer_to_write(actor, layer), name=bare)
    access.require_level(actor, table, Level.EDITOR)
    return table


def ensure_table(actor: Principal, name: str) -> Table:
    """As `table_to_write`, but a new table is saved, with no data yet."""
    with change(actor) as actor:
        table = table_to_write(actor, name)
        if table.pk is None:
            table.layer = table.layer if table.layer.pk else create_layer(actor, table.layer.name)
            table.save()
            record(actor, "table.create", table)
    return table


def publish_table(
    actor: Principal,
    name: str,
    staged: Path,
    *,
    replacing: uuid.UUID | None = ANY_VERSION,
    action: str = "table.load",
) -> Table:
    """Make a staged Parquet file the table's current version. Grants, scopes and descriptions stay.

    Whoever built on a version passes it as `replacing`, so as not to undo a load that came between.
    """
    contents = versions.of_file(staged)  # the slow part, done before the lock
    with change(actor) as actor:
        table = ensure_table(actor, name)
        if replacing is not ANY_VERSION and table.version != replacing:
            raise versions.changed_meanwhile(table)
        versions.publish(actor, table, contents, _HOW.get(action, TableVersion.How.LOAD))
    return table


def _spelled(table: Table, columns: list[str]) -> list[str]:
    exact = [column["name"] for column in table.columns]
    known = {names.key(name): name for name in exact}
    if missing := [column for column in columns if names.key(column) not in known]:
        raise Invalid(f"{table} has no column {missing[0][:200]!r}.")
    return [column if column in exact else known[names.key(column)] for column in columns]


def set_keys(
    actor: Principal,
    table: Table,
    primary_key: list[str],
    foreign_keys: list[keys.Reference],
) -> None:
    """Replace the keys that came with the data. What an Editor decided stays, and so do keys to hidden tables."""
    with change(actor) as actor:
        reload(table)
        access.require_level(actor, table, Level.EDITOR)
        if not table.primary_key_by_hand:
            table.primary_key = _spelled(table, primary_key)
        table.save(update_fields=["primary_key"])
        Relation.with_dormant.filter(table=table, by_hand=False, target__in=access.tables(actor)).delete()
        for columns, target, target_columns in keys.undecided(table, foreign_keys):
            access.require_level(actor, target, Level.VIEWER)
            own, other = _spelled(table, columns), _spelled(target, target_columns)
            Relation.objects.create(table=table, columns=own, target=target, target_columns=other)
        record(actor, "table.keys", table, primary_key=table.primary_key)


def describe(
    actor: Principal,
    resource: Resource,
    description: str | None = None,
    columns: dict[str, str] | None = None,
) -> None:
    """Set a resource's description, and those of some of a table's columns."""
    with change(actor) as actor:
        reload(resource)
        access.require_level(actor, resource, Level.EDITOR)
        if description is not None:
            resource.description = clean_text(description, "The description")
        if columns and isinstance(resource, Table):
            texts = dict(zip(_spelled(resource, list(columns)), columns.values(), strict=True))
            for column in resource.columns:
                text = texts.get(column["name"], column["description"])
                column["description"] = clean_text(text, f"The description of {column['name']}", 2000)
        resource.save()
        record(actor, f"{resource.kind}.describe", resource)


def delete(actor: Principal, resource: Resource, for_good: bool = False) -> None:
    """Put a layer, table or volume in the trash, with all that is in it, its grants and its place in scopes."""
    with change(actor) as actor:
        reload(resource)
        access.require_level(actor, resource, Level.MANAGER)
        trash.put(actor, resource, for_good)
