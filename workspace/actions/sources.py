"""Adding, changing and removing sources. Talking to one is slow, so callers have done that before."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from workspace.access import Principal
from workspace.access import sources as rules
from workspace.errors import Invalid
from workspace.lakehouse import names
from workspace.lakehouse.extractors.addresses import Address
from workspace.lakehouse.extractors.requests import Choice, RemoteTable
from workspace.models import Layer, Table, TableVersion, sealing
from workspace.models.sources import Source, SourceTable

from . import catalog, dataflow, schedules, syncs
from .base import change, record
from .loads import table_name

_MOST_HOURS = 24 * 366
_MOST_LOOK_BACK = 2**31 - 1


class Picked(NamedTuple):
    remote: RemoteTable
    choice: Choice


@dataclass(frozen=True)
class Changes:
    """None keeps what the source has."""

    address: Address | None = None
    layer: str | None = None
    tables: list[Picked] | None = None
    every_table: bool | None = None
    schedule: str | None = None
    timezone: str | None = None
    full_every_hours: int | None = None  # 0 for never
    excluded: tuple[str, ...] = ()  # ids at the source, to keep out besides those that are
    keeps_others: bool = False  # the tables that `tables` does not name stay as they are


def with_stored_password(source: Source, address: Address) -> Address:
    """An address with no password gets the source's, unless that would send it somewhere else, or less safely."""
    if address.kind != source.place.kind:
        raise Invalid(f"The source {source} is {source.type.label}. Add another source for another kind.")
    if address.password or not source.sealed_password or not address.user:
        return address
    if replace(address, database=source.place.database) != source.place:
        raise Invalid("The connection has changed, so enter its password again.")
    return replace(address, password=source.address().password)


def new_source(actor: Principal, name: str) -> Source:
    """Unsaved. Call it early, to refuse before connecting."""
    rules.require_manage(actor)
    name = names.clean(name, "source")
    if Source.objects.filter(key=names.key(name)).exists():
        raise Invalid(f"There is already a source named {name!r}.")
    return Source(name=name, key=names.key(name))


def _layer(actor: Principal, name: str) -> Layer:
    layer = catalog.layer_to_write(actor, name)
    return layer if layer.pk else catalog.create_layer(actor, layer.name)


def _is_free(table: Table) -> bool:
    """A table that an earlier source left may be taken over."""
    if table.pk is None:
        return True
    is_leftover = table.versions.filter(replaced_at=None, how=TableVersion.How.SYNC).exists()
    is_claimed = SourceTable.objects.filter(table=table).exists() or dataflow.writers(table).exists()
    return not is_claimed and (table.version is None or is_leftover)


def claim_table(actor: Principal, source: Source, remote: RemoteTable) -> Table:
    """Inside a change. It has its own name, with the schema before it if the source has another of that name."""
    if source.layer is None or source.layer.in_trash:
        raise Invalid(f"The layer of the source {source} was deleted. Undelete it, or choose another.")
    name = table_name(remote.name)
    if source.tables.filter(table__layer=source.layer, table__key=names.key(name), table__deletion=None).exists():
        name = table_name(remote.id)
    table = catalog.table_to_write(actor, f"{source.layer.name}.{name}")
    if not _is_free(table):
        raise Invalid(f"{table} already exists, and holds other data. Rename it, or choose another layer.")
    return catalog.ensure_table(actor, table.full_name)


def _keep_out(source: Source, remote: str) -> None:
    """What was synced so far stays, as an ordinary table."""
    unfed: dict[str, object] = {
        "table": None,
        "bookmark_version": None,
        "owed_since": None,
        "error": "",
        "warnings": [],
    }
    source.tables.update_or_create(remote=remote, defaults=unfed)


def _set_tables(actor: Principal, source: Source, picked: list[Picked], keeps_others: bool) -> None:
    wanted = {one.remote.id: one for one in picked}
    known = {feed.remote: feed for feed in source.tables.all()}
    for name in () if keeps_others else known.keys() - wanted.keys():
        if source.every_table:
            _keep_out(source, name)
        else:
            known[name].delete()
    for remote, choice in wanted.values():
        if choice.look_back is not None and not 0 <= choice.look_back <= _MOST_LOOK_BACK:
            raise Invalid(f"The look-back must be from 0 to {_MOST_LOOK_BACK:,}.")
        feed = known.get(remote.id) or SourceTable(source=source, remote=remote.id)
        if replace(feed.choice, look_back=choice.look_back) != choice:
            feed.bookmark_version = None
        feed.columns, feed.cursor, feed.merge_keys = choice.columns, choice.cursor, choice.key
        feed.look_back, feed.reading = choice.look_back, choice.reading
        feed.table = feed.table or claim_table(actor, source, remote)
        feed.save()


def _apply(actor: Principal, source: Source, changes: Changes, action: str) -> Source:
    is_moved = False
    if changes.address:
        is_moved = bool(source.url) and replace(source.place, user="-", options={}) != replace(
            changes.address, user="-", password="", options={}
        )
        source.url, source.sealed_password = changes.address.url, sealing.seal(changes.address.password)
    if changes.layer is not None:
        source.layer = _layer(actor, changes.layer)
    if changes.every_table is not None:
        source.every_table = changes.every_table
    if changes.full_every_hours is not None:
        if not 0 <= changes.full_every_hours <= _MOST_HOURS:
            raise Invalid(f"The hours between full syncs must be from 1 to {_MOST_HOURS:,}, or 0 for never.")
        source.full_every_hours = changes.full_every_hours or None
    schedules.apply(source, changes.schedule, changes.timezone)
    source.author, source.failure_told = actor.user or source.author, False
    source.save()
    if is_moved:  # another database has other cursors
        source.tables.update(bookmark_version=None)
    if not source.schedule:
        source.tables.update(owed_since=None)
    for remote in changes.excluded:
        _keep_out(source, remote)
    if changes.tables is not None:
        _set_tables(actor, source, changes.tables, changes.keeps_others)
    if changes.address or changes.excluded or changes.tables is not None:
        syncs.cancel_active(source, f"Canceled, because {syncs.who(actor)} changed the source.")
    record(actor, action, source, url=source.url, tables=source.feeds.count(), schedule=source.schedule)
    return source


def create(actor: Principal, name: str, changes: Changes) -> Source:
    with change(actor) as actor:
        return _apply(actor, new_source(actor, name), changes, "source.create")


def update(actor: Principal, name: str, changes: Changes) -> Source:
    with change(actor) as actor:
        source = rules.get_source(actor, name)
        rules.require_manage(actor)
        return _apply(actor, source, changes, "source.update")


def remove(actor: Principal, name: str) -> None:
    """Its password and its syncs go for good. Its tables stay."""
    with change(actor) as actor:
        source = rules.get_source(actor, name)
        rules.require_manage(actor)
        record(actor, "source.remove", source)
        source.delete()
