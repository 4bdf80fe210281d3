"""What the token's page offers to paste."""

import tomllib

import httpx2

from mcpserver.setup import snippets
from tests import support


def snippet(client, secret):
    return {one.client: one for one in snippets(secret)}[client]


def test_the_snippet_for_codex_holds_a_working_address_and_header(server, viewer):
    """Codex reads `[mcp_servers.<name>]` from its config.toml: mintlify.com/openai/codex/configuration/mcp-servers."""
    entry = tomllib.loads(snippet("Codex", support.new_token(viewer)).text)["mcp_servers"]["nekt"]
    call = {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": {"name": "whoami"}}
    reply = httpx2.post(entry["url"], json=call, headers=entry["http_headers"], trust_env=False)
    assert reply.json()["result"]["structuredContent"]["user"] == viewer.email


def test_chatgpt_gets_the_address_and_a_warning_that_it_does_not_use_the_token(server):
    """developers.openai.com/apps-sdk/build/auth: ChatGPT signs in by OAuth."""
    chatgpt = snippet("ChatGPT", "the-secret")
    assert chatgpt.text == f"{server}/mcp"
    assert "limits do not apply" in chatgpt.note
