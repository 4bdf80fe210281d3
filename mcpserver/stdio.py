"""MCP over standard input and output, as one token that is checked on every call."""

from mcp.server.stdio import stdio_server

from workspace import queries
from workspace.access import Principal

from . import server, services, threads


async def serve(secret: str) -> None:
    async def identify(context: server.Context, tool: str) -> tuple[Principal, queries.Call]:
        return await threads.run(threads.GATE, queries.enter, secret, "mcp", tool), queries.Call()

    mcp = server.build(identify)
    with services.running():
        async with stdio_server() as (incoming, outgoing):
            await mcp.run(incoming, outgoing, mcp.create_initialization_options())
