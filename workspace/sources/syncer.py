"""Takes one sync from the queue to its end. A table that fails leaves the others going."""

import logging
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import timedelta

from django.conf import settings
from django.utils import timezone

from workspace import access, queries
from workspace.access import Principal
from workspace.actions import additions, endings, sources, syncs, versions
from workspace.actions.base import change
from workspace.errors import Canceled, Invalid, Refusal
from workspace.lakehouse import names, space
from workspace.lakehouse.extractors.addresses import Address
from workspace.lakehouse.extractors.requests import Bookmark, Extracted, Extraction, Listing, RemoteTable, Strays
from workspace.lakehouse.launcher import Failed
from workspace.models import Part, Table
from workspace.models.sources import Source, SourceTable, Sync
from workspace.pipelines import working
from workspace.pipelines.log import printable
from workspace.words import counted

from . import link

logger = logging.getLogger(__name__)
_INTERNAL = "It failed on an internal error. The server's log has the cause."
_PROGRESS_SECONDS = 1
_SLACK = timedelta(minutes=5)  # so that a daily full sync does not slip to the schedule's next time
_MOST_NAMED = 20


def _is_full_due(source: Source, feed: SourceTable) -> bool:
    if not (source.full_every_hours and feed.fully_synced_at):
        return False
    return timezone.now() + _SLACK > feed.fully_synced_at + timedelta(hours=source.full_every_hours)


def _reason_to_skip(source: Source, feed: SourceTable, remotes: dict[str, RemoteTable]) -> str | None:
    if feed.table and feed.table.in_trash:
        return syncs.TRASHED
    if source.every_table and feed.remote not in remotes:
        return syncs.GONE
    return None


def _remaining_columns(feed: SourceTable, remote: RemoteTable, may_lose: bool) -> list[str]:
    """Of those that were chosen. Never none of them, which would stand for all."""
    present = {names.key(column.name) for column in remote.columns}
    remaining = [name for name in feed.columns if names.key(name) in present]
    needed = [feed.cursor, *feed.merge_keys] if feed.cursor else feed.merge_keys
    for name in [*needed, *feed.columns]:
        if names.key(name) in present:
            continue
        if name in needed or not remaining:
            raise Invalid(f"Column {name!r} is gone at the source. Choose the table's columns, cursor and key again.")
        if not may_lose:
            raise Invalid(f"Column {name!r} is gone at the source. To go on without it, start a full sync.")
    return remaining


def _lost_columns(table: Table, contents: versions.Contents) -> list[str]:
    """A warning for each."""
    kept = {names.key(name) for name, _ in contents.columns}
    lost = [column["name"] for column in table.columns if names.key(column["name"]) not in kept]
    return [printable(f"{table}: Column {name!r} is gone, with its values.") for name in lost]


