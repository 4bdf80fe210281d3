"""MCP over standard input and output, as one token that is checked on every call."""

from mcp.server.stdio import stdio_server

from . import server, services


async def serve(secret: str) -> None:
    mcp = server.build(lambda context: server.Caller(secret, None))
    with services.running():
        async with stdio_server() as (incoming, outgoing):
            await mcp.run(incoming, outgoing, mcp.create_initialization_options())
