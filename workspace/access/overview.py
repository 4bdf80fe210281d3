"""Grants as the admin pages and REST show them."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from django.db.models import Q, QuerySet

from workspace.models import Group, Layer, Level, Resource, Table, User, Volume

from . import cells, grants, restrictions
from .grants import Grant, Holder
from .principal import Principal
from .reasons import Reason, Verdicts
from .restrictions import WHOLE, Allowance, Restriction
from .rules import require_admin, require_level


class Held(NamedTuple):
    resource: Resource
    holder: Holder
    level: Level
    restriction: Restriction = WHOLE
    ends_at: datetime | None = None

    @property
    def holder_kind(self) -> str:
        return grants.holder_kind(self.holder)


class Cell(NamedTuple):
    holder: Holder
    direct: Level
    effective: Level
    inside: int  # on a layer: on how many of its tables and volumes a grant reaches the holder
    restricted: bool = False  # the direct grant is
    effective_restricted: bool = False
    ends_at: datetime | None = None  # of the direct grant
    source: str = ""  # where the effective level comes from, as in "from layer raw"


def listed(principal: Principal, resource: Resource | None = None, holder: Holder | None = None) -> grants.Listed:
    """A Manager sees the grants that reach their resource, those on its layer too. Admins see all."""
    if resource is None:
        require_admin(principal)
    else:
        require_level(principal, resource, Level.MANAGER)
    where = grants.on(grants.covering(resource)) if resource else None
    return grants.Listed(grants.held_by(holder) if holder else None, where)


def resolve(found: list[Grant]) -> list[Held]:
    resources = grants.resources_of(found)
    holders: dict[tuple[str, int], Holder] = {}
    for kind, model in (("user", User), ("group", Group)):
        ids = grants.id_list({grant.holder_id for grant in found if grant.holder_kind == kind})
        holders |= {(kind, holder.pk): holder for holder in model._default_manager.filter(pk__in=ids)}
    places = ((resources.get(g[:2]), holders.get((g.holder_kind, g.holder_id)), g) for g in found)
    return [
        Held(resource, holder, g.level, g.restriction, g.ends_at)
        for resource, holder, g in places
        if resource and holder
    ]


def held_in_trash(principal: Principal, holder: Holder) -> list[Held]:
    require_admin(principal)
    return resolve(grants.find(grants.held_by(holder), grants.in_trash()))


def people_with_access(principal: Principal, resource: Resource) -> QuerySet[User]:
    found, active = listed(principal, resource)[:], User.objects.filter(is_active=True)
    users, groups = (grants.id_list(g.holder_id for g in found if g.holder_kind == kind) for kind in ("user", "group"))
    blanket = [
        role for role in ("owner", "admin", "member") if grants.blanket_sources(User(role=role), principal.workspace)
    ]
    in_groups = grants.memberships().filter(group_id__in=groups).values("user")
    return active.filter(Q(role__in=blanket) | Q(pk__in=users) | Q(pk__in=in_groups))


def _granted_inside(resources: Sequence[Resource], holders: Sequence[Holder]) -> dict[tuple[int, Holder], set[object]]:
    """By layer id and holder: the tables and volumes that are granted to them, or to their groups."""
    reached: dict[tuple[str, int], list[Holder]] = defaultdict(list)
    for holder in holders:
        reached[grants.holder_kind(holder), holder.pk].append(holder)
    users = {holder.pk: holder for holder in holders if isinstance(holder, User)}
    for user, group in grants.memberships().filter(user_id__in=grants.id_list(users)).values_list("user", "group"):
        reached["group", group].append(users[user])
    held = {
        kind: Q(**{f"{kind}_id__in": grants.id_list(pk for k, pk in reached if k == kind)})
        for kind in ("user", "group")
    }
    within = grants.find(held, grants.inside(one for one in resources if isinstance(one, Layer)))
    inside: dict[tuple[int, Holder], set[object]] = defaultdict(set)
    for model in (Table, Volume):
        own = [grant for grant in within if grant.kind == model.kind]
        rows = model.objects.filter(pk__in=grants.id_list({grant.resource_id for grant in own})).order_by()
        layer_of = dict(rows.values_list("pk", "layer"))
        for grant in own:
            for holder in reached[grant.holder_kind, grant.holder_id]:
                inside[layer_of.get(grant.resource_id, 0), holder].add(grant[:2])
    return inside


def _source(reason: Reason, resource: Resource) -> str:
    if reason.source != "direct":
        return f"through {reason.through}"
    return "" if reason.on == resource else "from the layer"


def granted_to(principal: Principal, holders: Sequence[Holder]) -> list[Grant]:
    require_admin(principal)
    return grants.find(grants.held_by(*holders))


def granted_on(principal: Principal, resources: Sequence[Resource]) -> list[Grant]:
    """Those on their layers too."""
    require_admin(principal)
    return grants.find(None, grants.on(place for resource in resources for place in grants.covering(resource)))


def grid(principal: Principal, resources: Sequence[Resource], holders: Sequence[Holder]) -> list[list[Cell]]:
    """One row of cells for each resource. A group's effective level comes from its own grants alone."""
    require_admin(principal)
    held = grants.held_by(*holders)
    places = grants.on(place for resource in resources for place in grants.covering(resource))
    direct = {grant[:4]: grant for grant in grants.find(held, places)}
    users = [holder for holder in holders if isinstance(holder, User)]
    verdicts, inside = Verdicts(users, resources), _granted_inside(resources, holders)

    def cell(resource: Resource, holder: Holder) -> Cell:
        who = (grants.holder_kind(holder), holder.pk)
        own, *above = (direct.get((place.kind, place.pk, *who)) for place in grants.covering(resource))
        if isinstance(holder, User):
            verdict = verdicts.of(holder, resource)
            effective, limited = verdict.level, bool(verdict.terms)
            source = _source(verdict.reasons[0], resource) if verdict.reasons else ""
        else:
            found = [grant for grant in (own, *above) if grant]
            effective = max((grant.level for grant in found), default=Level.NONE)
            limited = bool(found) and all(grant.restriction for grant in found)
            source = "from the layer" if any(above) else ""
        count = len(inside[resource.pk, holder]) if isinstance(resource, Layer) else 0
        if own is None:
            return Cell(holder, Level.NONE, effective, count, False, limited, None, source)
        return Cell(holder, own.level, effective, count, bool(own.restriction), limited, own.ends_at, source)

    return [[cell(resource, holder) for holder in holders] for resource in resources]


