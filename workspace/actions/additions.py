"""Prepares a version that builds on the current one: an append, a merge by key, or a compaction."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass

from django.db.models import Count

from workspace.errors import Refusal, Unavailable
from workspace.lakehouse import layout, parquet, space
from workspace.lakehouse.layout import Piece
from workspace.lakehouse.readers.orders import Added, Addition, Compaction, Order, Progress
from workspace.models import Part, Table, lake

from . import children, versions
from .base import locked

logger = logging.getLogger(__name__)
_MOST_LOOSE = 64  # with no server to compact a table, the append that passes this does it
_failed: set[tuple[Piece, ...]] = set()


@dataclass(frozen=True)
class Prepared:
    contents: versions.Contents
    added: Added


@contextmanager
def turn(table: Table) -> Iterator[Table]:
    """The table as those before us left it. Hold this from `prepare` until the version is published."""
    with lake().turn(table.folder) if table.version else nullcontext():
        yield Table.objects.select_related("layer").filter(pk=table.pk).first() or table


def _as_parts(pieces: list[Piece], own: list[Part]) -> list[Part | versions.Staged]:
    known = dict(zip(versions.pieces(own), own, strict=True))
    return [known.get(piece) or versions.stage(piece.path, piece.loose) for piece in pieces]


def _damaged(table: Table) -> str:
    return f"{table} is damaged. Roll it back, or replace it."


def contents_of(table: Table, own: list[Part], pieces: list[Piece]) -> versions.Contents:
    """The version whose files are these, some of which may be the table's own."""
    # A sum of integers stays one, though Parquet holds it as a decimal.
    declared = {(one["name"], parquet.without_hugeint(one["type"])): one["type"] for one in table.columns}
    columns = []
    for name, stored in parquet.shape(pieces[0].path).columns:
        kind = declared.get((name, stored), stored)
        columns.append((name, stored if "UHUGEINT" in kind else kind))
    parts = _as_parts(pieces, own)
    versions.require_intact([part for part in own if part not in parts], _damaged(table))
    return versions.Contents(parts, columns, table.part_names)


def prepare(table: Table, order: Order, keys: list[str], progress: Progress) -> Prepared:
    """With `keys` it is a merge."""
    own = versions.current_parts(table) if table.version else []
    if versions.is_damaged(own):
        raise Unavailable(_damaged(table))
    added = children.ask(Addition(order, versions.pieces(own), keys), order.label, order.folder, progress)
    return Prepared(contents_of(table, own, added.pieces), added)


def _compact_once(table_id: int) -> bool:
    """Whether there was something to do."""
    table = Table.objects.filter(pk=table_id).first()
    if table is None:
        return False
    own = versions.current_parts(table)
    run = layout.to_compact(versions.pieces(own))
    if run is None or (small := tuple(versions.pieces(own[run]))) in _failed:
        return False
    with lake().staging() as folder:
        try:
            versions.require_intact(own[run], "It is damaged.")
            pieces = children.ask(Compaction(list(small), table.size, folder), str(table), folder)
            merged = _as_parts(pieces, [])
            if sum(part.rows for part in merged) != sum(part.rows for part in own[run]):
                raise Unavailable("Its files do not have the rows that were written.")
        except Refusal as refusal:
            logger.warning("%s could not be compacted: %s", table, refusal)
            _failed.add(small)
            return False
        with locked():
            now = Table.objects.filter(pk=table_id).first()
            if now and now.part_names == table.part_names:
                versions.switch(now, now.versions.all()[0], [*own[: run.start], *merged, *own[run.stop :]])
    return True


def compact(table: Table) -> None:
    """Merge the small files that appends have left. The rows and their order stay, and so does the version."""
    with lake().turn(table.folder, wait=False) as free:
        while free and space.disk(lake().root).spare > 2 * layout.part_bytes(table.size) and _compact_once(table.pk):
            pass


def compact_if_crowded(table: Table) -> None:
    if table.parts.filter(retired_at=None, loose=True).count() > _MOST_LOOSE:
        compact(table)


def compact_all() -> None:
    loose = Part.objects.filter(loose=True, retired_at=None).values("table").annotate(count=Count("pk"))
    for table in Table.objects.filter(pk__in=loose.filter(count__gt=1).values("table")).only("folder", "size"):
        compact(table)
