"""The MCP server: lists the tools, and runs each call as its caller, with an audit row."""

import asyncio
import base64
import logging
import threading
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import mcp_types as types
from mcp.server.context import ServerRequestContext
from mcp.server.lowlevel import Server
from mcp.shared.exceptions import MCPError

import workspace
from workspace import access, queries
from workspace.errors import Canceled, NotFound, RateLimited, Refusal, Unauthenticated, Unavailable, failure
from workspace.lakehouse.engine.pages import dumps

from . import images, listing, metering, threads
from .instructions import INSTRUCTIONS
from .tools import TOOLS
from .tools.registry import Result, Tool, WithImage

logger = logging.getLogger(__name__)
Context = ServerRequestContext[Any, Any]

_CALLS_PER_USER = 8  # a third of the threads: one user's slow calls cannot hold up the others
_TARGETS = ("table_name", "path", "resource", "pipeline", "name", "id", "volume", "layer", "question")
# There are only tools, but some clients ask for these regardless, and take an error for a broken server.
_EMPTY: dict[str, tuple[Any, Any]] = {
    "resources/list": (types.PaginatedRequestParams, types.ListResourcesResult(resources=[])),
    "resources/templates/list": (
        types.PaginatedRequestParams,
        types.ListResourceTemplatesResult(resource_templates=[]),
    ),
    "prompts/list": (types.PaginatedRequestParams, types.ListPromptsResult(prompts=[])),
    "logging/setLevel": (types.SetLevelRequestParams, types.EmptyResult()),
    "completion/complete": (
        types.CompleteRequestParams,
        types.CompleteResult(completion=types.Completion(values=[])),
    ),
}


async def _nothing(context: Context, params: Any) -> Any:
    return _EMPTY[context.method][1]


@dataclass
class Caller:
    """What a transport knows of a call. The secret is checked in the thread that runs the tool."""

    secret: str
    user: object  # whose turn the call waits for
    cancel: threading.Event = field(default_factory=threading.Event)
    turned_away: Refusal | None = None  # set when the token is refused, which HTTP answers with a status
    client: str = ""  # what the transport knows of the client's name
    reached_tools: bool = False  # stays false for a call that the SDK refuses as malformed


class _UnknownTool(NotFound):
    """A fault in the request, and so a JSON-RPC error where a tool's own failure is a result."""


def _run(caller: Caller, name: str, arguments: dict[str, Any]) -> Result | WithImage:
    principal, call = queries.enter(caller.secret, "mcp", name), queries.Call(cancel=caller.cancel)
    call.target = next((str(arguments[key]) for key in _TARGETS if arguments.get(key)), "")
    call.sql = str(arguments.get("sql_query") or "")
    with queries.audited(principal, name, call):
        if name not in TOOLS:
            raise _UnknownTool(f"There is no tool {name[:100]!r}. The tools are: {', '.join(TOOLS)}.")
        if not TOOLS[name].read_only and caller.cancel.is_set():
            raise Canceled("The call was canceled before it began.")
        return metering.call(TOOLS[name], principal, arguments)


def _reply(result: Result, failed: bool = False) -> types.CallToolResult:
    text = types.TextContent(type="text", text=dumps(result))
    return types.CallToolResult(content=[text], structured_content=result, is_error=failed)


def _image_reply(outcome: WithImage, context: Context, caller: Caller) -> types.CallToolResult:
    text = types.TextContent(type="text", text=dumps(outcome.result))
    image = types.ImageContent(type="image", data=base64.b64encode(outcome.data).decode(), mime_type=outcome.media_type)
    hello = context.session.client_params
    if not outcome.structured or images.client_that_drops(caller.client, hello.client_info.name if hello else ""):
        return types.CallToolResult(content=[text, image], is_error=False)
    return types.CallToolResult(content=[text, image], structured_content=outcome.result, is_error=False)


def _failure(refusal: Refusal) -> types.CallToolResult:
    return _reply(failure(refusal.code, str(refusal)), failed=True)


def _usable_tools(caller: Caller) -> list[Tool]:
    return listing.tools_for(access.authenticate(caller.secret, "mcp"))


def _described(tools: list[Tool]) -> types.ListToolsResult:
    return types.ListToolsResult(
        tools=[
            types.Tool(
                name=tool.name,
                title=tool.name.replace("_", " ").capitalize().replace("sql", "SQL").replace("ddl", "DDL"),
                description=tool.description,
                input_schema=tool.schema,
                annotations=types.ToolAnnotations(
                    read_only_hint=tool.read_only, destructive_hint=tool.destructive, open_world_hint=False
                ),
            )
            for tool in tools
        ]
    )


def build(identify: Callable[[Context], Caller]) -> Server[Any]:
    turns: dict[object, asyncio.Semaphore] = defaultdict(lambda: asyncio.Semaphore(_CALLS_PER_USER))

    async def list_tools(context: Context, params: Any) -> types.ListToolsResult:
        caller = identify(context)
        try:
            return _described(await threads.run(threads.GATE, _usable_tools, caller))
        except Refusal as refusal:
            caller.turned_away = refusal if isinstance(refusal, Unauthenticated) else None
            raise MCPError(types.INVALID_REQUEST, str(refusal), failure(refusal.code, str(refusal))) from None

    async def call_tool(context: Context, params: types.CallToolRequestParams) -> types.CallToolResult:
        caller = identify(context)
        caller.reached_tools = True
        try:
            async with turns[caller.user]:
                outcome = await threads.run(threads.CALLS, _run, caller, params.name, params.arguments or {})
            return _image_reply(outcome, context, caller) if isinstance(outcome, WithImage) else _reply(outcome)
        except _UnknownTool as refusal:
            raise MCPError(types.INVALID_PARAMS, str(refusal), failure(refusal.code, str(refusal))) from None
        except asyncio.CancelledError:
            caller.cancel.set()
            raise
        except Refusal as refusal:
            caller.turned_away = refusal if isinstance(refusal, Unauthenticated | RateLimited) else None
            return _failure(refusal)
        except Exception:
            logger.exception("The tool %r failed", params.name[:100])
            return _failure(Unavailable("The server failed on this call. Its log has the details."))

    server: Server[Any] = Server(
        "nekt",
        title="Nekt workspace",
        version=workspace.__version__,
        instructions=INSTRUCTIONS,
        on_list_tools=list_tools,
        on_call_tool=call_tool,
        get_tool_input_schema=lambda name: None,  # no argument travels in a header
    )
    for method, (params, _) in _EMPTY.items():
        server.add_request_handler(method, params, _nothing)
    server.middleware.clear()  # the SDK's tracing: the activity log does that job
    return server
