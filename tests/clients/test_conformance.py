"""The official conformance suite. Its other scenarios need its fixture tools, resources or prompts."""

import json

import pytest

from tests import support
from tests.oauth import flow

SCENARIOS = [
    "server-initialize",
    "ping",
    "tools-list",
    "server-sse-multiple-streams",
    "dns-rebinding-protection",
    "resources-list",
    "prompts-list",
    "logging-set-level",
    "completion-complete",
]


@pytest.fixture
def proxy(server, people):
    """The suite cannot send a token, so this adds one. Host and Origin pass through as they are."""
    bearer = {"Authorization": f"Bearer {support.new_token(people.member)}"}

    def forward(request):
        body = request.rfile.read(int(request.headers.get("Content-Length", 0)))
        reply = web.request(request.command, request.path, content=body, headers={**request.headers, **bearer})
        headers = {name: value for name, value in reply.headers.items() if name != "content-length"}
        return reply.status_code, headers, reply.content

    with flow.http(server) as web, flow.serving(forward) as url:
        yield url


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_scenario(start, proxy, tmp_path, scenario):
    process = start("conformance", "server", "--url", f"{proxy}/mcp", "--scenario", scenario, "-o", "results")
    output = process.communicate(timeout=120)[0]
    [report] = tmp_path.glob("results/*/checks.json")
    assert {check["status"] for check in json.loads(report.read_text())} - {"INFO"} == {"SUCCESS"}, output
    assert process.returncode == 0
