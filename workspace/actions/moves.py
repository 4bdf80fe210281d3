"""Renaming a layer, table or volume, and moving a table or volume to another layer.

Grants, scopes and pipelines are tied to the object, so they need no following. Text that names it does.
"""

import re

from workspace import access
from workspace.access import Principal, dependents, shifts
from workspace.access import pipelines as pipeline_rules
from workspace.errors import Invalid
from workspace.lakehouse import names
from workspace.models import Layer, Level, Resource, ScopeEntry, Table, Volume
from workspace.models.context import PAIRS, ContextDocument
from workspace.models.pipelines import End, VolumeInput

from . import context, naming
from .base import change, record, reload
from .outcomes import Keep, Outcome, always


def _split(resource: Resource, new: str) -> tuple[str | None, str]:
    """The layer, if one is named, and the name."""
    if isinstance(resource, Layer):
        return None, new
    if isinstance(resource, Table):
        return names.split_table(new)
    layer, _, name = new.strip().rpartition("/")
    return layer or None, name


def _follow_documents(actor: Principal, renamed: dict[str, str], outcome: Outcome) -> None:
    spaced = [old for old in renamed if " " in old]
    for document in ContextDocument.objects.all() if renamed else ():
        if context.follow_rename(actor, document, renamed):
            outcome.followed.append(f"The mentions in the context document {document.name!r} use the new name.")
        text = names.key(re.sub('["`]', "", document.content))
        left = {*(pair for pair in PAIRS.findall(text) if pair in renamed), *(old for old in spaced if old in text)}
        if left:
            named = f"The context document {document.name!r} names {', '.join(sorted(left))} in its text."
            outcome.not_followed.append(f"{named} An admin has to edit it.")


def rename(actor: Principal, resource: Resource, new: str, keep: Keep = always) -> Outcome:
    """`new` is a bare name, or a full one, which may be in another layer."""
    with change(actor) as actor:
        resource = type(resource)(pk=resource.pk)  # the caller's object stays as it is, for a preview's sake
        reload(resource)
        access.require_level(actor, resource, Level.MANAGER)
        old_name, tables = resource.full_name, dependents.tables_of(actor, resource)
        old_keys = {table.pk: names.key(table.full_name) for table in tables}
        users = dependents.of(actor, tables)
        pipelines = list(dict.fromkeys([*users.writers, *users.readers]))
        blocked = pipeline_rules.obstacles(pipeline.version for pipeline in pipelines)
        scopes = ScopeEntry.objects.filter(table=resource) if isinstance(resource, Table) else ScopeEntry.objects.none()
        before, stale_before = shifts.standing(resource), set(access.stale(scopes))

        layer, name = _split(resource, new)
        if layer and not isinstance(resource, Layer) and names.key(layer) != resource.layer.key:
            resource.layer = access.get_layer(actor, layer, Level.EDITOR)
        naming.set_name(actor, resource, name)
        if resource.full_name == old_name:
            raise Invalid(f"The {resource.kind} is already named {old_name}.")
        resource.save()
        if isinstance(resource, Table):
            End.objects.filter(table=resource).update(layer=resource.layer)
        elif isinstance(resource, Volume):
            VolumeInput.objects.filter(volume=resource).update(layer=resource.layer)
        record(actor, f"{resource.kind}.rename", resource, before=old_name)

        outcome = Outcome(resource.full_name, shifts.between(before, shifts.standing(resource)))
        outcome.stale = [entry for entry in access.stale(scopes) if entry not in stale_before]
        # Those that the actor could see a moment ago, as they are now.
        after = pipeline_rules.pipelines(access.operator()).filter(pk__in=[pipeline.pk for pipeline in pipelines])
        obstacles = pipeline_rules.obstacles(pipeline.version for pipeline in after)
        for pipeline in after:
            if (obstacle := obstacles.get(pipeline.version.pk)) and pipeline.version.pk not in blocked:
                outcome.not_followed.append(f"Runs of the pipeline {pipeline.name!r} will fail. {obstacle}")
            else:
                outcome.followed.append(f"The pipeline {pipeline.name!r} keeps its tables, with no change to its code.")
        outcome.followed += [
            f"The scoped token {token.name!r} of {token.user} keeps its scope." for token in users.tokens
        ]
        renamed = {old_keys[table.pk]: table.full_name for table in dependents.tables_of(access.operator(), resource)}
        _follow_documents(actor, {old: new for old, new in renamed.items() if old != names.key(new)}, outcome)
        return outcome.settle(keep)
