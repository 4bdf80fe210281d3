import pytest
from oauth2_provider.models import AccessToken, Application

from tests.oauth.flow import CALLBACK, error, returned

DEVICE = "urn:ietf:params:oauth:grant-type:device_code"


def register(web, headers=None, **metadata):
    return web.post("/register", json={"redirect_uris": [CALLBACK], **metadata}, headers=headers)


def test_a_registration_gives_no_token_and_ignores_cookies(person):
    response = register(person.web, token_endpoint_auth_method="none")
    assert response.status_code == 201
    assert not {"client_secret", "registration_access_token"} & set(response.json())
    assert not AccessToken.objects.exists()
    assert Application.objects.get().user is None


@pytest.mark.parametrize("extra", [DEVICE, "client_credentials", "implicit", "password"])
def test_extra_grant_types_are_dropped(new_app, extra):
    app = new_app(grant_types=["authorization_code", extra], token_endpoint_auth_method="client_secret_post")
    assert app.registration["grant_types"] == ["authorization_code", "refresh_token"]
    assert error(app.post("/token", grant_type=extra)) == (400, "unsupported_grant_type")
    assert not AccessToken.objects.exists()
    assert app.works(app.connect())


def test_a_client_that_wants_only_tokens_with_no_user_is_refused(web):
    assert error(register(web, grant_types=["client_credentials"])) == (400, "invalid_client_metadata")


@pytest.mark.parametrize(
    "uri",
    [
        "cursor://anysphere.cursor-mcp/oauth/callback",
        "vscode://vscode.github-authentication/did-authenticate",
        "https://app.example/callback?tenant=7",
        "http://localhost:6274/oauth/callback",
        "http://[::1]:6274/callback",
    ],
)
def test_real_clients_redirects_are_accepted(new_app, uri):
    app = new_app(redirect_uris=[uri])
    response = app.person.allow(app.url())
    assert response.headers["Location"].startswith(uri)
    assert app.works(app.exchange(returned(response)["code"]).json())


def test_unsafe_redirects_are_refused(web):
    for uri in [
        "http://app.example/callback",
        "http://localhost.app.example/callback",
        "http://127.0.0.1.app.example/callback",
        "http://127.0.0.1@app.example/callback",
        "http://app.example\\@127.0.0.1/callback",
        "javascript:alert(1)",
        "JavaScript://app.example/%0aalert(1)",
        "data:text/html,hello",
        "file:///callback",
        "unknown://callback",
        "https://app.example/callback#fragment",
        "https://app.example/a http://app.example/b",
        "https://app.example:99999/",
        "https://*.example/",
        "https://аpp.example/",
        "https://[broken/",
        "https:///callback",
        "/callback",
        "",
    ]:
        assert error(register(web, redirect_uris=[CALLBACK, uri])) == (400, "invalid_redirect_uri"), uri
    assert not Application.objects.exists()


def test_a_name_is_kept_as_one_short_line_of_text(web):
    assert register(web, client_name=" My\n\u202eapp\0 ").json()["client_name"] == "My app"
    assert register(web, client_name="x" * 500).json()["client_name"] == "x" * 100
    assert register(web).json()["client_name"] == "Unnamed app"


def test_registration_is_rate_limited_by_address(web, settings, one_minute, monkeypatch):
    def statuses(*addresses):
        return [register(web, {"X-Forwarded-For": address}).status_code for address in addresses]

    settings.NEKT_OAUTH_RATE_LIMIT = 2
    assert [register(web).status_code for _ in range(2)] == [201, 201]
    refused = register(web)
    assert (refused.status_code, refused.headers["Retry-After"]) == (429, "40")
    assert "NEKT_OAUTH_RATE_LIMIT" in refused.text
    assert statuses("192.0.2.1", "2001:db8::1", "2001:db8::2", "2001:db8::3") == [201, 201, 201, 429]
    monkeypatch.setattr("mcpserver.oauth.throttle.time", lambda: 6060)
    assert register(web).status_code == 201
