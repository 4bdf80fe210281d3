"""Who may change what. Each rule returns nothing, or raises."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from workspace.errors import Forbidden, NotFound, Refusal
from workspace.lakehouse.slices.masks import Mask
from workspace.models import Group, Layer, Level, Resource, Role, ScopeEntry, Table, Token, User

from . import cells, grants, restrictions
from .principal import Principal
from .reasons import Verdict, explain_user, moment
from .restrictions import Restriction


def allows(rule: Callable[..., object], *arguments: Any) -> bool:
    """For pages, to offer only what would be accepted."""
    try:
        rule(*arguments)
    except Refusal:
        return False
    return True


def require_level(principal: Principal, resource: Resource, level: Level) -> None:
    """A layer passed here must have come from `layers` or `get_layer`, since its name is shown."""
    held = principal.level(resource)
    if not held and not isinstance(resource, Layer):
        raise NotFound(f"The {resource.kind} was not found.")
    if held < level:
        yours = f"you have {held.label}" if held else "you have no level on it"
        raise Forbidden(f"This needs {level.label} on {resource.kind} {resource}, and {yours}.")


def require_writable(principal: Principal) -> None:
    if principal.read_only:
        raise Forbidden("This token is read-only.")


def require_admin(principal: Principal) -> None:
    if not principal.is_admin:
        scoped = ", and a scoped token carries no role" if principal.is_scoped else ""
        raise Forbidden(f"Only owners and admins may do this{scoped}.")


def require_owner(principal: Principal) -> None:
    if not principal.is_owner:
        raise Forbidden("Only an owner may do this.")


def require_person(principal: Principal) -> None:
    """A token handed to an agent changes nobody's access, and does not open the REST API."""
    token = principal.token
    if token and not (token.api_access and not token.scoped and token.application_id is None):
        raise Forbidden("This needs a personal full access token that was created with API access.")


def require_manage_people(principal: Principal, *roles: str) -> None:
    """To change members and groups. `roles` are those of the person concerned, before and after."""
    require_person(principal)
    require_admin(principal)
    if Role.OWNER in roles:
        require_owner(principal)


def require_limit_member(principal: Principal, user: User) -> None:
    """To set a member's end or budget. A limit that its own subject could lift would be none."""
    require_manage_people(principal, user.role)
    if user == principal.user and not principal.is_owner:
        raise Forbidden("You cannot change your own end or budget.")


def require_review(principal: Principal) -> None:
    require_person(principal)
    require_admin(principal)


def require_view_as(principal: Principal) -> None:
    require_person(principal)
    require_admin(principal)


def grantable_levels(principal: Principal) -> list[Level]:
    """What a Manager of a resource may grant on it, and revoke."""
    return [Level.VIEWER, Level.EDITOR, *([Level.MANAGER] if principal.is_admin else [])]


def require_change_grant(principal: Principal, resource: Resource, holder: grants.Holder, level: Level) -> None:
    """`Level.NONE` is a revoke."""
    require_person(principal)
    require_level(principal, resource, Level.MANAGER)
    current = grants.direct_level(holder, resource)
    if any(one and one not in grantable_levels(principal) for one in (level, current)):
        raise Forbidden("Only owners and admins may grant or revoke Manager.")
    # Such a grant would outlast the Manager level, or the Starter plan, that allowed it.
    if holder == principal.user and level > current and not principal.is_admin:
        raise Forbidden("You cannot grant access to yourself.")


def require_restrict(principal: Principal, resource: Resource, holder: grants.Holder, wanted: Restriction) -> None:
    """Beside `require_change_grant`, to give a grant this restriction, or none."""
    if principal.is_admin:
        return
    current = grants.direct_restriction(holder, resource)
    # Whoever can write a table that is hashed for them can learn the hash of any text, and so unmask other tables.
    if any(mask is Mask.HASH and (name, mask) not in current.masks for name, mask in wanted.masks):
        raise Forbidden("Only owners and admins may choose the hash mask.")
    if holder == principal.user and current and wanted != current:
        raise Forbidden("You cannot change the restriction on your own grant.")


def require_set_end(
    principal: Principal, resource: Resource, holder: grants.Holder, level: Level, ends_at: datetime | None
) -> None:
    """Beside `require_change_grant`. Nobody gives themselves more time, also not through a group of theirs."""
    user = principal.user
    if principal.is_admin or user is None:
        return
    current = grants.direct(holder, resource)
    is_put_off = bool(current.ends_at and (ends_at is None or ends_at > current.ends_at))
    if holder == user and is_put_off:
        raise Forbidden("You cannot put off the end of your own grant.")
    is_in_it = isinstance(holder, Group) and grants.memberships().filter(user=user, group=holder).exists()
    own_end = explain_user(user, resource).lasts_until(Level.MANAGER) if is_in_it else None
    if own_end and (is_put_off or level > current.level) and (ends_at is None or ends_at > own_end):
        raise Forbidden(
            f"You are in {holder}, so its grant must end by {moment(own_end)}, when your Manager level does."
        )


def require_own_token(principal: Principal, user: User) -> None:
    """To create, widen or rotate a token of `user`."""
    require_person(principal)
    if principal.user not in (None, user):
        raise Forbidden("Only a token's own user may create, widen or rotate it.")


def require_limit_token(principal: Principal, token: Token, tightens: bool) -> None:
    """To change a token's budget. Only its own user loosens it."""
    require_narrow_token(principal, token)
    if not tightens:
        require_own_token(principal, token.user)


def scope_level(entry: ScopeEntry) -> Level:
    """What an entry gives its token, unless strict scopes holds it back."""
    return min(Level(entry.level), Level.VIEWER if entry.token.read_only else Level.EDITOR)


def outgrows(entry: ScopeEntry, creator: Verdict) -> bool:
    """Whether an entry is stale: it gives a higher level, or more rows or columns, than its creator has."""
    if creator.level < scope_level(entry):
        return True
    frozen = restrictions.frozen_terms(entry.restriction)
    return bool(creator.terms) and cells.exceeds(frozen, creator.terms, restrictions.columns_of(entry.table))


def require_narrow_token(principal: Principal, token: Token, table: Table | None = None) -> None:
    """To revoke a token, or take `table` out of it. The table's Managers may too, once it is stale."""
    require_person(principal)
    if principal.is_admin or token.user == principal.user:
        return
    if table and principal.level(table) == Level.MANAGER:
        entry = token.scope.filter(table=table).first()
        if entry and outgrows(entry, explain_user(token.user, table)):
            return
    raise NotFound("The token was not found.")
