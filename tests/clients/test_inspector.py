import json

import pytest

from mcpserver.tools import TOOLS
from tests import support


@pytest.mark.parametrize("era", ["modern", "legacy"])
def test_the_inspector_lists_and_calls_tools(start, server, viewer, era):
    header = f"Authorization: Bearer {support.new_token(viewer)}"

    def inspect(*arguments):
        process = start(
            "mcp-inspector", "--cli", f"{server}/mcp", "--protocol-era", era, "--header", header, *arguments
        )
        output = process.communicate(timeout=120)[0]
        assert process.returncode == 0, output
        return json.loads(output)

    # --strict also fails on a schema that some clients cannot read.
    assert [tool["name"] for tool in inspect("--method", "tools/list", "--strict")["tools"]] == list(TOOLS)
    query = "sql_query=select count(*) from raw.orders"
    reply = inspect("--method", "tools/call", "--tool-name", "execute_sql", "--tool-arg", query)
    assert reply["structuredContent"]["data"] == [[3]]
