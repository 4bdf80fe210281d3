"""The life of a sync: queued, running, one table after another, ended. Each step holds the workspace's lock."""

from dataclasses import asdict

from django.conf import settings
from django.db.models import Q
from django.utils import timezone

from workspace.access import Principal
from workspace.access import sources as rules
from workspace.errors import Canceled, Invalid, Unavailable
from workspace.lakehouse.extractors.requests import Extracted, RemoteTable
from workspace.models import Relation, Table
from workspace.models.running import Starter
from workspace.models.sources import Source, SourceTable, Sync

from . import catalog, endings, keys, runs, triggers, versions
from .base import change, locked, record
from .cron import next_time
from .runs import who as who

_MOST_WARNINGS = 50
TRASHED = "It is not synced while it is in the trash."
GONE = "It is gone from the source, or its account may not read it. It stays as it was."


def _enqueue(source: Source, started_by: str, full: bool = False, only: list[str] | None = None) -> tuple[Sync, bool]:
    if active := source.syncs.filter(ended_at=None).first():
        return active, False
    sync = source.syncs.create(started_by=started_by, full=full, only=only or [])
    old = list(source.syncs.values_list("pk", flat=True)[settings.NEKT_RUN_HISTORY :])
    source.syncs.filter(pk__in=old).delete()
    return sync, True


def start(actor: Principal, name: str, full: bool = False) -> tuple[Sync, bool]:
    """A new sync, or the one under way. Also whether it is new."""
    with change(actor) as actor:
        source = rules.get_source(actor, name)
        source.address()  # refuses if the password is lost
        if not (source.every_table or source.feeds.exists()):
            raise Invalid(f"The source {source} has no tables yet. Choose some first.")
        sync, is_new = _enqueue(source, who(actor), full)
        if is_new:
            record(actor, "source.start", source, run=str(sync), full=full)
    return sync, is_new


def start_table(actor: Principal, table: Table) -> None:
    with change(actor) as actor:
        feed = rules.feed_to_sync(actor, table)
        sync, is_new = _enqueue(feed.source, who(actor), only=[feed.remote])
        if sync.only and feed.remote not in sync.only:
            raise Unavailable(f"{table} cannot be synced just now. Try again shortly.")
        if is_new:
            record(actor, "table.start_sync", table)


def fire_due() -> None:
    now = timezone.now()
    partial = Sync.objects.filter(ended_at=None).exclude(only=[])  # it serves no schedule, so its source stays due
    due = Source.objects.filter(Q(next_run_at__lte=now) | Q(wanted_at__lte=now)).exclude(
        pk__in=partial.values("source")
    )
    if not due.exists():  # an idle server takes no lock
        return
    with locked():
        for source in due:
            starter = Starter.RETRY
            if source.next_run_at and source.next_run_at <= now:
                source.feeds.filter(owed_since=None).update(owed_since=source.next_run_at)
                source.next_run_at, starter = next_time(source.schedule, source.timezone, now), Starter.SCHEDULE
            source.wanted_at, source.wanted_by = None, ""
            source.save(update_fields=["next_run_at", "wanted_at", "wanted_by"])
            _enqueue(source, starter)


def begin(sync: Sync) -> bool:
    """Whether the sync was still waiting."""
    with locked():
        waiting = Sync.objects.filter(pk=sync.pk, status=Sync.Status.QUEUED)
        if not waiting.update(status=Sync.Status.RUNNING, started_at=timezone.now()):
            return False
        if not sync.only:
            endings.began(Source.objects.get(pk=sync.source_id))
    return True


def require_active(sync: Sync) -> None:
    if not Sync.objects.filter(pk=sync.pk, ended_at=None).exists():
        raise Canceled("The sync was canceled.")


def _end(sync: Sync, status: Sync.Status, outcome: str, rows: int | None = None) -> None:
    Sync.objects.filter(pk=sync.pk).update(
        status=status, outcome=outcome, rows_written=rows, progress="", ended_at=timezone.now()
    )
    runs.enqueue_wanted()


def cancel_active(source: Source, outcome: str) -> None:
    """Inside a change. From here on the sync cannot publish. Its worker notices, and stops the work."""
    for sync in source.syncs.filter(ended_at=None):
        _end(sync, Sync.Status.CANCELED, outcome)


def cancel(actor: Principal, name: str, sync_id: str) -> Sync:
    with change(actor) as actor:
        sync = rules.get_sync(actor, name, sync_id)
        if not sync.is_active:
            raise Invalid(f"The sync has already ended: its status is {sync.status}.")
        cancel_active(sync.source, f"Canceled by {who(actor)}.")
        record(actor, "source.cancel", sync.source, run=str(sync))
    sync.refresh_from_db()
    return sync


