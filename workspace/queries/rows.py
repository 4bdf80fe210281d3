"""The stored rows of a table, as one principal sees them: the table's own files, or those of a slice."""

import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from workspace import access
from workspace.access import Principal
from workspace.errors import Invalid, Refusal
from workspace.lakehouse import parquet, storage
from workspace.lakehouse.engine.jobs import View
from workspace.lakehouse.slices import store
from workspace.lakehouse.slices.cut import Cut
from workspace.models import Level, Table

from . import slices
from .calls import current_call
from .slices import Slice

_COUNTING_SECONDS = 5


class Rows(NamedTuple):
    table: Table
    view: View
    cut: Cut | None = None
    slice: Slice | None = None

    @property
    def row_count(self) -> int:
        return self.slice.row_count if self.slice else self.table.row_count

    @property
    def size(self) -> int:
        return self.slice.size if self.slice else self.table.size

    @property
    def key(self) -> str:
        """It changes with the files. Callers who see the same rows have the same key."""
        return store.version_of(self.slice.folders if self.slice else self.view.paths)


def _casts(columns: Iterable[tuple[str, str]]) -> tuple[tuple[str, str], ...]:
    return tuple((name, kind) for name, kind in columns if parquet.is_stored_as_another(kind))


def whole(table: Table) -> Rows:
    """It does not check who is asking."""
    first, *later = table.paths
    casts = _casts((column["name"], column["type"]) for column in table.columns)
    view = View(table.layer.name, table.name, first, tuple(later), table.copy_path or "", table.packed, casts)
    return Rows(table, view)


def of(
    principal: Principal, table: Table, seconds: float, *, plain: bool = False, cancel: threading.Event | None = None
) -> Rows:
    """A slice is built on first use, for which this waits so many seconds.

    `plain` is for readers other than DuckDB: the view's `paths` then hold exactly its rows, with no patch.
    """
    access.require_level(principal, table, Level.VIEWER)
    if table.version is None:
        raise Invalid(f"{table} has never been written: its pipeline has not run successfully yet.")
    cut = access.cut_of(principal, table)
    if cut is None:
        return whole(table)
    if not cut.columns:
        raise Invalid(f"{table} has no column that you may see. A Manager has to review its restrictions.")
    found = slices.get(table, cut, principal.workspace.mask_key, not plain, seconds, cancel or current_call().cancel)
    first, *later = found.paths
    copy = storage.native_copy(found.paths)
    view = View(
        table.layer.name, table.name, first, tuple(later), copy, len(found.paths), _casts(cut.columns), found.patch
    )
    return Rows(table, view, cut, found)


class Amounts:
    """Row counts and sizes for one reply. Those of a restricted table are None while its slice is not ready."""

    def __init__(self, principal: Principal) -> None:
        self._principal, self._deadline = principal, time.monotonic() + _COUNTING_SECONDS

    def _sliced(self, table: Table) -> Rows | None:
        with suppress(Refusal):
            return of(self._principal, table, self._deadline - time.monotonic())
        return None

    def row_count(self, table: Table) -> int | None:
        cut = access.cut_of(self._principal, table)
        if cut is None or cut.has_every_row:
            return table.row_count
        if not cut.rules:
            return 0
        found = self._sliced(table)
        return found.row_count if found else None

    def size(self, table: Table) -> int | None:
        if not access.is_restricted(self._principal, table):
            return table.size
        found = self._sliced(table)
        return found.size if found else None
