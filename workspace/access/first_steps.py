"""How far a new workspace has come, for its admins."""

from typing import NamedTuple

from workspace.models import Event, Link, Table, Token, User

from . import grants
from .principal import Principal
from .rules import require_admin


class Progress(NamedTuple):
    has_data: bool
    has_invited: bool
    has_granted: bool
    has_token: bool
    first_call: Event | None

    @property
    def done(self) -> int:
        return sum(map(bool, self))

    @property
    def is_complete(self) -> bool:
        return all(self)


def progress(principal: Principal) -> Progress:
    require_admin(principal)
    return Progress(
        has_data=Table.objects.exists(),
        has_invited=User.objects.count() > 1 or Link.objects.filter(purpose=Link.Purpose.INVITE).exists(),
        has_granted=not principal.workspace.enforces_grants or grants.exist(),
        has_token=Token.objects.exists(),
        first_call=Event.objects.filter(kind=Event.Kind.CALL, via="mcp", outcome=Event.OK).order_by("id").first(),
    )
