"""What to paste into each client to connect it."""

import json
import shlex
from typing import NamedTuple

from workspace.access import mcp_url

_CHATGPT = (
    "Choose OAuth. ChatGPT signs in as you and does not use this token, so the token's limits do not apply to it. "
    "It needs a public https address."
)


class Snippet(NamedTuple):
    client: str
    where: str
    text: str
    note: str = ""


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
    plain = ["--allow-http"] if mcp_url().startswith("http:") else []
    bridge = {
        "command": "npx",
        "args": ["-y", "mcp-remote", mcp_url(), *plain, "--header", "Authorization:${NEKT_AUTH}"],
        "env": {"NEKT_AUTH": bearer},
    }
    # A JSON string is also a TOML string.
    codex = [
        "[mcp_servers.nekt]",
        f"url = {json.dumps(mcp_url())}",
        f"http_headers = {{ Authorization = {json.dumps(bearer)} }}",
    ]
    return [
        Snippet("Claude Code", "a terminal", shlex.join(command)),
        Snippet("Claude", "claude_desktop_config.json", json.dumps({"mcpServers": {"nekt": bridge}}, indent=2)),
        Snippet("Codex", "~/.codex/config.toml", "\n".join(codex)),
        Snippet("Cursor", "~/.cursor/mcp.json", json.dumps({"mcpServers": {"nekt": remote}}, indent=2)),
        Snippet(
            "VS Code",
            ".vscode/mcp.json",
            json.dumps({"servers": {"nekt": {"type": "http", **remote}}}, indent=2),
        ),
        Snippet("ChatGPT", "a new app, with developer mode on", mcp_url(), _CHATGPT),
    ]
