"""Some clients give their model a result's `structuredContent` in place of its content, and so lose an image.

Programs read `structuredContent`, so it is left out only for the clients that are known to do this.
"""

_CLIENTS = ("codex", "claude-code")


def client_that_drops(*names: str) -> str:
    """Which of those clients goes by any of these names, such as `codex-mcp-client/0.155.0`. Empty for none."""
    return next((client for client in _CLIENTS for name in names if client in name.lower()), "")
