"""Checks a connection and the choice of tables against the source itself, and saves them."""

from dataclasses import dataclass, replace

from workspace.access import Principal
from workspace.access import sources as rules
from workspace.actions import catalog, schedules, sources
from workspace.actions.sources import Changes, Picked
from workspace.errors import Invalid
from workspace.lakehouse.extractors import choices
from workspace.lakehouse.extractors.addresses import KINDS, Address
from workspace.lakehouse.extractors.requests import Choice, Listing, RemoteTable
from workspace.lakehouse.readers import flags
from workspace.models.sources import Source

from . import link


@dataclass(frozen=True)
class Draft:
    """None keeps what the source has."""

    address: Address | None = None
    layer: str | None = None
    tables: list[Choice] | None = None  # by any name that `choices.find_table` takes
    every_table: bool | None = None  # then `tables` need hold only those that are not synced in full and whole
    schedule: str | None = None
    timezone: str | None = None
    full_every_hours: int | None = None
    excluded: list[str] | None = None  # to keep out, besides those that are. Naming one in `tables` takes it back in
    keeps_others: bool = False  # the tables that `tables` does not name stay as they are


def list_tables(actor: Principal, address: Address) -> list[RemoteTable]:
    """This is also the test of a connection."""
    rules.require_manage(actor)
    with link.opened() as line:
        return line.ask(Listing(address), link.LISTING_SECONDS)


def _database_choice(table: RemoteTable, choice: Choice) -> Choice:
    if choice.reading:
        raise Invalid(f"{table.id}: Reading options are for files. A database's tables have their own types.")
    columns, cursor, key = choices.resolve(table, choice)
    chosen = [column.name for column in columns] if choice.columns else []
    return Choice(table.id, chosen, cursor.name if cursor else "", key if choice.key else [], choice.look_back)


def _file_choice(table: RemoteTable, choice: Choice) -> Choice:
    if choice.cursor or choice.columns or choice.key:
        raise Invalid("Files have no cursor, key or choice of columns. A sync reads those that are new or changed.")
    try:
        flags.parse(choice.reading)
    except Invalid as refusal:
        raise Invalid(f"{table.id}: {refusal}") from None
    return replace(choice, remote=table.id)


def _pick(address: Address, found: list[RemoteTable], wanted: list[Choice], unasked: list[RemoteTable]) -> list[Picked]:
    picked = {table.id: Picked(table, Choice(table.id)) for table in unasked}
    for choice in wanted:
        table = choices.find_table(found, choice.remote)
        check = _database_choice if KINDS[address.kind].has_cursors else _file_choice
        picked[table.id] = Picked(table, check(table, choice))
    return sorted(picked.values(), key=lambda one: found.index(one.remote))


def remote_id(source: Source, found: list[RemoteTable], name: str) -> str:
    """Also of a table that the source had, and that is gone."""
    if source.pk and source.tables.filter(remote=name).exists():
        return name
    return choices.find_table(found, name).id


def _checked(actor: Principal, source: Source, draft: Draft) -> Changes:
    """What can be refused without connecting is refused first."""
    if draft.layer is not None:
        catalog.layer_to_write(actor, draft.layer)
    schedules.apply(source, draft.schedule, draft.timezone)
    address, picked = draft.address, None
    if address and source.pk:
        address = sources.with_stored_password(source, address)
    excluded: list[str] = []
    if address or draft.excluded or draft.tables is not None:
        reached = address or source.address()
        found = list_tables(actor, reached)
        excluded = [remote_id(source, found, name) for name in draft.excluded or ()]
        if draft.tables is not None:
            every_table = source.every_table if draft.every_table is None else draft.every_table
            kept_out = {*excluded, *(source.excluded if source.pk else ())}
            others = [table for table in found if not table.is_view and table.id not in kept_out]
            picked = _pick(reached, found, draft.tables, others if every_table and not draft.keeps_others else [])
            if both := [one.remote.id for one in picked if one.remote.id in excluded]:
                raise Invalid(f"{both[0]} is both chosen and excluded.")
    return Changes(
        address=address,
        layer=draft.layer,
        tables=picked,
        every_table=draft.every_table,
        schedule=draft.schedule,
        timezone=draft.timezone,
        full_every_hours=draft.full_every_hours,
        excluded=tuple(excluded),
        keeps_others=draft.keeps_others,
    )


def add(actor: Principal, name: str, draft: Draft) -> Source:
    source = sources.new_source(actor, name)
    if draft.address is None or draft.layer is None:
        raise Invalid("A source needs a URL and a layer.")
    return sources.create(actor, name, _checked(actor, source, draft))


def edit(actor: Principal, name: str, draft: Draft) -> Source:
    source = rules.get_source(actor, name)
    rules.require_manage(actor)
    return sources.update(actor, source.name, _checked(actor, source, draft))
