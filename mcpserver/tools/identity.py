"""Tools that tell an agent who it is, and why it reaches what it does."""

from typing import Annotated

from workspace import access
from workspace.access import Principal, budgets, limits

from .registry import Result, tool

_SCOPE_SHOWN = 200


def _budgets(principal: Principal) -> Result:
    found = [
        {"of": budget.kind, "daily_mb": budget.daily_mb, "bytes_left": budget.size - budget.spent()}
        for budget in budgets.of(principal)
    ]
    return {"budgets": found} if found else {}


@tool(read_only=True)
def whoami(principal: Principal) -> Result:
    """Show whose token this is: the user, role and groups, the workspace's plan and SQL dialect, and the
    token's kind and scope."""
    user, token, workspace = principal.user, principal.token, principal.workspace
    assert user and token
    tables = access.tables(principal).defer("columns")
    return {
        "user": user.email,
        "name": user.name,
        "role": principal.role,
        "groups": [] if token.scoped else list(access.groups_of(user).values_list("name", flat=True)),
        **_budgets(principal),
        "workspace": workspace.name,
        "plan": workspace.plan,
        "grants_enforced": workspace.enforces_grants,
        "default_dialect": workspace.default_dialect,
        "token": {
            "name": token.name,
            "kind": token.kind,
            "read_only": token.read_only,
            "expires_at": token.expires_at and f"{token.expires_at:%Y-%m-%dT%H:%M:%SZ}",
            "scope": [table.full_name for table in tables[:_SCOPE_SHOWN]] if token.scoped else None,
            "scope_total": tables.count() if token.scoped else None,
        },
    }


@tool(read_only=True)
def explain_access(
    principal: Principal,
    resource: Annotated[str, "A layer (raw), a table (raw.orders) or a volume (raw/contracts)."],
    user: Annotated[str | None, "Another member's email. For owners and admins only."] = None,
) -> Result:
    """Explain a level of access: every role, plan, grant and group that gives it, and which one wins. For a
    restricted table, also which rows show and which columns are masked."""
    subject, found = access.subject(principal, user), access.get_resource(principal, resource)
    return {
        "resource": found.full_name,
        "user": str(subject.user),
        **limits.explained(principal, access.explain(subject, found)),
    }
