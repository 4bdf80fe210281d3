"""Personal tokens and their scopes."""

import math
import secrets
from collections import Counter
from collections.abc import Iterable
from datetime import UTC, datetime

from django.utils import timezone
from oauth2_provider.models import AccessToken

from workspace import access
from workspace.access import Principal, Verdict, restrictions
from workspace.errors import Invalid, NotFound
from workspace.lakehouse import names
from workspace.models import Level, ScopeEntry, Secret, Table, Token, User

from . import ends, members
from .base import change, clean_line, record

_NEVER = datetime(9000, 1, 1, tzinfo=UTC)


def _issue_secret(token: Token) -> str:
    secret = f"nekt_{secrets.token_hex(24)}"
    hashed = AccessToken.objects.create(
        user=token.user,
        token_checksum=access.checksum(secret),
        scope="mcp",
        expires=token.expires_at or _NEVER,
    )
    Secret.objects.create(access_token=hashed, token=token)
    token.hint = secret[-4:]
    token.save(update_fields=["hint"])
    return secret


def _require_live(token: Token) -> None:
    token.refresh_from_db()
    if not token.is_live:
        raise Invalid(f"Token {token} is revoked or expired.")


def _require_scoped(token: Token) -> None:
    if not token.scoped:
        raise Invalid("A full access token has no scope.")


def _entry(token: Token, table: Table, creator: Verdict) -> ScopeEntry:
    """It freezes what its creator has now, and lasts no longer than that does."""
    level = min(creator.level, Level.EDITOR)
    ends_at = creator.lasts_until(Level.VIEWER if token.read_only else level)
    return ScopeEntry(
        token=token, table=table, level=level, restriction=restrictions.freeze(creator.terms), ends_at=ends_at
    )


def _add_entries(token: Token, tables: list[Table]) -> None:
    user = User.objects.get(pk=token.user_id)
    verdicts = access.Verdicts([user], tables)
    ScopeEntry.with_trash.filter(token=token, ends_at__lte=timezone.now()).delete()
    entries = [_entry(token, table, verdicts.of(user, table)) for table in tables]
    ScopeEntry.objects.bulk_create([entry for entry in entries if entry.level], ignore_conflicts=True)


def _widen(token: Token, wanted: Iterable[str]) -> list[str]:
    creator = access.for_user(token.user)
    tables = list(dict.fromkeys(access.get_tables(creator, map(names.split_table, wanted))))
    _add_entries(token, tables)
    return [table.full_name for table in tables]


def create_token(
    actor: Principal,
    user: User,
    name: str,
    *,
    tables: list[str] | None = None,
    read_only: bool | None = None,
    api_access: bool = False,
    expires_at: datetime | None = None,
    daily_mb: int | None = None,
) -> tuple[Token, str]:
    """`tables` makes the token scoped, and read-only by default. The secret is not kept."""
    scoped = tables is not None
    with change(actor) as actor:
        access.require_own_token(actor, user)
        user.refresh_from_db()
        if not user.is_current:
            raise Invalid(f"{user} is deactivated.")
        if scoped and not actor.workspace.enforces_grants:
            raise Invalid("Scoped tokens cannot be created on the Starter plan, where every token sees everything.")
        if scoped and api_access:
            raise Invalid("API access needs a full access token, not a scoped one.")
        if scoped and not tables:
            raise Invalid("Choose at least one table for a scoped token.")
        if expires_at and not timezone.now() < expires_at < _NEVER:
            raise Invalid("The expiry must be in the future.")
        token = Token.objects.create(
            user=user,
            name=clean_line(name, "A token's name", 100),
            scoped=scoped,
            read_only=scoped if read_only is None else read_only,
            api_access=api_access,
            expires_at=expires_at,
            daily_mb=members.clean_budget(daily_mb),
        )
        detail = {
            "user": user.email,
            "kind": token.kind,
            "read_only": token.read_only,
            "api_access": api_access,
        }
        record(actor, "token.create", token, tables=_widen(token, tables or []), **detail)
        return token, _issue_secret(token)


