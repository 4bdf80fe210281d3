"""Personal tokens and their scopes."""

import secrets
from collections import Counter
from collections.abc import Iterable
from datetime import UTC, datetime

from django.utils import timezone
from oauth2_provider.models import AccessToken

from workspace import access
from workspace.access import Principal, restrictions
from workspace.errors import Invalid, NotFound
from workspace.lakehouse import names
from workspace.models import Level, ScopeEntry, Secret, Table, Token, User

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


def _widen(token: Token, wanted: Iterable[str]) -> list[str]:
    creator = access.for_user(token.user).refreshed()
    tables = dict.fromkeys(access.get_tables(creator, map(names.split_table, wanted)))
    entries = [
        ScopeEntry(
            token=token,
            table=table,
            level=min(creator.level(table), Level.EDITOR),
            restriction=restrictions.freeze(creator.terms(table)),
        )
        for table in tables
    ]
    ScopeEntry.objects.bulk_create(entries, ignore_conflicts=True)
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
) -> tuple[Token, str]:
    """`tables` makes the token scoped, and read-only by default. The secret is not kept."""
    scoped = tables is not None
    with change(actor) as actor:
        access.require_own_token(actor, user)
        user.refresh_from_db()
        if not user.is_active:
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