@dataclass
class Work(working.Work[Sync]):
    show_line: Callable[[str], None] = lambda line: None
    show_progress: Callable[[str], None] = lambda text: None
    _rows: int = 0
    _reported_at: float = 0
    _looked_at: float = 0
    _failures: list[Refusal] = field(default_factory=list)

    def _say(self, line: str) -> None:
        self.log.say(line)
        self.show_line(printable(line))

    def _watch(self) -> None:
        if self.cancel.is_set():
            raise Canceled("The sync was canceled.")
        if time.monotonic() > self._looked_at + _PROGRESS_SECONDS:  # no worker minds the sync of a command
            self._looked_at = time.monotonic()
            syncs.require_active(self.run)

    def _report(self, table: object, stage: str, share: float | None) -> None:
        if time.monotonic() > self._reported_at + _PROGRESS_SECONDS:
            self._reported_at = time.monotonic()
            text = f"{table}: {stage}" if share is None else f"{table}: {stage} ({share:.0%})"
            Sync.objects.filter(pk=self.run.pk, ended_at=None).update(progress=text[:300])
            self.store_log()
            self.show_progress(text)

    def carry_out(self) -> None:
        try:
            try:
                count = self._sync_tables()
            finally:
                self.store_log()
            if self._failures:
                head = f"{len(self._failures):,} of {counted(count, 'table')} failed, and stayed as they were."
                causes = "\n".join([head, *map(str, self._failures[:_MOST_NAMED])])
                syncs.fail(self.run, printable(causes), any(map(endings.may_pass, self._failures)), self._rows)
            else:
                outcome = f"Synced {counted(count, 'table')}, and wrote {counted(self._rows, 'row')}."
                syncs.succeed(self.run, outcome, self._rows)
        except Canceled:  # if a person canceled it, that ending stands
            syncs.fail(self.run, working.CUT_OFF, is_passing=True)
        except Refusal as refusal:
            syncs.fail(self.run, printable(str(refusal)), endings.may_pass(refusal))
        except Exception:
            if Sync.objects.filter(pk=self.run.pk).exists():  # else its source was just removed
                logger.exception("Sync %s failed", self.run)
                syncs.fail(self.run, _INTERNAL, is_passing=False)

    def _sync_tables(self) -> int:
        """How many there were. A source is the workspace's own, so it does not depend on the admin who added it."""
        actor, source = access.operator("sync"), Source.objects.get(pk=self.run.source_id)
        with queries.audited(actor, "source.sync", queries.Call(source.name)) as call, link.opened(self._watch) as line:
            address = source.address()
            remotes = {table.id: table for table in line.ask(Listing(address), link.LISTING_SECONDS)}
            if source.every_table and not source.type.has_cursors and not self.run.only:
                for warning in line.ask(Strays(address), link.LISTING_SECONDS):
                    self._say(f"Warning: {warning}")
            count = 0
            for feed in self._feeds(source, remotes):
                if reason := _reason_to_skip(source, feed, remotes):
                    syncs.skip_table(self.run, feed, reason)
                    self._say(f"Warning: {feed}: {reason}")
                    continue
                count += 1
                try:
                    self._sync_table(actor, line, address, feed, remotes.get(feed.remote))
                    call.touch([feed])
                except Canceled:
                    raise
                except Refusal as refusal:
                    self._fail_table(feed, refusal)
                except Failed:
                    logger.exception("Sync %s failed on a table", self.run)
                    self._fail_table(feed, Invalid(_INTERNAL))
            syncs.adopt_keys(actor, self.run, remotes)
        return count

    def _feeds(self, source: Source, remotes: dict[str, RemoteTable]) -> list[SourceTable]:
        feeds = list(source.feeds.select_related("source", "table__layer"))
        if self.run.only:
            return [feed for feed in feeds if feed.remote in self.run.only]
        if source.every_table:
            known = {*source.excluded, *(feed.remote for feed in feeds)}
            new = [name for name, table in remotes.items() if name not in known and not table.is_view]
            feeds += [SourceTable(source=source, remote=name) for name in new]
        return feeds

    def _fail_table(self, feed: SourceTable, refusal: Refusal) -> None:
        cause = printable(str(refusal).removeprefix(f"{feed.remote}: "))
        syncs.fail_table(self.run, feed, cause)
        self._failures.append(type(refusal)(f"{feed}: {cause}"))
        self._say(f"{feed}: failed.")

    def _table_of(self, actor: Principal, feed: SourceTable, remote: RemoteTable) -> Table:
        if feed.table is None:
            with change(actor) as actor:
                syncs.require_active(self.run)
                feed.table = sources.claim_table(actor, feed.source, remote)
                feed.save()
        return feed.table

    def _sync_table(
        self, actor: Principal, line: link.Link, address: Address, feed: SourceTable, remote: RemoteTable | None
    ) -> None:
        if remote is None:
            raise Invalid("It is gone from the source, or its account may not read it. Take it out of the source.")
        feed.columns = _remaining_columns(feed, remote, may_lose=self.run.full)  # saved only with the new version
        folder = line.folder / "table"
        folder.mkdir()
        try:
            with additions.turn(self._table_of(actor, feed, remote)) as table:
                feed.table = table
                bookmark, own = self._starting_point(feed, table)
                request = Extraction(
                    address=address,
                    table=remote,
                    choice=feed.choice,
                    folder=folder,
                    pieces=versions.pieces(own),
                    bookmark=bookmark,
                    full=_is_full_due(feed.source, feed),
                    unpacked_mb=settings.NEKT_UPLOAD_MB,
                )
                extracted = line.ask(request, progress=lambda stage, share: self._report(table, stage, share))
                if contents := self._contents(table, own, extracted):
                    extracted.warnings += _lost_columns(table, contents)
                syncs.commit(actor, self.run, feed, remote, extracted, contents)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
        additions.compact_if_crowded(table)
        self._rows += extracted.rows
        if extracted.pieces is None:
            self._say(f"{table}: no change.")
        elif extracted.is_full:
            self._say(f"{table}: {counted(extracted.rows, 'row')}, read in full.")
        else:
            self._say(f"{table}: {counted(extracted.rows, 'new or changed row')}.")
        for warning in extracted.warnings:
            self._say(f"Warning: {warning}")

    def _starting_point(self, feed: SourceTable, table: Table) -> tuple[Bookmark, list[Part]]:
        """Nothing is built on a version that this source did not write, or that is damaged."""
        if not self.run.full and (bookmark := feed.bookmark_of(table)):
            own = versions.current_parts(table)
            if not versions.is_damaged(own):
                return bookmark, own
        return Bookmark(), []

    def _contents(self, table: Table, own: list[Part], extracted: Extracted) -> versions.Contents | None:
        if extracted.pieces is None:
            return None
        kept = set(versions.pieces(own))
        written = sum(piece.size for piece in extracted.pieces if piece not in kept)
        space.require_output_fits(written, settings.NEKT_OUTPUT_MB)
        if not extracted.is_full:
            return replace(additions.contents_of(table, own, extracted.pieces), warnings=extracted.table_warnings)
        parts = [versions.stage(piece.path, piece.loose) for piece in extracted.pieces]
        return versions.Contents(parts, parts[0].columns, warnings=extracted.table_warnings)
