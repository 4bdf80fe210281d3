"""The workspace's own settings."""

from typing import Any

from workspace import access
from workspace.access import Principal
from workspace.errors import Invalid
from workspace.lakehouse import dialects
from workspace.models import Plan, ScopeEntry, Token

from .base import change, clean_line, record


def _save(actor: Principal, field: str, value: Any, **detail: Any) -> None:
    before = getattr(actor.workspace, field)
    if value is not None and value != before:
        setattr(actor.workspace, field, value)
        actor.workspace.save(update_fields=[field])
        record(actor, "settings.change", field, before=before, after=value, **detail)


def set_plan(actor: Principal, plan: str) -> None:
    with change(actor) as actor:
        access.require_person(actor)
        access.require_owner(actor)
        if plan not in Plan.values:
            raise Invalid(f"The plan must be one of: {', '.join(Plan.values)}.")
        scoped = Token.objects.live().filter(scoped=True).select_related("user")
        if plan == Plan.STARTER and scoped:
            listed = ", ".join(f"{token} ({token.user})" for token in scoped)
            raise Invalid(f"Starter has no scoped tokens. Revoke these first: {listed}.")
        _save(actor, "plan", plan)


def change_settings(
    actor: Principal,
    name: str | None = None,
    strict_scopes: bool | None = None,
    default_dialect: str | None = None,
    retention_days: int | None = None,
) -> None:
    """None leaves a setting as it is."""
    with change(actor) as actor:
        access.require_person(actor)
        access.require_admin(actor)
        if not 0 <= (retention_days or 0) <= 36_500:
            raise Invalid("Activity can be kept for 1 to 36,500 days, or for ever with 0.")
        _save(actor, "name", None if name is None else clean_line(name, "The name", 100))
        widened = (
            access.stale(ScopeEntry.objects.all()) if actor.workspace.strict_scopes and strict_scopes is False else []
        )
        _save(actor, "strict_scopes", strict_scopes, widens=[f"{one.token}: {one.table}" for one in widened])
        _save(actor, "default_dialect", None if default_dialect is None else dialects.clean(default_dialect))
        _save(actor, "retention_days", retention_days)
