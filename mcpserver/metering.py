"""Which tools count against a daily budget."""

from typing import Any

from workspace.access import Principal
from workspace.lakehouse.engine.pages import json_size
from workspace.queries.metering import metered

from .tools.registry import Result, Tool, WithImage

# These return nothing of a table's rows or a file's content, and so work on when a budget is used up.
FREE = {
    *("whoami", "explain_access", "request_access", "ask_about_nekt"),
    *("list_layers", "list_tables", "list_volumes", "list_files", "list_pipelines"),
    *("get_semantic_context", "create_context_document", "update_context_document", "delete_context_document"),
}


def _size(reply: Result | WithImage) -> int:
    return len(reply.data) if isinstance(reply, WithImage) else json_size(reply)


def call(tool: Tool, principal: Principal, arguments: dict[str, Any]) -> Result | WithImage:
    if tool.name in FREE:
        return tool(principal, arguments)
    return metered(principal, lambda: tool(principal, arguments), _size)
