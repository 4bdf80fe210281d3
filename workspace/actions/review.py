"""The fix for each finding of the access review, as a change that can be previewed."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import partial

from django.utils import timezone

from workspace import access
from workspace.access import Principal
from workspace.access.impact import Watch
from workspace.access.overview import Held
from workspace.access.review import Review, WideGrant
from workspace.errors import NotFound
from workspace.models import Level, Resource
from workspace.words import counted

from . import grants, previews, tokens
from .previews import Proposal

EXPIRY_DAYS = 90
KINDS = {
    "unused_grant": "Unused grants",
    "wide_grant": "Layer grants of which little is used",
    "unused_token": "Unused tokens",
    "wide_token": "Tokens that use little of what they reach",
    "stale_scope": "Stale scopes",
    "endless_token": "Tokens with no expiry",
}


@dataclass(frozen=True)
class Finding:
    kind: str
    key: str  # the same for as long as both the finding and its fix are
    subject: str
    text: str
    fix: str
    proposal: Proposal

    @property
    def id(self) -> str:
        return f"{self.kind}-{self.key}"


def _ids(things: Sequence[Resource]) -> str:
    return hashlib.sha256(" ".join(f"{one.kind}{one.pk}" for one in things).encode()).hexdigest()[:8]


def _grant_key(grant: Held) -> str:
    return f"{grant.resource.kind}{grant.resource.pk}-{grant.holder_kind}{grant.holder.pk}"


def _on_token(act: Callable[[Principal], None]) -> Proposal:
    return Proposal(lambda: Watch([], []), act)


def _narrow(wide: WideGrant, actor: Principal) -> None:
    """A grant that the holder already has on one of them stays, with its restriction, unless it would end sooner."""
    layer = wide.grant
    for resource in wide.used:
        own = access.direct(layer.holder, resource)
        ends_sooner = own.ends_at and (layer.ends_at is None or own.ends_at < layer.ends_at)
        if not own.level or (ends_sooner and own.level == Level.VIEWER):
            grants.set_grant(actor, resource, layer.holder, Level.VIEWER, own.restriction, layer.ends_at)
    grants.revoke(actor, layer.resource, layer.holder)


def findings(review: Review) -> Iterator[Finding]:
    period = f"in {review.days} days"
    for grant in review.unused_grants:
        text = f"{grant.level.label} on {grant.resource.kind} {grant.resource} was not used {period}."
        revoke = previews.set_grant(grant.resource, grant.holder, Level.NONE)
        yield Finding("unused_grant", _grant_key(grant), str(grant.holder), text, "Revoke the grant", revoke)
    for wide in review.wide_grants:
        grant, listed = wide.grant, ", ".join(one.name for one in wide.used)
        text = f"Of the {wide.total:,} tables and volumes in {grant.resource}, these were used {period}: {listed}."
        fix = f"Replace it with {counted(len(wide.used), 'grant')}"
        narrow = Proposal(partial(Watch.grant, grant.resource, grant.holder), partial(_narrow, wide))
        yield Finding("wide_grant", f"{_grant_key(grant)}-{_ids(wide.used)}", str(grant.holder), text, fix, narrow)
    for token in review.unused_tokens:
        act = _on_token(partial(tokens.revoke_token, token=token))
        text = f"The token {token} was not used {period}."
        yield Finding("unused_token", str(token.pk), str(token.user), text, "Revoke the token", act)
    for token, used, total in review.wide_tokens:
        text = f"The token {token} reaches {total:,} tables, and used these {period}: {', '.join(map(str, used))}."
        fix = f"Scope it to the {counted(len(used), 'table')} that it used"
        act = _on_token(partial(tokens.confine, token=token, tables=used))
        yield Finding("wide_token", f"{token.pk}-{_ids(used)}", str(token.user), text, fix, act)
    for entry in review.stale_scopes:
        text = f"The token {entry.token} was given more of {entry.table} than its creator has now."
        act = _on_token(partial(tokens.remove_from_scope, token=entry.token, table=entry.table))
        yield Finding("stale_scope", str(entry.pk), str(entry.token.user), text, "Remove the table from it", act)
    for token in review.endless_tokens:
        act = _on_token(
            partial(tokens.set_expiry, token=token, expires_at=timezone.now() + timedelta(days=EXPIRY_DAYS))
        )
        fix = f"Make it expire in {EXPIRY_DAYS} days"
        yield Finding("endless_token", str(token.pk), str(token.user), f"The token {token} never expires.", fix, act)


def get_finding(principal: Principal, days: int, wanted: str) -> Finding:
    """Judged afresh, so that nothing is taken away that has been used since the list was shown."""
    for finding in findings(Review(principal, days)):
        if finding.id == wanted:
            return finding
    raise NotFound("This finding no longer holds. It may have been fixed, or used since.")
