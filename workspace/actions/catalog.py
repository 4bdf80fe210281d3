"""Layers and tables."""

import uuid
from pathlib import Path
from typing import Any

from django.core.exceptions import ObjectDoesNotExist
from django.utils import timezone

from workspace import access
from workspace.access import Principal
from workspace.errors import Invalid, NotFound
from workspace.lakehouse import names, parquet
from workspace.lakehouse.storage import sync, table_file
from workspace.models import File, Layer, Level, Relation, Resource, Table, Volume

from . import storage
from .base import change, clean_text, record

ANY_VERSION: Any = object()


def reload(resource: Resource) -> None:
    """Inside a change: see the resource as it is now that the lock is held."""
    try:
        resource.refresh_from_db()
    except ObjectDoesNotExist:
        raise NotFound(f"The {resource.kind} was not found.") from None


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

    An append passes the version that it read as `replacing`, so that it cannot undo a load that came between.
    """
    columns, row_count = parquet.shape(staged)
    sync(staged)  # the slow part, done before the lock
    with change(actor) as actor:
        table = ensure_table(actor, name)
        if replacing is not ANY_VERSION and table.version != replacing:
            raise Invalid(f"{table} changed while this was being prepared. Nothing was written: try again.")
        storage.retire([table.path])
        described = {names.key(column["name"]): column["description"] for column in table.columns}
        table.columns = [{"name": n, "type": t, "description": described.get(names.key(n), "")} for n, t in columns]
        table.row_count, table.size = row_count, staged.stat().st_size
        table.version, table.updated_at = uuid.uuid4(), timezone.now()
        _drop_broken_keys(table)
        table.save()
        storage.keep(staged, table_file(table.folder, table.version))
        record(actor, action, table, rows=row_count)
    return table


def _drop_broken_keys(table: Table) -> None:
    present = {column["name"] for column in table.columns}
    if not present.issuperset(table.primary_key):
        table.primary_key = []
    ends = [(relation, relation.columns) for relation in table.relations.all()]
    for relation, columns in ends + [(relation, relation.target_columns) for relation in table.referrers.all()]:
        if not present.issuperset(columns):
            Relation.objects.filter(pk=relation.pk).delete()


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
    foreign_keys: list[tuple[list[str], Table, list[str]]],
) -> None:
    """Each foreign key is (columns, target table, target columns). Keys to hidden tables are left alone."""
    with change(actor) as actor:
        reload(table)
        access.require_level(actor, table, Level.EDITOR)
        table.primary_key = _spelled(table, primary_key)
        table.save(update_fields=["primary_key"])
        table.relations.filter(target__in=access.tables(actor)).delete()
        for columns, target, target_columns in foreign_keys:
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


def delete(actor: Principal, resource: Resource) -> None:
    """Delete a layer, table or volume with all that is in it, its grants and its place in scopes."""
    with change(actor) as actor:
        reload(resource)
        access.require_level(actor, resource, Level.MANAGER)
        stored: list[Table | File]
        if isinstance(resource, Layer):
            stored = [*resource.tables.all(), *File.objects.filter(volume__layer=resource)]
        else:
            stored = [*resource.files.all()] if isinstance(resource, Volume) else [resource]
        storage.retire(one.path for one in stored)
        record(actor, f"{resource.kind}.delete", resource)
        resource.delete()
