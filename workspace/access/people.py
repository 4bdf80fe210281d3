"""Which members, groups, tokens and activity a principal may see."""

from django.db.models import QuerySet

from workspace.errors import NotFound
from workspace.models import Event, Group, ScopeEntry, Token, User
from workspace.models.tokens import TokenQuerySet

from .principal import Principal
from .reasons import Verdicts
from .rules import require_admin


def members(principal: Principal) -> QuerySet[User]:
    """Members see their active colleagues: a Manager has to pick one to grant to."""
    return User.objects.all() if principal.is_admin else User.objects.filter(is_active=True)


def get_member(principal: Principal, email: str) -> User:
    if email.isprintable() and (
        user := members(principal).filter(email=User.normalize_username(email)).first()
    ):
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


def require_inspect(principal: Principal, user: User) -> None:
    """To see what someone reaches, and why."""
    if user != principal.user:
        require_admin(principal)


def tokens(principal: Principal) -> TokenQuerySet:
    found = Token.objects.select_related("user", "usage", "application")
    return found if principal.is_admin else found.filter(user=principal.user)


def events(principal: Principal) -> QuerySet[Event]:
    return Event.objects.all() if principal.is_admin else Event.objects.filter(user=principal.user)


def stale(entries: QuerySet[ScopeEntry]) -> list[ScopeEntry]:
    """Those entries of live tokens whose table the token's creator can no longer see."""
    live = list(entries.filter(token__in=Token.objects.live()).select_related("token__user", "table__layer"))
    verdicts = Verdicts({entry.token.user for entry in live}, {entry.table for entry in live})
    return [entry for entry in live if not verdicts.of(entry.token.user, entry.table).level]
