"""The two sides of a grant, as lists to pick from: groups and members, and layers, tables and volumes."""

from collections.abc import Iterable, Sequence
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest

from workspace import access
from workspace.access import Holder, Principal
from workspace.access.grants import Grant, id_list
from workspace.errors import Invalid
from workspace.models import Group, Resource, User
from workspace.queries.search import containing, name_words

from .base import searched

Side = Holder | Resource
MOST_PICKED = 50


class Joined:
    """Several querysets as one list to page through."""

    def __init__(self, parts: Iterable[QuerySet[Any]]) -> None:
        self._parts = [(rows, rows.count()) for rows in parts]

    def count(self) -> int:
        return sum(size for _, size in self._parts)

    def __getitem__(self, wanted: slice) -> list[Any]:
        found: list[Any] = []
        start, stop = wanted.start or 0, wanted.stop
        for rows, size in self._parts:
            if start < size and stop > 0:
                found += rows[max(start, 0) : stop]
            start, stop = start - size, stop - size
        return found


def kind_of(one: Side) -> str:
    return access.holder_kind(one) if isinstance(one, User | Group) else one.kind


def key_of(one: Side) -> str:
    """How a form or an address names it, as in `group:Sales` or `table:raw.orders`."""
    return f"{kind_of(one)}:{one}"


def get_holder(principal: Principal, key: str) -> Holder:
    kind, _, name = key.partition(":")
    if kind not in ("user", "group"):
        raise Invalid(f"{key[:200]!r} does not name a group or a member.")
    return access.get_member(principal, name) if kind == "user" else access.get_group(name)


def get_resource(principal: Principal, key: str) -> Resource:
    kind, _, name = key.partition(":")
    if kind not in ("layer", "table", "volume"):
        raise Invalid(f"{key[:200]!r} does not name a layer, a table or a volume.")
    return access.get_resource(principal, name)


def picked(keys: Sequence[str]) -> list[str]:
    found = list(dict.fromkeys(keys))
    if len(found) > MOST_PICKED:
        raise Invalid(f"Pick at most {MOST_PICKED} at once.")
    return found


def holders(request: HttpRequest, principal: Principal, only: list[Grant] | None = None) -> Joined:
    """Those that match the search box `who`, and if `only` is given, hold one of those grants."""
    people = access.members(principal).filter(is_active=True)
    parts: dict[str, QuerySet[Any]] = {
        "group": searched(request, access.groups(), "name", key="who"),
        "user": searched(request, people, "email", "name", key="who"),
    }
    if only is not None:
        for kind, rows in parts.items():
            parts[kind] = rows.filter(pk__in=id_list({one.holder_id for one in only if one.holder_kind == kind}))
    return Joined(parts.values())


def resources(request: HttpRequest, principal: Principal, only: list[Grant] | None = None) -> Joined:
    """What matches the search box `q` by name, and the filter `layer`. If `only` is given, what those grants are on."""
    layers, volumes = access.layers(principal), access.volumes(principal)
    tables = access.tables(principal).only("name", "key", "deletion", "layer__name", "layer__key", "layer__deletion")
    if request.GET.get("layer"):
        layer = access.get_layer(principal, request.GET["layer"])
        layers, tables, volumes = layers.filter(pk=layer.pk), tables.filter(layer=layer), volumes.filter(layer=layer)
    for word in name_words(request.GET.get("q", "")):
        layers = layers.filter(containing(word, "key"))
        tables = tables.filter(containing(word, "key", "layer__key"))
        volumes = volumes.filter(containing(word, "key", "layer__key"))
    parts: dict[str, QuerySet[Any]] = {"layer": layers, "table": tables, "volume": volumes}
    if only is not None:
        for kind, rows in parts.items():
            parts[kind] = rows.filter(pk__in=id_list({one.resource_id for one in only if one.kind == kind}))
    return Joined(parts.values())
