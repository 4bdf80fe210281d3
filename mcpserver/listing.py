"""Which tools a token is told of. One that it could never use would only take up its agent's context."""

from workspace.access import Principal

from .tools import TOOLS
from .tools.registry import Tool

# A scope holds only tables. It reaches no volume, has no level on a layer, and inherits no role.
_BEYOND_A_SCOPE = {
    "list_volumes",
    "list_files",
    "read_file",
    "create_query",
    "create_notebook",
    "create_context_document",
    "update_context_document",
    "delete_context_document",
    "request_access",
}


def tools_for(principal: Principal) -> list[Tool]:
    """It goes by what never changes for a token, since clients keep the list. A call is checked whatever is listed."""
    return [
        tool
        for tool in TOOLS.values()
        if (tool.read_only or not principal.read_only) and not (principal.is_scoped and tool.name in _BEYOND_A_SCOPE)
    ]
