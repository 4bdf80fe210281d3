"""The access review: what is granted and not used, and what lasts longer than it should."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from workspace.errors import Unauthenticated
from workspace.models import Layer, Level, Resource, ScopeEntry, Table, Token, User, Volume

from . import catalog, grants, limits, overview, people
from .overview import Held
from .principal import Principal, for_token, for_user
from .reasons import Verdict, explain_all
from .rules import require_review
from .usage import Usage, Use

PERIODS = (30, 90)  # days
_FEW = 10  # a use of more tables and volumes than this is not narrowed
COLUMNS = ("member", "token", "role", "kind", "resource", "level", "restriction", "until", "reasons")


class WideGrant(NamedTuple):
    """A Viewer grant on a layer, of which only a few tables and volumes are used."""

    grant: Held
    used: list[Table | Volume]
    total: int


class WideToken(NamedTuple):
    token: Token
    used: list[Table]
    total: int


class Review:
    """Nothing is called unused unless both it and the log are at least `days` old."""

    def __init__(self, principal: Principal, days: int) -> None:
        require_review(principal)
        self._principal, self.days = principal, days
        self.usage = Usage(days)

    @cached_property
    def _old_grants(self) -> list[tuple[Held, Use]]:
        """Each with what its holder, or any member of its group, has used."""
        if not self.usage.is_known:
            return []
        by_group: dict[int, Use] = defaultdict(Use)
        for user, group in User.groups.through.objects.values_list("user", "group"):
            by_group[group].add(self.usage.by_user[user])
        old = grants.find(None, grants.made_by(self.usage.since))
        held = [one for one in overview.resolve(old) if not one.resource.in_trash]
        held.sort(key=lambda one: (str(one.resource).casefold(), str(one.holder).casefold()))
        return [(one, (self.usage.by_user if one.holder_kind == "user" else by_group)[one.holder.pk]) for one in held]

    @cached_property
    def unused_grants(self) -> list[Held]:
        return [grant for grant, use in self._old_grants if not use.covers(grant.resource)]

    @cached_property
    def wide_grants(self) -> list[WideGrant]:
        """Editor and Manager on a layer also create in it, which grants on its tables would not replace."""
        sizes: dict[int, int] = defaultdict(int)
        for model in (Table, Volume):
            for layer in model.objects.order_by().values_list("layer", flat=True):
                sizes[layer] += 1
        found = []
        for grant, use in self._old_grants:
            if isinstance(grant.resource, Layer) and grant.level == Level.VIEWER and not use.is_partial:
                used = [
                    one for one in use.resources if not isinstance(one, Layer) and one.layer_id == grant.resource.pk
                ]
                if _is_few(len(used), sizes[grant.resource.pk]):
                    found.append(WideGrant(grant, sorted(used, key=str), sizes[grant.resource.pk]))
        return found

    @cached_property
    def _tokens(self) -> list[Token]:
        return list(people.tokens(self._principal).live().order_by("user__email", "pk"))

    @cached_property
    def unused_tokens(self) -> list[Token]:
        """A token's last use is kept with it, so this does not need the log."""
        return [token for token in self._tokens if _last_sign(token) <= self.usage.since]

    @cached_property
    def wide_tokens(self) -> list[WideToken]:
        if not (self.usage.is_known and self._principal.workspace.enforces_grants):
            return []
        found = []
        for token in self._tokens:
            use = self.usage.by_token[token.pk]
            is_plain = not (token.scoped or token.api_access or token.application_id)
            if not is_plain or token.created_at > self.usage.since or use.is_partial or use.beyond_tables:
                continue
            if 0 < len(use.resources) <= _FEW:
                user = for_user(token.user)
                used = [one for one in use.resources if isinstance(one, Table) and user.level(one)]
                if _is_few(len(used), total := catalog.tables(user).count()):
                    found.append(WideToken(token, sorted(used, key=str), total))
        return found

    @cached_property
    def endless_tokens(self) -> list[Token]:
        """A connected app is left out: it ends by itself once it is idle."""
        return [token for token in self._tokens if token.expires_at is None and not token.application_id]

    @cached_property
    def stale_scopes(self) -> list[ScopeEntry]:
        return people.stale(ScopeEntry.objects.order_by("token", "pk"))


def _is_few(used: int, total: int) -> bool:
    return 0 < used <= min(_FEW, total / 2)


def _last_sign(token: Token) -> datetime:
    usage = getattr(token, "usage", None)
    return usage.last_used_at if usage else token.created_at


def _restriction(reader: Principal, verdict: Verdict) -> str:
    found = ((one, limits.of_reason(reader, verdict, one)) for one in verdict.reasons if verdict.terms)
    return " ".join(sentence for reason, one in found if one for sentence in one.sentences(reason.through))


def _rows_of(reader: Principal, subject: Principal) -> list[tuple[object, ...]]:
    who = (subject.user, subject.token or "", subject.role)
    reached: list[Resource] = [
        *catalog.layers(subject, Level.VIEWER),
        *catalog.tables(subject).defer("columns"),
        *catalog.volumes(subject),
    ]
    rows: list[tuple[object, ...]] = []
    for resource, verdict in explain_all(subject, reached):
        ends = [end for end in (verdict.lasts_until(verdict.level), subject.user and subject.user.ends_at) if end]
        until, reasons = min(ends).isoformat() if ends else "", "; ".join(map(str, verdict.reasons))
        rows.append((*who, resource.kind, resource, verdict.level.slug, _restriction(reader, verdict), until, reasons))
    return rows


def who_reaches_what(principal: Principal) -> Iterator[list[tuple[object, ...]]]:
    """Rows of `COLUMNS`: a batch for each member, with their full access tokens, and for each scoped token."""
    require_review(principal)
    users = [user for user in User.objects.all() if user.is_current]
    scoped = list(Token.objects.live().filter(scoped=True).order_by("user__email").values_list("pk", flat=True))

    def batches() -> Iterator[list[tuple[object, ...]]]:
        for user in users:
            yield _rows_of(principal, for_user(user))
        for token in scoped:
            with suppress(Unauthenticated):  # revoked meanwhile
                yield _rows_of(principal, for_token(token))

    return batches()
