"""Setting and revoking grants, through guardian."""

from guardian.shortcuts import assign_perm, remove_perm

from workspace import access
from workspace.access import Holder, Principal, restrictions
from workspace.access.restrictions import WHOLE, Restriction
from workspace.errors import Invalid, NotFound
from workspace.models import Level, Resource, Table, User
from workspace.models.grants import TableGroupGrant, TableUserGrant

from .base import change, record


def parse_level(text: str) -> Level:
    if text.upper() not in Level.names:
        raise Invalid("The level must be viewer, editor or manager.")
    return Level[text.upper()]


def _describe(restriction: Restriction) -> dict[str, object]:
    return {"rows": restriction.rows, "masks": {name: mask.slug for name, mask in restriction.masks}}


def _restrict(table: Table, holder: Holder, restriction: Restriction) -> None:
    """Guardian made the grant's row. The restriction is a column of it, so the two come and go together."""
    if isinstance(holder, User):
        TableUserGrant.objects.filter(content_object=table, user=holder).update(restriction=restriction.stored)
    else:
        TableGroupGrant.objects.filter(content_object=table, group=holder).update(restriction=restriction.stored)


def set_grant(
    actor: Principal, resource: Resource, holder: Holder, level: Level, restriction: Restriction = WHOLE
) -> None:
    """Give `holder` exactly this direct level on `resource`, with exactly this restriction. `Level.NONE` revokes.

    A restriction comes from `restrictions.make`.
    """
    with change(actor) as actor:
        access.require_change_grant(actor, resource, holder, level)
        if restriction:
            restrictions.require_restrictable(resource, level)
        if level:
            access.require_restrict(actor, resource, holder, restriction)
        places = type(resource).objects if level else type(resource).with_trash  # a revoke reaches into the trash
        if not (places.filter(pk=resource.pk).exists() and type(holder).objects.filter(pk=holder.pk).exists()):
            raise NotFound(f"{resource} or {holder} was deleted meanwhile.")
        before, restricted = access.direct_level(holder, resource), access.direct_restriction(holder, resource)
        if level > before and isinstance(holder, User) and not holder.is_active:
            raise Invalid(f"{holder} is deactivated.")
        if (level, restriction) == (before, restricted):
            return
        if before:
            remove_perm(before.slug, holder, resource)
        if level:
            assign_perm(level.slug, holder, resource)
        detail: dict[str, object] = {
            access.holder_kind(holder): str(holder),
            "before": before.slug,
            "after": level.slug,
        }
        if restricted:
            detail["restriction_before"] = _describe(restricted)
        if restriction and isinstance(resource, Table):
            _restrict(resource, holder, restriction)
            detail["restriction"] = _describe(restriction)
        record(actor, "grant.set" if level else "grant.revoke", resource, **detail)


def revoke(actor: Principal, resource: Resource, holder: Holder) -> None:
    """Unlike setting no level, this says so when there was nothing to revoke."""
    with change(actor) as actor:
        access.require_change_grant(actor, resource, holder, Level.NONE)
        if not access.direct_level(holder, resource):
            raise NotFound(f"{holder} has no grant of their own on {resource}.")
        set_grant(actor, resource, holder, Level.NONE)
