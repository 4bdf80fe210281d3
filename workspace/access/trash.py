"""The trash shows each person what they could bring back, and nothing else."""

import uuid
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet

from workspace.errors import NotFound
from workspace.lakehouse import names
from workspace.models import Deletion, File, Layer, Level, Resource, Table, Volume
from workspace.models.context import ContextDocument
from workspace.models.pipelines import Pipeline

from . import catalog, grants, pipelines
from .grants import id_list
from .principal import Principal
from .rules import allows

Item = Layer | Table | Volume | File | ContextDocument | Pipeline
Kind = Deletion.Kind


class Entry(NamedTuple):
    deletion: Deletion
    item: Item

    @property
    def name(self) -> str:
        return self.item.name if isinstance(self.item, Pipeline) else str(self.item)


def _items() -> list[QuerySet[Any]]:
    return [
        Layer.with_trash.all(),
        Table.with_trash.select_related("layer"),
        Volume.with_trash.select_related("layer"),
        File.with_trash.select_related("volume__layer"),
        ContextDocument.with_trash.defer("content"),
        Pipeline.with_trash.select_related("current"),
    ]


def _managed(principal: Principal) -> list[QuerySet[Any]]:
    """What a member who is no admin may bring back."""
    layers = Layer.with_trash.all()
    if principal.reach.everything < Level.MANAGER:
        layers = layers.filter(pk__in=id_list(principal.reach.ids("layer", Level.MANAGER)))
    volumes = catalog.granted(principal, Volume.with_trash.all(), Level.MANAGER)
    seen = pipelines.visible(principal, Pipeline.with_trash.exclude(deletion=None))
    own = [pipeline.pk for pipeline in seen if allows(pipelines.require_delete, principal, pipeline)]
    return [
        layers,
        catalog.granted(principal, Table.with_trash.all(), Level.MANAGER),
        volumes,
        File.with_trash.filter(volume__in=volumes),
        Pipeline.with_trash.filter(pk__in=id_list(own)),
    ]


def deletions(principal: Principal) -> QuerySet[Deletion]:
    """Newest first."""
    if principal.is_admin:
        return Deletion.objects.all()
    held = Q()
    for rows in _managed(principal):
        held |= Q(kind=rows.model.kind, pk__in=rows.exclude(deletion=None).values("deletion"))
    return Deletion.objects.filter(held)


def entries(found: Iterable[Deletion]) -> list[Entry]:
    """Each with what was deleted. They must come from `deletions`."""
    found = list(found)
    items: dict[uuid.UUID, Item] = {}
    for rows in _items():
        if own := [deletion for deletion in found if deletion.kind == rows.model.kind]:
            items |= {item.deletion_id: item for item in rows.filter(deletion__in=own)}
    return [Entry(deletion, items[deletion.pk]) for deletion in found if deletion.pk in items]


def _spelt(name: str) -> str:
    return name.strip().strip("/") if "/" in name else ".".join(filter(None, names.split_table(name)))


def get_entry(principal: Principal, name: str, kind: str | None = None) -> Entry:
    """By id, or the newest of that name. Without a kind, the name is a resource's or a file's."""
    visible = deletions(principal)
    with suppress(ValueError):
        for entry in entries(visible.filter(pk=uuid.UUID(name.strip()))):
            return entry
    if kind in (Kind.DOCUMENT, Kind.PIPELINE):
        for entry in entries(visible.filter(kind=kind)):
            if catalog.search_key(name) in (names.key(entry.name), str(entry.item)):
                return entry
        raise NotFound(f"The trash has no {kind} {name[:300]!r}.")
    full = _spelt(name)
    bare = full.rpartition("/" if "/" in full else ".")[2]
    candidates = visible.filter(key=catalog.search_key(bare)).exclude(kind__in=[Kind.DOCUMENT, Kind.PIPELINE])
    for entry in entries(candidates):
        if names.key(entry.name) == names.key(full):
            return entry
    layer = full.replace("/", ".").partition(".")[0]
    hint = ""
    if visible.filter(kind=Kind.LAYER, key=catalog.search_key(layer)).exists():
        hint = f" The layer {layer} is there, with all that it held."
    raise NotFound(f"The trash has no {name[:300]!r}.{hint}")


def get_granted(principal: Principal, name: str, holder: grants.Holder, in_trash: bool = False) -> Resource:
    """Where to revoke the holder's grant. Unless a live resource has such a grant, it may be in the trash."""
    with suppress(NotFound):
        live = catalog.get_resource(principal, name)
        if grants.direct_level(holder, live) and not in_trash:
            return catalog.get_resource(principal, name, Level.MANAGER)
    for resource in grants.resources_of(grants.find(grants.held_by(holder), grants.in_trash())).values():
        if names.key(resource.full_name) == names.key(_spelt(name)) and principal.level(resource) == Level.MANAGER:
            return resource
    if in_trash:
        raise NotFound(f"The trash has no {name[:300]!r} with a grant of {holder}.")
    return catalog.get_resource(principal, name, Level.MANAGER)