def succeed(sync: Sync, outcome: str, rows: int) -> None:
    with locked():
        require_active(sync)
        source = Source.objects.get(pk=sync.source_id)
        if not source.feeds.exclude(error="").exists():
            endings.succeeded(source)
        if source.has_news and not sync.only:
            Source.objects.filter(pk=source.pk).update(has_news=False)
            triggers.announce(source)
        _end(sync, Sync.Status.SUCCESS, outcome, rows)


def fail(sync: Sync, cause: str, is_passing: bool, rows: int | None = None) -> None:
    """The first ending stands."""
    with locked():
        if source := Source.objects.filter(syncs__pk=sync.pk, syncs__ended_at=None).first():
            _end(sync, Sync.Status.FAILED, cause + endings.failed(source, sync, cause, is_passing), rows)


def fail_table(sync: Sync, feed: SourceTable, cause: str) -> None:
    with locked():
        require_active(sync)
        SourceTable.objects.filter(pk=feed.pk).update(error=cause)


def skip_table(sync: Sync, feed: SourceTable, warning: str) -> None:
    with locked():
        require_active(sync)
        warnings = list(dict.fromkeys([*feed.warnings, warning]))
        SourceTable.objects.filter(pk=feed.pk).update(error="", warnings=warnings)


def _adopt_comments(actor: Principal, table: Table, remote: RemoteTable) -> None:
    """They fill the descriptions that nobody has written."""
    empty = {column["name"] for column in table.columns if not column["description"]}
    comments = {one.name: one.description[:2000] for one in remote.columns if one.description and one.name in empty}
    if comments or (remote.description and not table.description):
        catalog.describe(actor, table, table.description or remote.description[:10_000], comments)


def commit(
    actor: Principal,
    sync: Sync,
    feed: SourceTable,
    remote: RemoteTable,
    extracted: Extracted,
    contents: versions.Contents | None,
) -> None:
    """One transaction for the table's version and the bookmark that goes with it. `feed` is as the read found it."""
    with change(actor) as actor:
        require_active(sync)
        assert feed.table
        table = Table.objects.select_related("layer").filter(pk=feed.table.pk).first()
        if table is None or table.version != feed.table.version:
            raise Unavailable(str(versions.changed_meanwhile(feed.table)))
        if contents:
            versions.publish(actor, table, contents, versions.How.SYNC, "full" if extracted.is_full else "incremental")
            Source.objects.filter(pk=feed.source_id).update(has_news=True)
            triggers.announce(table)
        earlier = [] if contents and extracted.is_full else [one for one in feed.warnings if one not in (TRASHED, GONE)]
        feed.warnings = list(dict.fromkeys([*earlier, *extracted.warnings]))[-_MOST_WARNINGS:]
        _adopt_comments(actor, table, remote)
        feed.bookmark, feed.bookmark_version = asdict(extracted.bookmark), table.version
        feed.synced_at, feed.owed_since, feed.error = timezone.now(), None, ""
        if extracted.is_full:
            feed.fully_synced_at = feed.synced_at
        feed.save()


def adopt_keys(actor: Principal, sync: Sync, remotes: dict[str, RemoteTable]) -> None:
    """After the tables, since a foreign key needs both of its own. Keys to tables of other origin stay."""
    with change(actor) as actor:
        require_active(sync)
        feeds = SourceTable.objects.filter(source=sync.source_id).select_related("table__layer")
        written = {feed.remote: (feed, table) for feed in feeds if (table := feed.live_table) and table.version}
        own = {table.pk for _, table in written.values()}
        for name, (feed, table) in written.items():
            remote = remotes.get(name)
            if remote is None or not remote.columns:
                continue
            primary = keys.spelt_as_in(table.columns, remote.primary_key or feed.merge_keys) or table.primary_key
            if table.primary_key_by_hand:
                primary = table.primary_key
            relations = Relation.objects.filter(table=table, by_hand=False).select_related("target__layer")
            present = [(one.columns, one.target, one.target_columns) for one in relations.order_by("pk")]
            foreign = [key for key in present if key[1].pk not in own]
            for key in remote.foreign_keys:
                _, target = written.get(key.target, (None, None))
                columns = keys.spelt_as_in(table.columns, key.columns)
                if target and columns and (theirs := keys.spelt_as_in(target.columns, key.target_columns)):
                    foreign.append((columns, target, theirs))
            if (primary, keys.undecided(table, foreign)) != (table.primary_key, present):
                catalog.set_keys(actor, table, primary, foreign)