def restricted_on(table: Table) -> list[Held]:
    """It does not check who is asking."""
    return resolve([grant for grant in grants.find(None, grants.on([table])) if grant.restriction])


def attributes_in_use(principal: Principal) -> list[str]:
    """The names of those that some row filter needs an admin to set."""
    require_admin(principal)
    names = {name for grant in grants.find(None, grants.restricted()) for name in grant.restriction.attributes}
    return sorted(names - {"email"})


def members_of(holder: Holder) -> list[User]:
    found = [holder] if isinstance(holder, User) else holder.user_set.all()
    return [user for user in found if user.is_active]


def shut_out(principal: Principal, table: Table) -> dict[str, list[str]]:
    """By cause, the emails of the restricted members whose attributes keep a sound grant from admitting any row."""
    require_level(principal, table, Level.MANAGER)
    columns = restrictions.columns_of(table)
    sound = [
        one
        for one in restricted_on(table)
        if one.restriction.attributes and not cells.share(one.restriction, columns, None).fault
    ]
    if not sound:
        return {}
    found: dict[str, list[str]] = defaultdict(list)
    users = list(people_with_access(principal, table))
    verdicts, judged = Verdicts(users, [table]), {one.restriction for one in sound}
    for user in users:
        verdict = verdicts.of(user, table)
        for reason in verdict.reasons if verdict.terms else ():
            fault = cells.share_of(Allowance.of(reason.restriction, user), columns).fault
            if fault and reason.restriction in judged:
                found[f"Through {reason.through}: {fault}"].append(user.email)
    return dict(found)
