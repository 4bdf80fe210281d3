"""Sample data for a real workspace: the demo's tables, in a layer of their own."""

from workspace.access import Principal
from workspace.actions import catalog
from workspace.actions.base import change
from workspace.models import Layer

from . import tables


def create(actor: Principal) -> Layer:
    with change(actor) as actor:
        layer = catalog.create_layer(actor, "sample", "A small shop, generated to try things out with.")
        tables.create(actor, layer.name)
    return layer
