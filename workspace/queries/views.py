"""Tables as the engine gets them, and which of a worker's warm instances a query may use."""

import threading
from collections import OrderedDict
from collections.abc import Iterable

from workspace import access
from workspace.access import Principal
from workspace.lakehouse import parquet
from workspace.lakehouse.engine.jobs import View
from workspace.models import Table

_MOST_SETS = 512
_MOST_VIEWS = 32  # in a set, unless one query needs more

_lock = threading.Lock()
_recent: OrderedDict[frozenset[View], frozenset[str]] = OrderedDict()  # each with its files; the newest last


def of(table: Table) -> View:
    first, *later = table.paths
    casts = tuple((one["name"], one["type"]) for one in table.columns if parquet.is_stored_as_another(one["type"]))
    return View(table.layer.name, table.name, first, tuple(later), table.copy_path or "", table.packed, casts)


def files(views: Iterable[View]) -> frozenset[str]:
    """An instance is known by these. Names are among them, so that none outlives a rename in an error's hint."""
    return frozenset(path for view in views for path in (*view.openable, f"names/{view.layer}.{view.name}"))


def _is_current(principal: Principal, view: View) -> bool:
    table = access.find_table(principal, (view.layer, view.name))
    return bool(table and table.version and of(table) == view)


def allowed_files(principal: Principal, views: Iterable[View]) -> frozenset[str]:
    """What the engine may open for a query on these views: their files, and none that the principal may not read.

    An instance takes 30 ms to build and keeps what it has read. So tables that are joined come to share one,
    and it serves every caller who may read all of them.
    """
    needed = frozenset(views)
    with _lock:
        related = [one for one in reversed(_recent) if one == needed or not one.isdisjoint(needed)]
    chosen = next(
        (one for one in related if needed <= one and all(_is_current(principal, view) for view in one - needed)), None
    )
    if chosen is None:
        others = dict.fromkeys(view for one in related[:4] for view in one - needed)
        names = {view[:2] for view in needed}
        kept = [view for view in others if view[:2] not in names and _is_current(principal, view)]
        chosen = needed.union(kept[: max(0, _MOST_VIEWS - len(needed))])
    with _lock:
        allowed = _recent[chosen] = _recent.get(chosen) or files(chosen)
        _recent.move_to_end(chosen)
        if len(_recent) > _MOST_SETS:
            _recent.popitem(last=False)
    return allowed
