import json

from mcp import Client, StdioServerParameters

from mcpserver.setup import snippets
from tests import support


def test_the_snippet_for_claude_desktop_works(node_env, viewer):
    [snippet] = [one for one in snippets(support.new_token(viewer)) if one.client == "Claude"]
    entry = json.loads(snippet.text)["mcpServers"]["nekt"]
    _, program, *arguments = entry["args"]  # the pinned copy, where npx would download the newest
    bridge = StdioServerParameters(command=program, args=arguments, env=node_env | entry["env"])
    with support.connect_client(lambda: Client(bridge, mode="legacy", read_timeout_seconds=120)) as agent:
        assert agent.rows("select count(*) from raw.orders") == [[3]]
