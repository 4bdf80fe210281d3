"""Which of the workers' warm instances a query may use.

An instance takes 30 ms to build, and keeps what it has read. It is locked to a set of views, and serves any query
that those cover, of any caller who may read them all: each table whole, or each slice under the very same cut.
"""

import threading
from collections import OrderedDict
from typing import NamedTuple

from workspace import access
from workspace.access import Principal
from workspace.lakehouse.engine.jobs import View
from workspace.models import Table

from . import rows
from .rows import Rows

_MOST_SETS = 512
_MOST_VIEWS = 32  # in a set, unless one query needs more


class _Warm(NamedTuple):
    """The members of a set of views, as far as they were still their tables' current ones at a revision."""

    revision: object
    members: list[Rows]


_lock = threading.Lock()
_recent: OrderedDict[frozenset[View], _Warm] = OrderedDict()  # the newest last


def _unchanged(members: list[Rows]) -> list[Rows]:
    tables = Table.objects.select_related("layer").exclude(version=None).in_bulk([one.table.pk for one in members])
    return [
        one._replace(table=table)
        for one in members
        if (table := tables.get(one.table.pk)) and rows.whole(table).view == rows.whole(one.table).view
    ]


def _readable(principal: Principal, views: frozenset[View], warm: _Warm) -> list[Rows]:
    """The set's members that the principal may read, and that have not changed since it was made."""
    if warm.revision != principal.revision:
        warm = _Warm(principal.revision, _unchanged(warm.members))
        with _lock:
            if views in _recent:
                _recent[views] = warm
    return [
        one for one in warm.members if principal.level(one.table) and access.cut_of(principal, one.table) == one.cut
    ]


def _may_share(principal: Principal, views: frozenset[View], warm: _Warm) -> bool:
    """Whether the principal may read the whole set. Asking about each member would slow every query in a wide layer."""
    shared = principal.known.view_sets
    if views in shared:
        return True
    if len(_readable(principal, views, warm)) < len(views):
        return False
    if len(shared) >= _MOST_SETS:
        shared.clear()
    shared.add(views)
    return True


def _company(principal: Principal, needed: list[Rows], related: list[tuple[frozenset[View], _Warm]]) -> list[Rows]:
    """What else a new instance is given: the rest of those that it replaces, or else the neighbours in the layer."""
    if related:
        return [one for views, warm in related[:3] for one in _readable(principal, views, warm)]
    neighbours = access.tables(principal).filter(layer__in={one.table.layer_id for one in needed})
    found = neighbours.exclude(version=None).order_by("pk")[:_MOST_VIEWS]
    return [rows.whole(table) for table in found if not access.is_restricted(principal, table)]


def allowed(principal: Principal, needed: list[Rows]) -> frozenset[View]:
    """What the engine may open for a query on these rows: their views, and none that the principal may not read."""
    wanted = frozenset(one.view for one in needed)
    if not wanted:
        return wanted
    with _lock:
        related = [(views, warm) for views, warm in reversed(_recent.items()) if not wanted.isdisjoint(views)]
    for views, warm in related:
        if wanted <= views and _may_share(principal, views, warm):
            with _lock:
                if views in _recent:
                    _recent.move_to_end(views)
            return views
    by_table: dict[int, Rows] = {}
    for one in [*needed, *_company(principal, needed, related)]:
        by_table.setdefault(one.table.pk, one)
    members = list(by_table.values())[: max(_MOST_VIEWS, len(needed))]
    views = frozenset(one.view for one in members)
    with _lock:
        _recent[views] = _Warm(None, members)
        if len(_recent) > _MOST_SETS:
            _recent.popitem(last=False)
    return views
