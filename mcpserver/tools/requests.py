"""The tool with which an agent asks for access."""

from typing import Annotated

from workspace.access import Principal
from workspace.actions import grants, requests

from .registry import Result, tool


@tool(read_only=False)
def request_access(
    principal: Principal,
    resource: Annotated[str, "A layer (raw), a table (raw.orders) or a volume (raw/contracts)."],
    reason: Annotated[str, "What your user needs it for. A person reads this and decides."],
    level: Annotated[str, "viewer, editor or manager."] = "viewer",
    days: Annotated[int | None, "For how many days. Leave it out to ask for access with no end."] = None,
) -> Result:
    """Ask the people who manage something to give your user access to it. Use it when your user needs data that
    you were refused, and agrees to ask. The reply is the same whether or not it exists. Once a person approves,
    this token reaches it."""
    request = requests.ask(principal, resource, reason, grants.parse_level(level), days)
    return {"status": "requested", "resource": request.name}
