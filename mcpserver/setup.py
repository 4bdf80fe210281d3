"""What to paste into each client to connect it."""

import json
import shlex
from typing import NamedTuple

from workspace.access import mcp_url


class Snippet(NamedTuple):
    client: str
    where: str
    text: str


def snippets(secret: str) -> list[Snippet]:
    bearer = f"Bearer {secret}"
    remote = {"url": mcp_url(), "headers": {"Authorization": bearer}}
    command = [
        "claude",
        "mcp",
        "add",
        "--transport",
        "http",
        "nekt",
        mcp_url(),
        "--header",
        f"Authorization: {bearer}",
    ]
    # Claude Desktop's file starts programs only, so a bridge carries its stdio to the URL.
    plain = ["--allow-http"] * mcp_url().startswith("http:")
    bridge = {
        "command": "npx",
        "args": ["-y", "mcp-remote", mcp_url(), *plain, "--header", "Authorization:${NEKT_AUTH}"],
        "env": {"NEKT_AUTH": bearer},
    }
    return [
        Snippet("Claude Code", "a terminal", shlex.join(command)),
        Snippet("Claude", "claude_desktop_config.json", json.dumps({"mcpServers": {"nekt": bridge}}, indent=2)),
        Snippet("Cursor", "~/.cursor/mcp.json", json.dumps({"mcpServers": {"nekt": remote}}, indent=2)),
        Snippet(
            "VS Code",
            ".vscode/mcp.json",
            json.dumps({"servers": {"nekt": {"type": "http", **remote}}}, indent=2),
        ),
    ]
