"""The MCP server: transport, tools, OAuth and the token page."""
