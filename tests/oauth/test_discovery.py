import re

import pytest

from mcpserver.oauth import audience
from tests import support


def discover(web, **headers):
    refused = web.post("/mcp", json={}, headers=headers)
    assert refused.status_code == 401
    url = re.search(r'resource_metadata="(.+?)"', refused.headers["WWW-Authenticate"])[1]
    return url, web.get(url[url.index("/.well-known") :], headers=headers).json()


def test_a_401_leads_to_every_endpoint(web, server):
    url, resource = discover(web)
    assert url == f"{server}/.well-known/oauth-protected-resource/mcp"
    assert (resource["resource"], resource["authorization_servers"]) == (f"{server}/mcp", [server])
    assert resource["scopes_supported"] == ["mcp"]
    methods = ["none", "client_secret_post", "client_secret_basic"]
    assert web.get("/.well-known/oauth-authorization-server").json() == {
        "issuer": server,
        "authorization_endpoint": f"{server}/authorize",
        "token_endpoint": f"{server}/token",
        "registration_endpoint": f"{server}/register",
        "revocation_endpoint": f"{server}/revoke",
        "response_types_supported": ["code"],
        "grant_types_supported": ["authorization_code", "refresh_token"],
        "code_challenge_methods_supported": ["S256"],
        "scopes_supported": ["mcp"],
        "token_endpoint_auth_methods_supported": methods,
        "revocation_endpoint_auth_methods_supported": methods,
        "client_id_metadata_document_supported": True,
        "authorization_response_iss_parameter_supported": True,
    }


@pytest.mark.parametrize("document", ["oauth-protected-resource", "oauth-authorization-server"])
def test_metadata_is_at_each_address_that_clients_try(web, document):
    path = f"/.well-known/{document}"
    assert len({web.get(path + end).raise_for_status().text for end in ("", "/", "/mcp", "/mcp/")}) == 1
    assert web.get(f"{path}/other").status_code == 404


def test_localhost_is_answered_in_its_own_spelling(web, server):
    alias = server.replace("127.0.0.1", "localhost")
    url, resource = discover(web, Host=alias.removeprefix("http://"))
    assert url.startswith(alias)
    assert (resource["resource"], resource["authorization_servers"]) == (f"{alias}/mcp", [server])


def test_no_other_host_header_reaches_the_metadata(web, server):
    assert discover(web, Host="localhost:1")[1]["resource"] == f"{server}/mcp"
    assert web.get("/.well-known/oauth-protected-resource", headers={"Host": "x.example"}).status_code == 400


def test_a_public_server_has_one_name(settings):
    settings.NEKT_BASE_URL, settings.ALLOWED_HOSTS = "https://data.example", ["data.example"]
    assert audience.is_ours("https://DATA.example:443/mcp/")
    for other in ("http://data.example/mcp", "https://localhost/mcp", "https://data.example:444/mcp"):
        assert not audience.is_ours(other)


@pytest.mark.parametrize("path", ["/o/applications/", "/applications/", "/introspect/", "/device/", "/register/x/"])
def test_the_toolkits_other_pages_are_not_served(person, path):
    assert person.open(path).status_code == 404


def test_a_scheme_that_runs_code_cannot_be_configured(tmp_path):
    env = support.own_workspace(tmp_path, NEKT_OAUTH_SCHEMES="zed, JavaScript")
    done = support.manage("setplan", "growth", env=env, check=False)
    assert done.returncode == 1
    assert "NEKT_OAUTH_SCHEMES" in done.stderr
