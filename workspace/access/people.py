"""Which members, groups, tokens and activity a principal may see."""

from typing import Protocol, cast

from django.db.models import Case, OuterRef, QuerySet, Subquery, When
from django.db.models.functions import Lower

from workspace.errors import Invalid, NotFound, Refusal
from workspace.models import ALL, Event, Group, Level, Link, MembershipEnd, Role, ScopeEntry, Token, User
from workspace.models.people import unended
from workspace.models.tokens import TokenQuerySet

from .grants import Holder, memberships
from .principal import Principal, for_token, for_user, operator
from .reasons import Verdicts
from .restrictions import Terms
from .rules import outgrows, require_admin, require_manage_people, require_view_as, scope_level


def members(principal: Principal) -> QuerySet[User]:
    """Members see their active colleagues: a Manager has to pick one to grant to."""
    return User.objects.all() if principal.is_admin else User.objects.filter(is_active=True)


def admins() -> QuerySet[User]:
    """Every member may know whom to ask. Admins come before owners."""
    return User.objects.filter(unended(), is_active=True, role__in=[Role.ADMIN, Role.OWNER]).order_by("role", "email")


def get_member(principal: Principal, email: str) -> User:
    if email.isprintable() and (user := members(principal).filter(email=User.normalize_username(email)).first()):
        return user
    raise NotFound(f"There is no member {email[:300]!r}.")


def find_group(name: str) -> Group | None:
    """Matched in Python, because SQLite folds the case of ASCII letters only."""
    wanted = name.strip().casefold()
    return next((group for group in Group.objects.all() if group.name.casefold() == wanted), None)


def get_group(name: str) -> Group:
    if group := find_group(name):
        return group
    raise NotFound(f"There is no group {name[:300]!r}.")


def get_holder(principal: Principal, email: str | None, group: str | None) -> Holder:
    if (email is None) == (group is None):
        raise Invalid("Name either a user or a group.")
    return get_group(group or "") if email is None else get_member(principal, email)


def groups() -> QuerySet[Group]:
    """Every member may know the groups' names: a Manager has to pick one to grant to."""
    return Group.objects.order_by(Case(When(name=ALL, then=0), default=1), Lower("name"))


def groups_of(user: User) -> QuerySet[Group]:
    """Each has `ends_at`: when the user leaves it, or None."""
    leaving = user.membership_ends.filter(group=OuterRef("pk")).values("at")
    found = Group.objects.filter(pk__in=memberships().filter(user=user).values("group"))
    return found.annotate(ends_at=Subquery(leaving)).order_by("name")


def members_in(group: Group) -> QuerySet[User]:
    """Each has `leaves_at`: when they leave the group, or None."""
    leaving = MembershipEnd.objects.filter(group=group, user=OuterRef("pk")).values("at")
    found = User.objects.filter(unended(), is_active=True, pk__in=memberships().filter(group=group).values("user"))
    return found.annotate(leaves_at=Subquery(leaving))


def inspectable(principal: Principal) -> QuerySet[User]:
    """The members whose access, and its reasons, the principal may see."""
    return User.objects.all() if principal.is_admin else User.objects.filter(email=str(principal.user))


def subject(principal: Principal, email: str | None) -> Principal:
    """Whose access to explain: the caller's own, or for an admin that of the member with this email."""
    if not email or (principal.user and User.normalize_username(email) == principal.user.email):
        return principal
    require_admin(principal)
    return for_user(get_member(principal, email))


def tokens(principal: Principal) -> TokenQuerySet:
    found = Token.objects.select_related("user", "usage", "application")
    return found if principal.is_admin else found.filter(user=principal.user)


def viewed_as(principal: Principal, email: str | None, token: str | None) -> Principal:
    """The member with this email, or the live token with this id, for an admin to look through."""
    require_view_as(principal)
    if bool(email) == bool(token):
        raise Invalid("Name either a member or a token.")
    if email:
        return for_user(get_member(principal, email), principal.via)
    number = int(token) if token and token.isascii() and token.isdigit() and len(token) < 18 else 0
    if not tokens(principal).live().filter(pk=number).exists():
        raise NotFound("There is no such token, or it has stopped working.")
    return for_token(number, principal.via)


def events(principal: Principal) -> QuerySet[Event]:
    return Event.objects.all() if principal.is_admin else Event.objects.filter(user=principal.user)


def link_maker(link: Link) -> Principal:
    return for_user(link.made_by) if link.made_by else operator("web")


def link_holds(link: Link) -> bool:
    """Whether its maker could make the link now."""
    try:
        maker = link_maker(link).refreshed()
        if link.purpose != Link.Purpose.RESET:
            require_manage_people(maker, link.role)
        elif (user := get_member(maker, link.email)) != maker.user:
            require_manage_people(maker, user.role)
    except Refusal:
        return False
    return True


class StaleEntry(Protocol):
    """What `stale` adds to each entry that it returns."""

    token_level: Level
    creator_level: Level
    creator_terms: Terms
    excess: str  # what the token does to the table and its creator cannot, as in "it still ... raw.orders"


def _excess(token_level: Level, creator_level: Level) -> str:
    if token_level <= creator_level:
        return "reads more rows or columns of"
    if creator_level:
        return "writes to"
    return "reads and writes to" if token_level >= Level.EDITOR else "reads"


def stale(entries: QuerySet[ScopeEntry]) -> list[ScopeEntry]:
    """Those entries of live tokens that give more than the token's creator has now. Each is also a `StaleEntry`."""
    live = list(entries.filter(token__in=Token.objects.live()).select_related("token__user", "table__layer"))
    verdicts = Verdicts({entry.token.user for entry in live}, {entry.table for entry in live})
    found = []
    for entry in live:
        creator = verdicts.of(entry.token.user, entry.table)
        given, held = scope_level(entry), creator.level
        if outgrows(entry, creator):
            marked = cast(StaleEntry, entry)
            marked.token_level, marked.creator_level, marked.excess = given, held, _excess(given, held)
            marked.creator_terms = creator.terms
            found.append(entry)
    return found
