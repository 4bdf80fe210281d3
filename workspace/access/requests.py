"""Who may ask for access, who sees a request, and who decides on it."""

import uuid
from datetime import timedelta

from django.db.models import Q, QuerySet
from django.utils import timezone

from workspace.errors import Forbidden, NotFound
from workspace.models import AccessRequest, Layer, Level, Resource, Role, Table, User, Volume
from workspace.models.people import unended

from . import catalog
from .principal import Principal
from .reasons import Verdicts
from .rules import require_person, require_writable

OPEN_DAYS = 30  # after which a request that nobody answered has lapsed


def require_ask(principal: Principal) -> User:
    require_writable(principal)
    if principal.user is None or principal.is_scoped:
        raise Forbidden("Only a member, or their full access token, can ask for access. A scope would not gain it.")
    return principal.user


def named(name: str) -> Resource | None:
    """Whoever may see it. A bare name is a layer's, or else that of the one table that has it."""
    layer, separator, inner = name.partition("/" if "/" in name else ".")
    key = catalog.search_key(layer)
    if separator:
        model = Volume if separator == "/" else Table
        return model.objects.filter(layer__key=key, key=catalog.search_key(inner)).first()
    layers, tables = list(Layer.objects.filter(key=key)), list(Table.objects.filter(key=key)[:2])
    if layers:
        return layers[0]
    return tables[0] if len(tables) == 1 else None


def resolved(request: AccessRequest) -> AccessRequest:
    """For those who decide: what did not exist when it was asked for may exist now. Only admins see such a request."""
    if request.resource is None and (found := named(request.name)):
        request.layer = request.table = request.volume = None
        setattr(request, found.kind, found)
    return request


def _open() -> QuerySet[AccessRequest]:
    since = timezone.now() - timedelta(days=OPEN_DAYS)
    found = AccessRequest.objects.filter(status=AccessRequest.Status.REQUESTED, made_at__gt=since)
    return found.filter(unended("user__ends_at"), user__is_active=True)


def status_of(request: AccessRequest) -> str:
    is_old = request.made_at <= timezone.now() - timedelta(days=OPEN_DAYS)
    return "lapsed" if is_old and request.status == AccessRequest.Status.REQUESTED else request.status


def own(principal: Principal) -> QuerySet[AccessRequest]:
    """Show their `name`, and never their `resource`."""
    return AccessRequest.objects.filter(user=principal.user)


def inbox(principal: Principal) -> QuerySet[AccessRequest]:
    """The open requests that the principal may decide on. Those for what does not exist go to admins."""
    found = _open().exclude(user=principal.user).select_related("user", "layer", "table__layer", "volume__layer")
    if principal.is_admin:
        return found
    managed = (
        Q(layer__in=catalog.layers(principal, Level.MANAGER))
        | Q(table__in=catalog.tables(principal, Level.MANAGER))
        | Q(volume__in=catalog.volumes(principal, Level.MANAGER))
    )
    return found.filter(managed)


def by_id(pk: object) -> Q:
    try:
        return Q(pk=uuid.UUID(str(pk)))
    except ValueError:
        return Q(pk=None)


def to_decide(principal: Principal, pk: object) -> AccessRequest:
    require_person(principal)
    if request := inbox(principal).filter(by_id(pk)).first():
        return resolved(request)
    if _open().filter(by_id(pk), user=principal.user).exists():
        raise Forbidden("Nobody decides on their own request.")
    raise NotFound("The request was not found. It may have been answered already.")


def deciders(resource: Resource | None, maker: User) -> list[User]:
    """Whom to tell: those whom a grant makes the resource's Managers, or else the owners and admins."""
    people = [user for user in User.objects.exclude(pk=maker.pk) if user.is_current]
    admins = [user for user in people if user.role in (Role.OWNER, Role.ADMIN)]
    if resource is None:
        return admins
    verdicts = Verdicts(people, [resource])
    granted = [
        user
        for user in people
        if any(one.on and one.level == Level.MANAGER for one in verdicts.of(user, resource).reasons)
    ]
    return granted or admins
