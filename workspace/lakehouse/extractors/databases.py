"""Syncs one table of a database: in full, or the rows from its cursor on, merged by key."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from workspace.errors import Invalid
from workspace.lakehouse.launcher import Progress
from workspace.lakehouse.layout import Piece
from workspace.lakehouse.names import literal, quote
from workspace.lakehouse.readers import appending, convert, extending
from workspace.lakehouse.readers.appending import relation
from workspace.lakehouse.readers.job import Job, shown
from workspace.lakehouse.readers.orders import Addition, Order

from . import casting, choices, cursors, spooling
from .requests import Bookmark, Extracted, Extraction, RemoteColumn, RemoteTable

_ENGINE_MEMORY = "256MB"
_SETTLING_SECONDS = 1
_TO_ACCEPT = "To take the table as it is at the source, start a full sync."


class Session(Protocol):
    """A read-only transaction at the source, in UTC."""

    def describe(self, table: RemoteTable) -> RemoteTable:
        """The table as it is now. It cannot be altered until the session ends."""

    def open_transactions(self) -> set[str] | None:
        """Those of others. None if the account may not see them."""

    def lines(self, table: RemoteTable, columns: list[RemoteColumn], since: tuple[str, str] | None) -> Iterator[bytes]:
        """Rows as `spooling` has them. With a column and a literal, those where it is null or at least that."""


class _Sync:
    def __init__(self, job: Job, session: Session, request: Extraction) -> None:
        self.job, self.session, self.request, self.before = job, session, request, request.bookmark
        self.table = session.describe(request.table)
        self.columns, self.cursor, self.key = choices.resolve(self.table, request.choice)
        self.declared = {column.name: column.declared for column in self.columns}
        self.own = [piece.path for piece in request.pieces]
        self.open = self._open_transactions() if self.cursor else None

    def _open_transactions(self) -> set[str] | None:
        """Before the first read, short ones may end: any that is left makes the second read a whole one too."""
        found, deadline = self.session.open_transactions(), time.monotonic() + _SETTLING_SECONDS
        while found and self.before.cursor is None and time.monotonic() < deadline:
            time.sleep(0.15)
            found &= self.session.open_transactions() or set()
        return found

    def _read(self, since: tuple[str, str] | None) -> spooling.Spool:
        self.job.progress("Reading", None)
        lines = self.session.lines(self.table, self.columns, since)
        expected = 0 if since else self.table.estimated_rows
        return spooling.write(lines, self.job.scratch(), expected, self.job.progress)

    def _bookmark(self, types: dict[str, str], paths: list[Path], cursor: str | None, digest: str) -> Bookmark:
        waiting = {one: self.before.open_transactions.get(one, self.before.cursor) for one in self.open or ()}
        if self.cursor:
            cursor = cursors.advance(self.job, self.cursor, paths, cursor)
        return Bookmark(self.declared, types, cursor, waiting, digest)

    def _require_no_loss(self, types: dict[str, str]) -> None:
        """An incremental table may hold rows that the source has not. Only a person may give their values up."""
        for name, declared in self.before.declared.items():
            if declared == self.declared[name]:
                continue
            [kind] = self.job.types(f"SELECT {quote(name)} FROM {relation(self.own[0])}").values()
            [target] = self.job.types(f"SELECT NULL::{types[name]}").values()
            if kind != target and (lost := appending.misfit(self.job, relation(*self.own), name, kind, target)):
                raise Invalid(
                    f"Column {shown(name)} changed from {declared} to {self.declared[name]}, which cannot hold "
                    f"{shown(lost)}. {_TO_ACCEPT}"
                )

    def whole(self, guarded: bool) -> Extracted:
        spool = self._read(None)
        if self.own and (spool.digest, self.declared) == (self.before.digest, self.before.declared):
            return Extracted(None, self._bookmark(self.before.stored, self.own, None, spool.digest), 0, True, [])
        typed = casting.write(self.job, spool, self.columns, {})
        spool.path.unlink()
        if guarded:
            self._require_no_loss(typed.types)
        pieces = [Piece(path, path.stat().st_size, False) for path in typed.paths]
        return Extracted(pieces, self._bookmark(typed.types, typed.paths, None, spool.digest), spool.rows, True, [])

    def _changed(self, paths: list[Path]) -> tuple[Path, int]:
        """Without the rows that the table already has as they are. A look-back reads many of those."""
        keys, target = ", ".join(map(quote, self.key)), self.job.scratch(".parquet")
        # As text, since values that SQL calls equal may differ: a month and 30 days, or 0 and -0.
        text = f"[{', '.join(f'{quote(column.name)}::VARCHAR' for column in self.columns)}]"
        new = f"(SELECT *, {text} AS nekt_row FROM {relation(*paths)})"
        same_key = f"(FROM {relation(*self.own)} AS own SEMI JOIN {relation(*paths)} AS new USING ({keys}))"
        known = f"(SELECT {text} AS nekt_row FROM {same_key})"
        is_same = "new.nekt_row IS NOT DISTINCT FROM known.nekt_row"
        changed = f"SELECT * EXCLUDE (nekt_row) FROM {new} AS new ANTI JOIN {known} AS known ON {is_same}"
        [(rows,)] = self.job.rows(f"COPY ({changed}) TO {literal(str(target))} (FORMAT parquet)")
        return target, rows

    def recent(self, cursor: RemoteColumn) -> Extracted | None:
        """None if only a full read will do."""
        lowest = cursors.start(cursor, self.before, self.request.choice.look_back, self.open is not None)
        spool = self._read((cursor.name, lowest) if lowest else None)
        typed = casting.write(self.job, spool, self.columns, self.before.stored)
        if typed.types != self.before.stored:
            return None
        bookmark = self._bookmark(typed.types, typed.paths, self.before.cursor, "")
        changed, rows = self._changed(typed.paths)
        if not rows:
            return Extracted(None, replace(bookmark, digest=self.before.digest), 0, False, [])
        added = extending.add_file(self.job, Addition(self.job.order, self.request.pieces, self.key), changed, rows)
        return Extracted(added.pieces, bookmark, rows, False, [])

    def run(self) -> Extracted:
        if not (self.cursor and self.own):
            return self.whole(guarded=False)
        if gone := [name for name in self.before.declared if name not in self.declared]:
            raise Invalid(f"Column {shown(gone[0])} is gone at the source, and its values would be lost. {_TO_ACCEPT}")
        # A new or altered column changes old rows too, without moving their cursor.
        is_same_shape = self.declared == self.before.declared
        if is_same_shape and not self.request.full and (extracted := self.recent(self.cursor)):
            return extracted
        return self.whole(guarded=True)


def extract(session: Session, request: Extraction, progress: Progress) -> Extracted:
    job = Job(Order(request.folder, request.table.id, request.folder), progress)
    with convert.refusing(job):
        job.db.execute(f"SET memory_limit = '{_ENGINE_MEMORY}'")
        return replace(_Sync(job, session, request).run(), warnings=list(job.warnings))
