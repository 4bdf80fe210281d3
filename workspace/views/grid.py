"""The Permissions page: pick from one side of a grant, and see and change the other side whole."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from workspace import access
from workspace.access import Principal, overview
from workspace.access.overview import Cell
from workspace.actions import links
from workspace.models import Level, Resource

from . import sides
from .base import page, paginate
from .sides import Side

_ROWS = 120
_SECTIONS = {"group": "Groups", "user": "Members", "layer": "Layers", "table": "Tables", "volume": "Volumes"}


class _Choice(NamedTuple):
    key: str
    kind: str
    name: str
    is_picked: bool


class _Tally(NamedTuple):
    level: Level
    inherited: bool
    restricted: bool
    picks: int


class _Row(NamedTuple):
    item: Side
    cells: list[tuple[Resource, Cell]]  # one for each pick

    @property
    def key(self) -> str:
        return sides.key_of(self.item)

    @property
    def kind(self) -> str:
        return sides.kind_of(self.item)

    @property
    def section(self) -> str:
        return _SECTIONS[self.kind]

    @property
    def own(self) -> str:
        """The direct level that all the picks have. Empty if they differ."""
        levels = {cell.direct for _, cell in self.cells}
        return levels.pop().slug if len(levels) == 1 else ""

    @property
    def tallies(self) -> list[_Tally]:
        counts = Counter(
            (cell.effective, cell.effective > cell.direct, cell.effective_restricted)
            for _, cell in self.cells
            if cell.effective
        )
        return [_Tally(*state, count) for state, count in sorted(counts.items(), reverse=True)]


def address(pick: Side) -> str:
    """Of this page, with one thing picked."""
    side = "holder" if sides.kind_of(pick) in ("user", "group") else "data"
    return "/workspace/permissions/?" + urlencode({"by": side, "pick": sides.key_of(pick)})


def _choices(found: sides.Joined, picks: Sequence[Side]) -> list[_Choice]:
    """What is picked stays in the list, whatever is searched for."""
    listed = found[:_ROWS]
    return [
        _Choice(sides.key_of(one), sides.kind_of(one), str(one), one in picks)
        for one in [*(pick for pick in picks if pick not in listed), *listed]
    ]


def _by_holder(request: HttpRequest, principal: Principal, keys: list[str]) -> dict[str, object]:
    picks, offered = [sides.get_holder(principal, key) for key in keys], sides.holders(request, principal)
    context = {"picks": picks, "choices": _choices(offered, picks), "unlisted": offered.count() - _ROWS}
    if not picks:
        return context
    only = overview.granted_to(principal, picks) if request.GET.get("granted") else None
    found = paginate(request, sides.resources(request, principal, only), _ROWS)
    cells = overview.grid(principal, list(found), picks)
    rows = [_Row(one, [(one, cell) for cell in row]) for one, row in zip(found, cells, strict=True)]
    return context | {"page": found, "rows": rows}


def _by_data(request: HttpRequest, principal: Principal, keys: list[str]) -> dict[str, object]:
    picks, offered = [sides.get_resource(principal, key) for key in keys], sides.resources(request, principal)
    context = {"picks": picks, "choices": _choices(offered, picks), "unlisted": offered.count() - _ROWS}
    if not picks:
        return context
    only = overview.granted_on(principal, picks) if request.GET.get("granted") else None
    found = paginate(request, sides.holders(request, principal, only), _ROWS)
    columns = zip(*overview.grid(principal, picks, list(found)), strict=True)
    rows = [_Row(one, list(zip(picks, cells, strict=True))) for one, cells in zip(found, columns, strict=True)]
    return context | {"page": found, "rows": rows}


@page("GET")
def grid(request: HttpRequest, principal: Principal) -> HttpResponse:
    access.require_admin(principal)
    keys, by_data = sides.picked(request.GET.getlist("pick")), request.GET.get("by") == "data"
    if request.GET.get("layer") and "by" not in request.GET:  # a layer's own address opens it
        keys, by_data = [f"layer:{request.GET['layer']}"], True
    context = {
        "by_data": by_data,
        "has_invited": links.invitations(principal).exists(),
        "layers": access.layers(principal).values_list("name", flat=True),
        "levels": [(level.slug, level.label) for level in Level],
    }
    content = _by_data(request, principal, keys) if by_data else _by_holder(request, principal, keys)
    return render(request, "permissions/grid.html", context | content)
