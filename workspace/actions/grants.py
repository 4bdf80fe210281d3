"""Setting and revoking grants, through guardian."""

from guardian.shortcuts import assign_perm, remove_perm

from workspace import access
from workspace.access import Holder, Principal
from workspace.errors import Invalid, NotFound
from workspace.models import Level, Resource, User

from .base import change, record


def parse_level(text: str) -> Level:
    if text.upper() not in Level.names:
        raise Invalid("The level must be viewer, editor or manager.")
    return Level[text.upper()]


def set_grant(actor: Principal, resource: Resource, holder: Holder, level: Level) -> None:
    """Give `holder` exactly this direct level on `resource`. `Level.NONE` revokes."""
    with change(actor) as actor:
        access.require_change_grant(actor, resource, holder, level)
        places = type(resource).objects if level else type(resource).with_trash  # a revoke reaches into the trash
        if not (places.filter(pk=resource.pk).exists() and type(holder).objects.filter(pk=holder.pk).exists()):
            raise NotFound(f"{resource} or {holder} was deleted meanwhile.")
        before = access.direct_level(holder, resource)
        if level > before and isinstance(holder, User) and not holder.is_active:
            raise Invalid(f"{holder} is deactivated.")
        if level == before:
            return
        if before:
            remove_perm(before.slug, holder, resource)
        if level:
            assign_perm(level.slug, holder, resource)
        detail = {access.holder_kind(holder): str(holder), "before": before.slug, "after": level.slug}
        record(actor, "grant.set" if level else "grant.revoke", resource, **detail)


def revoke(actor: Principal, resource: Resource, holder: Holder) -> None:
    """Unlike setting no level, this says so when there was nothing to revoke."""
    with change(actor) as actor:
        access.require_change_grant(actor, resource, holder, Level.NONE)
        if not access.direct_level(holder, resource):
            raise NotFound(f"{holder} has no grant of their own on {resource}.")
        set_grant(actor, resource, holder, Level.NONE)
