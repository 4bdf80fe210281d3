"""Into the trash, back out of it, and gone for good."""

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from workspace import access
from workspace.access import Principal, shifts
from workspace.access import trash as rules
from workspace.access.dependents import tables_of
from workspace.access.grants import id_list
from workspace.access.trash import Entry, Item
from workspace.errors import Invalid
from workspace.models import Deletion, File, Layer, Part, ScopeEntry, Table, Volume
from workspace.models.context import ContextDocument
from workspace.models.pipelines import Pipeline

from . import dataflow, naming, storage
from .base import change, email_of, record
from .outcomes import Keep, Outcome, always


def _record(actor: Principal, item: Item, what: str, **detail: object) -> None:
    if isinstance(item, ContextDocument):
        record(actor, f"context.{what}", item, id=str(item.pk), **detail)
    else:
        record(actor, f"{item.kind}.{what}", item, **detail)


def _mark(item: Item, before: Deletion | None, after: Deletion | None) -> None:
    item.deletion = after
    item.save(update_fields=["deletion", "name", "key"])
    if isinstance(item, Layer):
        for model in (Table, Volume):
            model.with_trash.filter(layer=item, deletion=before).update(deletion=after)


def put(actor: Principal, item: Item, for_good: bool = False, what: str = "delete") -> None:
    """Inside a change, once the actor has been found to have the right."""
    deletion = Deletion.objects.create(kind=item.kind, key=item.key, actor=email_of(actor))
    _mark(item, None, deletion)
    _record(actor, item, what)
    if for_good:
        erase(actor, Entry(deletion, item))


def erase(actor: Principal, entry: Entry) -> None:
    """Inside a change. The files go as soon as it commits: nothing may read them any more."""
    item = entry.item
    tables, volumes = Table.with_trash.none(), Volume.with_trash.none()
    if isinstance(item, Layer):
        tables, volumes = Table.with_trash.filter(layer=item), Volume.with_trash.filter(layer=item)
    elif isinstance(item, Table):
        tables = Table.with_trash.filter(pk=item.pk)
    elif isinstance(item, Volume):
        volumes = Volume.with_trash.filter(pk=item.pk)
    files = File.with_trash.filter(Q(pk=item.pk) if isinstance(item, File) else Q(volume__in=volumes))
    parts = Part.objects.filter(table__in=tables).select_related("table").only("name", "table__folder")
    storage.retire([*(part.path for part in parts), *(file.path for file in files)], timezone.now())
    # What lay in the trash inside it goes too.
    deletions = {pk for rows in (tables, volumes, files) for pk in rows.values_list("deletion", flat=True)}
    _record(actor, item, "erase")
    type(item).with_trash.filter(pk=str(item.pk)).delete()
    for pk in deletions | {entry.deletion.pk}:
        Deletion.objects.filter(pk=pk).delete()
    transaction.on_commit(storage.collect, robust=True)


def delete_for_good(actor: Principal, name: str, kind: str | None = None) -> Entry:
    """Of what is in the trash already. `name` may be an entry's id."""
    with change(actor) as actor:
        entry = rules.get_entry(actor, name, kind)
        erase(actor, entry)
    return entry


def empty(actor: Principal) -> int:
    """Delete for good all that the actor sees in the trash. How many entries that was."""
    with change(actor) as actor:
        found = list(rules.deletions(actor).order_by("at"))
        for deletion in found:
            for entry in rules.entries([deletion]):
                erase(actor, entry)
    return len(found)


def _require_a_place(item: Item) -> None:
    holders: list[Layer | Volume] = []
    if isinstance(item, File):
        holders = [item.volume.layer, item.volume]
    elif isinstance(item, Table | Volume):
        holders = [item.layer]
    for holder in holders:
        if holder.in_trash:
            raise Invalid(f"The {holder.kind} {holder} is in the trash too. It has to be undeleted first.")


def _bare(item: Item, name: str) -> str:
    """A new name may be given in full, as long as it stays in the same place."""
    place = str(item).removesuffix(item.name) if isinstance(item, Table | Volume | File) else ""
    return name[len(place) :] if name.casefold().startswith(place.casefold()) else name


def undelete(actor: Principal, name: str, kind: str | None = None, new_name: str = "", keep: Keep = always) -> Outcome:
    """Bring an entry back with its grants and its place in scopes, under a new name if its own is taken."""
    with change(actor) as actor:
        deletion, item = entry = rules.get_entry(actor, name, kind)
        _require_a_place(item)
        old_name = entry.name
        naming.set_name(actor, item, _bare(item, new_name) or item.name)
        _mark(item, deletion, None)
        deletion.delete()
        outcome = Outcome(entry.name)
        if isinstance(item, Pipeline):
            dataflow.resume(item)
        elif not isinstance(item, ContextDocument):
            resource = item.volume if isinstance(item, File) else item
            # Owners and admins never lost it: they reach the trash.
            outcome.shifts = [
                one for one in shifts.between({}, shifts.standing(resource)) if one.reasons[0].source != "role"
            ]
            tables = id_list(table.pk for table in tables_of(actor, resource))
            outcome.stale = access.stale(ScopeEntry.objects.filter(table_id__in=tables))
        _record(actor, item, "undelete", was="" if old_name == entry.name else old_name)
        return outcome.settle(keep)
