import json
from pathlib import Path

import pytest
from oauth2_provider.models import RefreshToken

from tests.oauth.flow import pass_time
from workspace.models import Token


@pytest.mark.parametrize("revision", ["2026-07-28", "2025-06-18"])
def test_from_a_bare_url_through_expiry_with_four_calls_in_flight(start, server, person, viewer, revision):
    client = start("node", Path(__file__).with_name("client.js"), f"{server}/mcp", revision)

    def ask(line):
        print(line, file=client.stdin, flush=True)
        return json.loads(client.stdout.readline())

    assert ask(person.allow(json.loads(client.stdout.readline())).headers["Location"]) == revision
    for _ in range(3):
        assert ask("select count(*) from raw.orders") == [[[3]]] * 4
        pass_time(hours=1)
    assert RefreshToken.objects.count() >= 3
    assert Token.objects.get().is_live
