"""The official Python client, given only a URL."""

from contextlib import asynccontextmanager

import httpx2
import pytest
from mcp import Client
from mcp.client.auth import OAuthClientProvider
from mcp.client.streamable_http import streamable_http_client
from mcp.shared.auth import AuthorizationCodeResult, OAuthClientMetadata

from tests import support
from tests.oauth.flow import CALLBACK, pass_time, returned
from workspace import access
from workspace.actions.tokens import revoke_token
from workspace.models import Token


class Storage:
    tokens = client = None

    async def get_tokens(self):
        return self.tokens

    async def set_tokens(self, tokens):
        self.tokens = tokens

    async def get_client_info(self):
        return self.client

    async def set_client_info(self, client):
        self.client = client


@pytest.mark.parametrize(
    ("mode", "revision", "host", "path"),
    [
        ("auto", "2026-07-28", "127.0.0.1", "/mcp"),
        ("legacy", "2025-11-25", "127.0.0.1", "/mcp"),
        ("auto", "2026-07-28", "localhost", "/mcp/"),
    ],
)
def test_from_a_bare_url_through_expiry_and_a_disconnect(server, person, viewer, mode, revision, host, path):
    url, storage, consents = server.replace("127.0.0.1", host) + path, Storage(), []

    async def consent(address):
        consents.append(returned(person.allow(address)))

    async def callback():
        return AuthorizationCodeResult(**consents[-1])

    @asynccontextmanager
    async def open_client():
        auth = OAuthClientProvider(url, OAuthClientMetadata(redirect_uris=[CALLBACK]), storage, consent, callback)
        async with (
            httpx2.AsyncClient(auth=auth, timeout=60, trust_env=False) as http,
            Client(streamable_http_client(url, http_client=http), mode=mode) as client,
        ):
            yield client

    with support.connect_client(open_client) as agent:
        assert agent.client.protocol_version == revision
        assert agent.names("tables") == ["raw.orders"]
        first = storage.tokens
        pass_time(hours=1)
        assert agent.rows("select count(*) from raw.orders") == [[3]]
        assert storage.tokens.refresh_token != first.refresh_token
        assert len(consents) == 1
        revoke_token(access.operator(), Token.objects.get())
        assert agent.names("tables") == ["raw.orders"]
        assert len(consents) == 2
