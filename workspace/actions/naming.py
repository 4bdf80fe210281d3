"""Gives something another name, if that is free."""

from workspace.access import Principal
from workspace.access import pipelines as rules
from workspace.access.trash import Item
from workspace.errors import Invalid
from workspace.lakehouse import names
from workspace.models import File, Layer, Table, Volume
from workspace.models.context import NAME_LENGTH, ContextDocument

from .base import clean_line


def _clean(item: Item, name: str) -> str:
    if isinstance(item, Layer | Table | Volume):
        return names.clean(name, item.kind)
    if isinstance(item, File):
        return names.clean_file(name)
    return clean_line(name, "The name", NAME_LENGTH if isinstance(item, ContextDocument) else 100)


def _is_taken(actor: Principal, item: Item) -> bool:
    if isinstance(item, Table | Volume):
        return type(item).objects.filter(layer=item.layer, key=item.key).exclude(pk=item.pk).exists()
    if isinstance(item, File):
        return item.volume.files.filter(key=item.key).exclude(pk=item.pk).exists()
    if isinstance(item, Layer | ContextDocument):
        return type(item).objects.filter(key=item.key).exclude(pk=str(item.pk)).exists()
    return rules.pipelines(actor).filter(key=item.key).exclude(pk=item.pk).exists()


def set_name(actor: Principal, item: Item, name: str) -> None:
    """Inside a change. The item is left unsaved."""
    item.name = _clean(item, name)
    item.key = names.key(item.name)
    if _is_taken(actor, item):
        raise Invalid(f"The name {item.name!r} is not free for this {item.kind}. Give it another.")
