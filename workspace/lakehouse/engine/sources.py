"""The SQL behind a view: how its files become its rows."""

from ..names import quote
from ..parquet import scan_all
from ..slices import store
from .jobs import Patch, View


def _stored(view: View, copy: str) -> str:
    sources = [f"FROM {copy}"] if copy else []
    if rest := view.paths[view.copied :] if copy else view.paths:
        sources.append(f"FROM {scan_all(rest)}")
    return " UNION ALL ".join(sources)


def _changed(view: View, patch: Patch, copy: str) -> str:
    """A better state is null only where a worse one is. A slice's copy holds all of its files."""
    position = "base.rowid" if copy else f"base.file_index::BIGINT * {store.FILE_ROWS} + base.file_row_number"
    columns = list(map(quote, patch.columns))
    # The grouping tells DuckDB that no row repeats. It then drops the join from queries that need none of the columns.
    values = ", ".join(f"any_value({column}) AS {column}" for column in columns)
    changes = f"SELECT rowid, {values} FROM {scan_all(patch.changes)} GROUP BY rowid"
    better = ", ".join(f"coalesce(own.{column}, base.{column}) AS {column}" for column in columns)
    return (
        f"SELECT base.* REPLACE ({better}) FROM {copy or scan_all(view.paths)} AS base "
        f"LEFT JOIN ({changes}) AS own ON own.rowid = {position}"
    )


def rows_of(view: View, copy: str = "") -> str:
    """SQL for a view's rows, with paths below the lake's root. `copy` names the table in its attached native copy."""
    patch = view.patch
    rows = _changed(view, patch, copy) if patch and patch.changes else _stored(view, copy)
    if patch and patch.added:
        rows += f" UNION ALL FROM {scan_all(patch.added)}"
    if view.casts:
        casts = ", ".join(f"{quote(name)}::{kind} AS {quote(name)}" for name, kind in view.casts)
        rows = f"SELECT * REPLACE ({casts}) FROM ({rows})"
    return rows
