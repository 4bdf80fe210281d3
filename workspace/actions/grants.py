"""Setting and revoking grants, through guardian."""

from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone
from guardian.shortcuts import assign_perm, remove_perm

from workspace import access
from workspace.access import Holder, Principal, restrictions
from workspace.access.grants import Grant
from workspace.access.reasons import moment
from workspace.access.restrictions import WHOLE, Restriction
from workspace.errors import Invalid, NotFound
from workspace.models import Level, Resource, User
from workspace.models.grants import GRANT_MODELS

from . import ends
from .base import change, record


def parse_level(text: str) -> Level:
    if text.upper() not in Level.names:
        raise Invalid("The level must be viewer, editor or manager.")
    return Level[text.upper()]


def _describe(restriction: Restriction) -> dict[str, object]:
    return {"rows": restriction.rows, "masks": {name: mask.slug for name, mask in restriction.masks}}


def _row(resource: Resource, holder: Holder) -> QuerySet[Any]:
    """Guardian's row for a grant. Its restriction and its end are columns of it, so they come and go together."""
    kind = access.holder_kind(holder)
    rows: QuerySet[Any] = GRANT_MODELS[resource.kind][kind]._default_manager.all()
    return rows.filter(content_object=resource, **{kind: holder})


def _detail(holder: Holder, before: Grant, after: Grant) -> dict[str, object]:
    detail: dict[str, object] = {
        access.holder_kind(holder): str(holder),
        "before": before.level.slug,
        "after": after.level.slug,
    }
    for suffix, grant in (("_before", before), ("", after)):
        if grant.restriction:
            detail[f"restriction{suffix}"] = _describe(grant.restriction)
        if grant.ends_at:
            detail[f"until{suffix}"] = grant.ends_at.isoformat()
    return detail


def set_grant(
    actor: Principal,
    resource: Resource,
    holder: Holder,
    level: Level,
    restriction: Restriction = WHOLE,
    ends_at: datetime | None = None,
) -> None:
    """Give `holder` exactly this direct level on `resource`, with this restriction and this end. `Level.NONE` revokes.

    A restriction comes from `restrictions.make`.
    """
    with change(actor) as actor:
        access.require_change_grant(actor, resource, holder, level)
        if restriction:
            restrictions.require_restrictable(resource, level)
        if level:
            access.require_restrict(actor, resource, holder, restriction)
            access.require_set_end(actor, resource, holder, level, ends_at)
            ends.require_future(ends_at)
        places = type(resource).objects if level else type(resource).with_trash  # a revoke reaches into the trash
        if not (places.filter(pk=resource.pk).exists() and type(holder).objects.filter(pk=holder.pk).exists()):
            raise NotFound(f"{resource} or {holder} was deleted meanwhile.")
        before = access.direct(holder, resource)
        after = before._replace(level=level, restriction=restriction, ends_at=ends_at if level else None)
        if level > before.level and isinstance(holder, User) and not holder.is_current:
            raise Invalid(f"{holder} is deactivated.")
        if after == before:
            return
        if before.level:
            remove_perm(before.level.slug, holder, resource)
        else:
            _row(resource, holder).delete()  # one that has ended may still be there
        if level:
            assign_perm(level.slug, holder, resource)
        if level and ends_at:
            _row(resource, holder).update(ends_at=ends_at)
        if restriction:
            _row(resource, holder).update(restriction=restriction.stored)
        record(actor, "grant.set" if level else "grant.revoke", resource, **_detail(holder, before, after))


def what_it_lifts(before: Grant, restriction: Restriction, ends_at: datetime | None) -> list[str]:
    """A grant replaces the holder's earlier one whole. This says what of that would go without being asked for."""
    found = []
    if before.restriction and not restriction:
        found.append("This lifts the restriction: the grant gives every row and column. Its rules are not kept.")
    if before.ends_at and not ends_at:
        found.append(f"This lifts the end, which was {moment(before.ends_at)}.")
    if before.level and ends_at and not before.ends_at:
        found.append(f"This replaces a {before.level.label} grant that had no end. That one does not come back.")
    return found


def delete_ended(actor: Principal) -> None:
    """They give nothing already. This takes their rows away, and records it."""
    for by_holder in GRANT_MODELS.values():
        for kind, model in by_holder.items():
            rows: QuerySet[Any] = model._default_manager.filter(ends_at__lte=timezone.now())
            for row in rows.all():
                detail = {kind: str(getattr(row, kind)), "before": row.permission.codename}
                record(actor, "grant.end", row.content_object, until=row.ends_at.isoformat(), **detail)
                row.delete()


def revoke(actor: Principal, resource: Resource, holder: Holder) -> None:
    """Unlike setting no level, this says so when there was nothing to revoke."""
    with change(actor) as actor:
        access.require_change_grant(actor, resource, holder, Level.NONE)
        if not access.direct_level(holder, resource):
            raise NotFound(f"{holder} has no grant of their own on {resource}.")
        set_grant(actor, resource, holder, Level.NONE)
