"""The data platform: people, catalog, grants and queries. It knows nothing of the MCP protocol."""

__version__ = "0.2.0"
