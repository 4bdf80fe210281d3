"""Tables as the engine gets them, and which of the workers' warm instances a query may use.

An instance takes 30 ms to build, and keeps what it has read. It is locked to a set of views, and serves any query
that those cover, of any caller who may read them all.
"""

import threading
from collections import OrderedDict
from typing import NamedTuple

from workspace import access
from workspace.access import Principal
from workspace.lakehouse import parquet
from workspace.lakehouse.engine.jobs import View
from workspace.models import Table

_MOST_SETS = 512
_MOST_VIEWS = 32  # in a set, unless one query needs more


class _Warm(NamedTuple):
    """The tables of a set of views, as far as the views were still their current ones at a revision."""

    revision: object
    tables: list[Table]


_lock = threading.Lock()
_recent: OrderedDict[frozenset[View], _Warm] = OrderedDict()  # the newest last


def of(table: Table) -> View:
    first, *later = table.paths
    casts = tuple((one["name"], one["type"]) for one in table.columns if parquet.is_stored_as_another(one["type"]))
    return View(table.layer.name, table.name, first, tuple(later), table.copy_path or "", table.packed, casts)


def _readable(principal: Principal, views: frozenset[View], warm: _Warm) -> list[Table]:
    """The set's tables that the principal may read, and that have not changed since it was made."""
    if warm.revision != principal.revision:
        rows = Table.objects.filter(pk__in=[table.pk for table in warm.tables]).select_related("layer").order_by()
        warm = _Warm(principal.revision, [table for table in rows if table.version and of(table) in views])
        with _lock:
            if views in _recent:
                _recent[views] = warm
    return [table for table in warm.tables if principal.level(table)]


def _company(principal: Principal, tables: list[Table], related: list[tuple[frozenset[View], _Warm]]) -> list[Table]:
    """What else a new instance is given: the rest of those that it replaces, or else the neighbours in the layer."""
    if related:
        return [table for views, warm in related[:3] for table in _readable(principal, views, warm)]
    neighbours = access.tables(principal).filter(layer__in={table.layer_id for table in tables}).exclude(version=None)
    return list(neighbours.order_by("pk")[:_MOST_VIEWS])


def allowed(principal: Principal, tables: list[Table]) -> frozenset[View]:
    """What the engine may open for a query on these tables: their views, and none that the principal may not read."""
    needed = frozenset(map(of, tables))
    if not needed:
        return needed
    with _lock:
        related = [(views, warm) for views, warm in reversed(_recent.items()) if not needed.isdisjoint(views)]
    for views, warm in related:
        if needed <= views and len(_readable(principal, views, warm)) == len(views):
            with _lock:
                if views in _recent:
                    _recent.move_to_end(views)
            return views
    members = list(dict.fromkeys([*tables, *_company(principal, tables, related)]))[: max(_MOST_VIEWS, len(tables))]
    views = frozenset(map(of, members))
    with _lock:
        _recent[views] = _Warm(None, members)
        if len(_recent) > _MOST_SETS:
            _recent.popitem(last=False)
    return views
