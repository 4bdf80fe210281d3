"""Syncs one table of a database: in full, or the rows from its cursor on, merged by key."""

import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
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
        self.began = datetime.now(UTC).replace(tzinfo=None)
        self.open = self._open_transactions() if self.cursor else None

    def _open_transactions(self) -> set[str] | None:
        """Before the first read, short ones may end: any that is left makes the second read a whole one too."""
        found, deadline = self.session.open_transactions(), time.monotonic() + _SETTLING_SECONDS
        while found and self.before.cursor is None and time.monotonic() < deadline:
            time.sleep(0.15)
            found = self.session.open_transactions()
        return found

    def _read(self, since: tuple[str, str] | None) -> spooling.Spool:
        self.job.progress("Reading", None)
        lines = self.session.lines(self.table, self.columns, since)
        expected = 0 if since else self.table.estimated_rows
        return spooling.write(lines, self.job.scratch(), expected, self.job.progress)

    def _bookmark(self, types: dict[str, str], paths: list[Path], cursor: str | None, digest: str) -> Bookmark:
        waiting = {one: self.before.open_transactions.get(one, self.before.cursor) for one in self.open or ()}
        if self.cursor:
            cursor = cursors.advance(self.job, self.cursor, paths, cursor, self.began)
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

    def _require_sound_key(self, rows: str) -> None:
        """A merge replaces all the rows that have a key, so one that is shared would lose the others."""
        keys = ", ".join(map(quote, self.key))
        is_null = " OR ".join(f"{quote(name)} IS NULL" for name in self.key)
        texts = ", ".join(f"{quote(name)}::VARCHAR" for name in self.key)
        for [values] in self.job.rows(
            f"SELECT [{texts}] FROM {rows} GROUP BY {keys} HAVING count(*) > 1 OR {is_null} LIMIT 1"
        ):
            fault = "is null in a row" if None in values else f"is {shown(', '.join(values))} in several rows"
            raise Invalid(
                f"The key ({', '.join(self.key)}) {fault}. Choose a key that tells all rows apart, or no cursor."
            )

    def _warn_of_deleted_rows(self, typed: casting.Typed) -> None:
        """For a full read that nobody asked for, of a table that keeps the rows that the source deletes."""
        cause = "A change of its columns had it read in full, which dropped"
        if not self.before.declared.keys() >= set(self.key):
            self.job.warn(f"{cause} any rows that were deleted at the source.")
            return
        is_same = " AND ".join(
            f"TRY_CAST(own.{quote(name)} AS {typed.types[name]}) = new.{quote(name)}" for name in self.key
        )
        [(rows,)] = self.job.rows(
            f"SELECT count(*) FROM {relation(*self.own)} AS own ANTI JOIN {relation(*typed.paths)} AS new ON {is_same}"
        )
        if rows:
            self.job.warn(f"{cause} the rows that were deleted at the source: {rows:,}.")

    def whole(self, guarded: bool) -> Extracted:
        spool = self._read(None)
        if self.own and (spool.digest, self.declared) == (self.before.digest, self.before.declared):
            return Extracted(None, self._bookmark(self.before.stored, self.own, None, spool.digest), 0, True, [])
        typed = casting.write(self.job, spool, self.columns, {})
        spool.path.unlink()
        if self.cursor and set(self.key) != set(self.table.primary_key):
            self._require_sound_key(relation(*typed.paths))
        if guarded:
            self._require_no_loss(typed.types)
        if guarded and not self.request.full:
            self._warn_of_deleted_rows(typed)
        pieces = [Piece(path, path.stat().st_size, False) for path in typed.paths]
        return Extracted(pieces, self._bookmark(typed.types, typed.paths, None, spool.digest), spool.rows, True, [])

    def _changed(self, paths: list[Path]) -> tuple[Path, int]:
        """Without the rows that the table already has as they are. A look-back reads many of those."""
        keys, target = ", ".join(map(quote, self.key)), self.job.scratch(".parquet")
        same_key = f"(FROM {relation(*self.own)} AS own SEMI JOIN {relation(*paths)} AS new USING ({keys}))"
        self._require_sound_key(relation(*paths))
        self._require_sound_key(same_key)

        def text(row: str) -> str:
            """Values that SQL calls equal may differ: a month and 30 days, or 0 and -0."""
            return f"[{', '.join(f'{row}.{quote(column.name)}::VARCHAR' for column in self.columns)}]"

        is_same = f"{text('new')} IS NOT DISTINCT FROM {text('known')}"
        changed = f"FROM {relation(*paths)} AS new ANTI JOIN {same_key} AS known ON {is_same}"
        [(rows,)] = self.job.rows(f"COPY ({changed}) TO {literal(str(target))} (FORMAT parquet)")
        return target, rows

    def recent(self, cursor: RemoteColumn) -> Extracted | None:
        """None if only a full read will do."""
        lowest = cursors.start(cursor, self.before, self.request.choice.look_back)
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
