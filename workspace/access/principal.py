"""Who is asking, and the level that they have on each resource."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any

from django.utils import timezone

from workspace.errors import Unauthenticated
from workspace.lakehouse.engine.jobs import View
from workspace.lakehouse.names import TableName
from workspace.lakehouse.slices.cut import Cut
from workspace.models import Layer, Level, Resource, Role, Table, Token, User, Workspace

from . import grants
from .restrictions import Allowance, Restriction, Terms, frozen_terms

BAD_TOKEN = "The token is unknown, expired or revoked."


@dataclass
class Reach:
    """A level on everything, and levels by id on top of that."""

    everything: Level = Level.NONE
    by_kind: dict[str, dict[int, Level]] = field(default_factory=lambda: {"layer": {}, "table": {}, "volume": {}})
    limited: dict[int, Terms] = field(default_factory=dict)  # by id, the tables whose own grants are all restricted
    ends: list[datetime] = field(default_factory=list)  # the moments at which something in it ends

    @property
    def is_outdated(self) -> bool:
        return bool(self.ends) and min(self.ends) <= timezone.now()

    @classmethod
    def of_user(cls, user: User, workspace: Workspace) -> "Reach":
        if not user.is_current:
            return cls()
        if grants.blanket_sources(user, workspace):
            return cls(Level.MANAGER)
        # Before the grants, so that no membership can end between the two unnoticed.
        reach = cls(ends=list(user.membership_ends.filter(at__gt=timezone.now()).values_list("at", flat=True)))
        on_table: dict[int, list[Restriction]] = defaultdict(list)
        for grant in grants.find(grants.reaching([user])):
            levels = reach.by_kind[grant.kind]
            levels[grant.resource_id] = max(grant.level, levels.get(grant.resource_id, Level.NONE))
            if grant.ends_at:
                reach.ends.append(grant.ends_at)
            if grant.kind == "table":
                on_table[grant.resource_id].append(grant.restriction)
        for table, found in on_table.items():
            if all(found):
                reach.limited[table] = (frozenset(Allowance.of(one, user) for one in found),)
        return reach

    @classmethod
    def of_scope(cls, token: Token, workspace: Workspace) -> "Reach":
        reach = cls()
        if token.user.is_current:
            is_strict = workspace.strict_scopes or token.strict
            creator = cls.of_user(token.user, workspace) if is_strict else cls(Level.MANAGER)
            reach.ends = list(creator.ends)
            cap = Level.VIEWER if token.read_only else Level.EDITOR
            entries = token.scope.values_list("table", "table__layer", "level", "restriction", "ends_at")
            for table, layer, kept, frozen, ends_at in entries:
                if ends_at:
                    reach.ends.append(ends_at)
                if level := min(Level(kept), cap, creator.level("table", table, layer)):
                    reach.by_kind["table"][table] = level
                    if terms := frozen_terms(frozen) + creator.terms(table, layer):
                        reach.limited[table] = terms
        return reach

    def level(self, kind: str, pk: int, layer: int) -> Level:
        own, inherited = self.by_kind[kind].get(pk, Level.NONE), self.by_kind["layer"].get(layer, Level.NONE)
        return max(self.everything, own, inherited)

    def terms(self, table: int, layer: int) -> Terms:
        """Empty where the table is whole: any source without a restriction makes it so."""
        if self.everything or layer in self.by_kind["layer"]:
            return ()
        return self.limited.get(table, ())

    def ids(self, kind: str, at_least: Level) -> list[int]:
        return [pk for pk, level in self.by_kind[kind].items() if level >= at_least]


@dataclass
class Known:
    """What has been looked up for a principal, and holds for as long as it does."""

    tables: dict[TableName, list[Table]] = field(default_factory=dict)  # by the keys of a name; none is empty
    folders: frozenset[str] | None = None
    hidden_names: set[str] | None = None
    cuts: dict[int, Cut] | None = None
    view_sets: set[frozenset[View]] = field(default_factory=set)  # those of warm engines that it may read in full


@dataclass(eq=False)
class Principal:
    """A signed-in user, a token's user, or the operator. It is valid for one workspace revision."""

    user: User | None  # None is the operator: whoever runs commands on the server
    token: Token | None
    via: str
    workspace: Workspace
    memo: dict[Any, Any] = field(default_factory=dict, repr=False)  # free for a caller's own look-ups
    known: Known = field(default_factory=Known, repr=False)
    # Principals with equal values saw the same catalog, and may share what they know of it. By default none is equal.
    revision: object = field(default_factory=object, repr=False)

    @cached_property
    def reach(self) -> Reach:
        if self.user is None:
            return Reach(Level.MANAGER)
        if self.token and self.token.scoped:
            return Reach.of_scope(self.token, self.workspace)
        return Reach.of_user(self.user, self.workspace)

    def level(self, resource: Resource) -> Level:
        layer = resource.pk if isinstance(resource, Layer) else resource.layer_id
        return self.reach.level(resource.kind, resource.pk, layer)

    def terms(self, table: Table) -> Terms:
        return self.reach.terms(table.pk, table.layer_id)

    @property
    def role(self) -> str:
        """The role in force: a scoped token never inherits one."""
        if self.user is None:
            return Role.OWNER
        return Role.MEMBER if self.is_scoped or not self.user.is_current else self.user.role

    @property
    def is_owner(self) -> bool:
        return self.role == Role.OWNER

    @property
    def is_admin(self) -> bool:
        return self.role in (Role.OWNER, Role.ADMIN)

    @property
    def is_scoped(self) -> bool:
        return bool(self.token and self.token.scoped)

    @property
    def read_only(self) -> bool:
        return bool(self.token and self.token.read_only)

    @property
    def identity(self) -> str:
        """Equal for all requests of one caller, whatever the revision."""
        return f"{self.user and self.user.pk}/{self.token and self.token.pk}"

    def refreshed(self) -> "Principal":
        """The same caller, as the database has them now."""
        if self.token:
            return for_token(self.token.pk, self.via)
        if self.user is None:
            return operator(self.via)
        user = User.objects.filter(pk=self.user.pk).first()
        if user is None or not user.is_current:
            raise Unauthenticated("This account is deactivated.")
        return for_user(user, self.via)


def for_user(user: User, via: str = "web") -> Principal:
    if not isinstance(user, User):  # None must never become the operator
        raise Unauthenticated("Sign in first.")
    return Principal(user, None, via, Workspace.get())


def for_token(pk: int, via: str = "mcp") -> Principal:
    workspace = Workspace.get()
    token = Token.objects.live().select_related("user").filter(pk=pk).first()
    if token is None:
        raise Unauthenticated(BAD_TOKEN)
    return Principal(token.user, token, via, workspace)


def operator(via: str = "command") -> Principal:
    return Principal(None, None, via, Workspace.get())