def add_to_scope(actor: Principal, token: Token, tables: list[str]) -> None:
    with change(actor) as actor:
        access.require_own_token(actor, token.user)
        _require_live(token)
        _require_scoped(token)
        record(actor, "token.widen", token, user=token.user.email, tables=_widen(token, tables))


def remove_from_scope(actor: Principal, token: Token, table: Table) -> None:
    with change(actor) as actor:
        access.require_narrow_token(actor, token, table)
        if not token.scope.filter(table=table).delete()[0]:
            raise NotFound("That table is not in the token's scope.")
        record(actor, "token.narrow", token, user=token.user.email, tables=[table.full_name])


def set_scope(actor: Principal, token: Token, tables: list[str]) -> None:
    """Tables that stay keep the level that they were added with, also when they are stale."""
    with change(actor) as actor:
        access.require_narrow_token(actor, token)
        _require_scoped(token)
        scope = [entry.table for entry in token.scope.select_related("table__layer")]
        held = {names.key(table.full_name): table for table in scope}
        bare = Counter(table.key for table in scope)
        held |= {table.key: table for table in scope if bare[table.key] == 1}
        wanted = {name: held.get(names.key(".".join(filter(None, names.split_table(name))))) for name in tables}
        for table in set(scope).difference(wanted.values()):
            remove_from_scope(actor, token, table)
        for entry in ScopeEntry.with_trash.filter(token=token).exclude(table__deletion=None):
            entry.delete()  # it was not among those asked for, so an undelete must not bring it back
        if added := [name for name, table in wanted.items() if table is None]:
            add_to_scope(actor, token, added)


def confine(actor: Principal, token: Token, tables: list[Table]) -> None:
    """Turn a full access token into one that is scoped to these tables, under the same secret.

    The scope is strict, so the token never reaches what it would not have reached anyway. That is why an admin may.
    """
    with change(actor) as actor:
        access.require_narrow_token(actor, token)
        _require_live(token)
        if token.scoped or token.api_access or token.application_id or not actor.workspace.enforces_grants:
            raise Invalid("Only a personal full access token without API access can be scoped, and not on Starter.")
        token.scoped = token.strict = True
        token.save(update_fields=["scoped", "strict"])
        _add_entries(token, tables)
        record(actor, "token.confine", token, user=token.user.email, tables=[table.full_name for table in tables])


def set_budget(actor: Principal, token: Token, daily_mb: int | None) -> None:
    with change(actor) as actor:
        access.require_narrow_token(actor, token)
        _require_live(token)
        if members.clean_budget(daily_mb) == token.daily_mb:
            return
        access.require_limit_token(actor, token, daily_mb is not None and daily_mb < (token.daily_mb or math.inf))
        record(actor, "token.budget", token, user=token.user.email, before=token.daily_mb, after=daily_mb)
        token.daily_mb = daily_mb
        token.save(update_fields=["daily_mb"])


def set_expiry(actor: Principal, token: Token, expires_at: datetime) -> None:
    with change(actor) as actor:
        access.require_narrow_token(actor, token)
        _require_live(token)
        ends.require_future(expires_at)
        if expires_at >= (token.expires_at or _NEVER):
            raise Invalid("A token's expiry can only be brought forward.")
        record(actor, "token.expiry", token, user=token.user.email, until=expires_at.isoformat())
        token.expires_at = expires_at
        token.save(update_fields=["expires_at"])


def rotate_token(actor: Principal, token: Token) -> str:
    with change(actor) as actor:
        access.require_own_token(actor, token.user)
        _require_live(token)
        if token.application_id:
            raise Invalid("A connected app rotates its own secret. Disconnect it instead.")
        AccessToken.objects.filter(link__token=token).delete()
        record(actor, "token.rotate", token, user=token.user.email)
        return _issue_secret(token)


def revoke_token(actor: Principal, token: Token) -> None:
    with change(actor) as actor:
        access.require_narrow_token(actor, token)
        if Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now()):
            record(actor, "token.revoke", token, user=token.user.email)
        token.refresh_from_db()
