"""Turns a bearer secret into a principal. Personal and OAuth tokens go through this one verifier."""

import copy
import hashlib
import json
import threading
import time
from collections import OrderedDict
from typing import NamedTuple

from django.conf import settings

from workspace.errors import RateLimited, Unauthenticated
from workspace.models import Token, hot, revision

from .principal import BAD_TOKEN, Principal, for_token

# These run on every call, where building them through the ORM would cost more than running them.
_LOOK_UP = """
    SELECT link.token_id, access.resource, workspace.revision, workspace.access_revision, ({stamp})
    FROM oauth2_provider_accesstoken access
    JOIN workspace_workspace workspace ON workspace.id = 1
    JOIN workspace_secret link ON link.access_token_id = access.id
    JOIN workspace_token token ON token.id = link.token_id AND token.user_id = access.user_id
    WHERE access.token_checksum = %s AND access.expires > %s
"""
_LOOK_UPS = {vendor: _LOOK_UP.format(stamp=stamp) for vendor, stamp in revision.STAMP.items()}
_COUNT = """
    INSERT INTO workspace_usage AS usage (token_id, minute, calls, last_used_at) VALUES (%s, %s, 1, %s)
    ON CONFLICT (token_id) DO UPDATE SET
        calls = CASE WHEN usage.minute = excluded.minute THEN usage.calls + 1 ELSE 1 END,
        minute = excluded.minute, last_used_at = excluded.last_used_at
    RETURNING calls
"""
_MAX_KNOWN = 5000


class _State(NamedTuple):
    """The workspace, as a call finds it."""

    everything: str  # its revision
    access: str  # its access revision
    triggers: revision.Stamp


_lock = threading.Lock()
_known: OrderedDict[tuple[int, str], Principal] = OrderedDict()  # by token and surface; the newest last


def checksum(secret: str) -> str:
    """As django-oauth-toolkit stores it."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def mcp_url() -> str:
    return f"{settings.NEKT_BASE_URL}/mcp"


def _principal(token_id: int, via: str, state: _State) -> Principal:
    """The last one for this token, as far as it still holds."""
    last = _known.get((token_id, via))
    if (
        not (last and last.token and last.token.is_live and isinstance(last.revision, _State))
        or last.revision.access != state.access
        or last.reach.is_outdated
    ):
        principal = for_token(token_id, via)
    elif last.revision == state:
        principal = last
    elif last.revision._replace(everything=state.everything) == state and not last.is_scoped:
        # Only the catalog has changed. Levels are kept by id, so they stand; a scope's also depend on the catalog.
        principal = Principal(last.user, last.token, via, copy.copy(last.workspace))
        principal.workspace.revision, principal.reach = state.everything, last.reach
    else:
        principal = for_token(token_id, via)
    if principal is last or revision.is_trusted(state.triggers):
        principal.revision = state
        with _lock:
            _known[token_id, via] = principal
            _known.move_to_end((token_id, via))
            if len(_known) > _MAX_KNOWN:
                _known.popitem(last=False)
    return principal


def authenticate(secret: str, via: str = "mcp") -> Principal:
    """A principal is reused only while the revision and its triggers, read afresh here, are as they were."""
    database = hot.database()
    rows = hot.hot_read(_LOOK_UPS[database.vendor], [checksum(secret), hot.now(database)], database)
    if not rows:
        raise Unauthenticated(BAD_TOKEN)
    token_id, audiences, *state = rows[0]
    principal = _principal(token_id, via, _State(*state))
    audiences = json.loads(audiences) if isinstance(audiences, str) else audiences
    is_oauth = principal.token and principal.token.application_id
    if (audiences or is_oauth) and mcp_url() not in audiences:
        raise Unauthenticated("The token was issued for another server.")
    return principal


def dead_token(secret: str) -> Token | None:
    """The revoked or expired token that a refused secret belongs to, for the activity log."""
    found = Token.objects.filter(secrets__access_token__token_checksum=checksum(secret)).select_related("user")
    return next((token for token in found if not token.is_live), None)


def admit(principal: Principal) -> None:
    """Count one call of the principal's token, and refuse it past the rate limit."""
    assert principal.token
    minute, second = divmod(int(time.time()), 60)
    database = hot.database()
    [(calls,)] = hot.hot_write(_COUNT, [principal.token.pk, minute, hot.now(database)], database)
    if 0 < settings.NEKT_RATE_LIMIT < calls:
        first = calls == settings.NEKT_RATE_LIMIT + 1
        limit = f"{settings.NEKT_RATE_LIMIT} calls a minute (NEKT_RATE_LIMIT)"
        raise RateLimited(f"This token is over its limit of {limit}.", 60 - second, first)
