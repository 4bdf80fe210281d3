"""Reads guardian's tables, in one query however many kinds of grant are asked for."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import Exists, F, OuterRef, Q, QuerySet, TextField, Value
from django.db.models.expressions import RawSQL
from django.utils import timezone

from workspace.models import Group, Layer, Level, MembershipEnd, Resource, Role, Table, User, Volume, Workspace
from workspace.models.grants import GRANT_MODELS
from workspace.models.people import unended

from .restrictions import WHOLE, Restriction, load

Holder = User | Group
_LEVELS = {level.slug: level for level in Level}
_TIMES = ("ends_at", "granted_at")


class Grant(NamedTuple):
    kind: str  # layer, table or volume
    resource_id: int
    holder_kind: str  # user or group
    holder_id: int
    level: Level
    restriction: Restriction = WHOLE
    ends_at: datetime | None = None
    granted_at: datetime | None = None


def holder_kind(holder: Holder) -> str:
    return "user" if isinstance(holder, User) else "group"


def id_list(ids: Iterable[int]) -> RawSQL:
    """Ids for `__in`, written into the SQL: SQLite caps the number of parameters."""
    return RawSQL(",".join(str(int(one)) for one in ids) or "NULL", [])


def covering(resource: Resource) -> list[Resource]:
    """The resources whose grants apply to this one: itself, and its layer."""
    return [resource] if isinstance(resource, Layer) else [resource, resource.layer]


def _union(holders: dict[str, Q] | None, where: dict[str, Q] | None) -> Any:
    parts: list[Any] = [
        GRANT_MODELS[kind][holder]
        .objects.filter(held & placed, unended(), permission__codename__in=_LEVELS)
        .annotate(kind=Value(kind), held_by=Value(holder), holder=F(holder))
        .annotate(limit=F("restriction") if kind == "table" else Value("", TextField()))
        .values_list("kind", "content_object_id", "held_by", "holder", "permission__codename", "limit", *_TIMES)
        for kind, placed in (dict.fromkeys(GRANT_MODELS, Q()) if where is None else where).items()
        for holder, held in ({"user": Q(), "group": Q()} if holders is None else holders).items()
    ]
    return parts[0].union(*parts[1:], all=True) if parts else []


def _grants(rows: Iterable[Any]) -> list[Grant]:
    return [Grant(a, b, c, d, _LEVELS[level], load(limit), end, start) for a, b, c, d, level, limit, end, start in rows]


def find(holders: dict[str, Q] | None = None, where: dict[str, Q] | None = None) -> list[Grant]:
    """Grants that match a condition by kind of holder, and one by kind of resource. None matches all."""
    return _grants(_union(holders, where))


def exist() -> bool:
    return bool(_union(None, None).exists())


class Listed:
    """As `find`, but in order, and read a page at a time."""

    def __init__(self, holders: dict[str, Q] | None, where: dict[str, Q] | None) -> None:
        self._rows = _union(holders, where).order_by("kind", "content_object_id", "held_by", "holder")

    def count(self) -> int:
        return self._rows.count()

    def __getitem__(self, part: slice) -> list[Grant]:
        return _grants(self._rows[part])


def on(resources: Iterable[Resource]) -> dict[str, Q]:
    """For `find`: grants made directly on these."""
    ids: dict[str, set[int]] = {}
    for resource in resources:
        ids.setdefault(resource.kind, set()).add(resource.pk)
    return {kind: Q(content_object_id__in=id_list(pks)) for kind, pks in ids.items()}


def inside(layers: Iterable[Layer]) -> dict[str, Q]:
    """For `find`: grants on the tables and volumes of these layers."""
    within = Q(content_object__layer_id__in=id_list(one.pk for one in layers), content_object__deletion=None)
    return dict.fromkeys(("table", "volume"), within)


def in_trash() -> dict[str, Q]:
    """For `find`: grants on what is in the trash. They count again once it is back, and let a Manager bring it back."""
    return dict.fromkeys(GRANT_MODELS, Q(content_object__deletion__isnull=False))


def memberships() -> QuerySet[Any]:
    """The rows that put users in groups, but for those that have ended."""
    ended = MembershipEnd.objects.filter(user=OuterRef("user"), group=OuterRef("group"), at__lte=timezone.now())
    return User.groups.through.objects.filter(~Exists(ended))


def reaching(users: Iterable[User]) -> dict[str, Q]:
    """For `find`: these users' own grants, and those of their groups."""
    ids = id_list(user.pk for user in users)
    groups = memberships().filter(user_id__in=ids).values("group")
    return {"user": Q(user_id__in=ids), "group": Q(group__in=groups)}


def held_by(*holders: Holder) -> dict[str, Q]:
    """For `find`: only the grants made to these very users and groups."""
    return {
        kind: Q(**{f"{kind}_id__in": id_list(one.pk for one in holders if holder_kind(one) == kind)})
        for kind in set(map(holder_kind, holders))
    }


def direct_level(holder: Holder, resource: Resource) -> Level:
    return max((grant.level for grant in find(held_by(holder), on([resource]))), default=Level.NONE)


def direct(holder: Holder, resource: Resource) -> Grant:
    """The holder's own grant on this very resource. If there is none, its level is none."""
    none = Grant(resource.kind, resource.pk, holder_kind(holder), holder.pk, Level.NONE)
    return next(iter(find(held_by(holder), on([resource]))), none)


def direct_restriction(holder: Holder, resource: Resource) -> Restriction:
    return direct(holder, resource).restriction


def made_by(moment: datetime) -> dict[str, Q]:
    """For `find`: the grants that are at least so old."""
    return dict.fromkeys(GRANT_MODELS, Q(granted_at__lte=moment))


def restricted() -> dict[str, Q]:
    """For `find`: the grants that have a restriction."""
    return {"table": ~Q(restriction="") & Q(content_object__deletion=None)}


def resources_at(places: Iterable[tuple[str, int]]) -> dict[tuple[str, int], Resource]:
    """By (kind, id). Some may be in the trash."""
    wanted = set(places)
    tables = Table.with_trash.select_related("layer").defer("columns", "primary_key")
    kinds: list[Any] = [Layer.with_trash.all(), tables, Volume.with_trash.select_related("layer")]
    return {
        (resource.kind, resource.pk): resource
        for rows in kinds
        for resource in rows.filter(pk__in=id_list(pk for kind, pk in wanted if kind == rows.model.kind))
    }


def resources_of(found: list[Grant]) -> dict[tuple[str, int], Resource]:
    """The resources that these grants are on."""
    return resources_at(grant[:2] for grant in found)


def blanket_sources(user: User, workspace: Workspace) -> list[tuple[str, str]]:
    """What makes a user Manager on everything, as (source, name)."""
    role = [("role", user.role)] if user.role in (Role.OWNER, Role.ADMIN) else []
    return role + ([] if workspace.enforces_grants else [("plan", workspace.plan)])
