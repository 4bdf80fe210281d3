import html
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core import serializers
from oauth2_provider.models import AccessToken, Application, Grant, RefreshToken

from tests import support
from tests.oauth.flow import CALLBACK, error, pass_time, returned
from workspace import access
from workspace.actions import members
from workspace.models import Event, Token


def test_a_sign_in_gives_a_full_access_token_of_that_user(app, people, data, agent, server):
    support.grant(people.member, "viewer", "raw.orders")
    back = returned(app.person.allow(app.url()))
    assert (back["state"], back["iss"]) == ("a b&c=é", server)
    response = app.exchange(back["code"])
    assert "no-store" in response.headers["Cache-Control"]
    tokens = response.json()
    assert (tokens["token_type"], tokens["scope"], tokens["expires_in"]) == ("Bearer", "mcp", 3600)
    assert agent(tokens["access_token"]).names("tables") == ["raw.orders"]
    token = Token.objects.get()
    assert (token.user, token.name, token.application.client_id) == (people.member, "Notebook", app.id)
    assert not (token.scoped or token.read_only or token.api_access or token.expires_at)
    event = Event.objects.get(action="oauth.connect")
    assert (event.user, event.detail["returns_to"]) == (people.member, "127.0.0.1:7777")


def test_the_read_only_tick_holds_through_a_refresh(app):
    tokens = app.exchange(returned(app.person.allow(app.url(), read_only="on"))["code"], read_only="").json()
    assert access.authenticate(app.refresh(tokens).json()["access_token"]).read_only


def test_no_secret_is_stored(new_app):
    app = new_app(token_endpoint_auth_method="client_secret_post")
    code = app.code()
    tokens = app.exchange(code).json()
    models = (Application, Grant, AccessToken, RefreshToken, Token, Event)
    stored = serializers.serialize("json", [row for model in models for row in model.objects.all()])
    for secret in (app.secret, code, tokens["access_token"], tokens["refresh_token"]):
        assert secret not in stored
    assert error(app.exchange(Grant.objects.get().code)) == (400, "invalid_grant")


@pytest.mark.parametrize("host", ["127.0.0.1", "[::1]", "localhost"])
def test_a_loopback_redirect_may_use_any_port(new_app, host):
    app = new_app(redirect_uris=[f"http://{host}/callback"])
    app.redirect_uri = f"http://{host}:50123/callback"
    assert app.works(app.connect())


def test_an_empty_path_is_a_slash(new_app):
    app = new_app(redirect_uris=["http://127.0.0.1:33418"])
    app.redirect_uri += "/"
    assert app.works(app.connect())


@pytest.mark.parametrize("scope", [None, "", "mcp offline_access", "offline_access", "openid profile"])
def test_the_scope_is_mcp_whatever_is_asked(app, scope):
    tokens = app.refresh(app.connect(scope=scope, prompt="consent"), scope=scope).json()
    assert tokens["scope"] == "mcp"
    assert app.works(tokens)


def test_each_spelling_of_the_resource_gives_the_one_audience(app, server):
    alias = server.replace("127.0.0.1", "localhost")
    for resource in (None, server, f"{server}/", f"{server}/mcp/", f"{alias}/mcp"):
        tokens = app.exchange(app.code(resource=resource), resource=resource).json()
        assert app.works(app.refresh(tokens, resource=resource).json())
    assert [token.resource for token in AccessToken.objects.all()] == [[f"{server}/mcp"]] * 10


def test_paths_may_end_in_a_slash(app, web):
    assert web.post("/register/", json={"redirect_uris": [CALLBACK]}).status_code == 201
    tokens = app.exchange(app.code(path="/authorize/"), path="/token/").json()
    assert app.works(tokens)
    app.post("/revoke/", token=tokens["access_token"])
    assert not app.works(tokens)


def test_state_and_a_single_redirect_may_be_left_out(app):
    assert app.works(app.exchange(app.code(state=None, redirect_uri=None), redirect_uri=None).json())


@pytest.mark.parametrize("method", ["client_secret_post", "client_secret_basic", None])
def test_a_client_with_a_secret_must_show_it(new_app, method):
    app, other = new_app(token_endpoint_auth_method=method), new_app(token_endpoint_auth_method=method)
    assert app.registration["token_endpoint_auth_method"] == (method or "client_secret_basic")
    code = app.code()
    for secret, basic in [
        (None, None),
        ("wrong", None),
        (None, (app.id, "x")),
        (None, (other.id, other.secret)),
    ]:
        assert error(app.exchange(code, client_secret=secret, auth=basic)) == (401, "invalid_client")
    tokens = app.exchange(code).json()
    assert error(app.refresh(tokens, client_secret=None)) == (401, "invalid_client")
    assert app.works(app.refresh(tokens, client_id=None, client_secret=None, auth=(app.id, app.secret)).json())


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"code_challenge_method": "plain"}, "invalid_request"),
        ({"code_challenge_method": None}, "invalid_request"),
        ({"code_challenge": None}, "invalid_request"),
        ({"code_challenge": "é" * 43}, "invalid_request"),
        ({"response_type": "token"}, "unsupported_response_type"),
        ({"response_type": "code token"}, "unauthorized_client"),
        ({"resource": "https://other.example/mcp"}, "invalid_target"),
    ],
)
def test_a_bad_request_returns_to_the_app_with_no_code(app, server, changes, code):
    url = app.url(**changes)
    for response in (app.person.open(url), app.person.post(url, allow="yes")):
        back = returned(response)
        assert (back["error"], back["state"], back["iss"]) == (code, "a b&c=é", server)
    assert not Grant.objects.exists()


def test_a_bad_request_is_not_forwarded_to_a_site_unasked(new_app):
    app = new_app(redirect_uris=["https://app.example/callback"])
    response = app.person.open(app.url(code_challenge_method="plain"))
    assert response.status_code == 400
    assert 'href="https://app.example/callback?error=invalid_request' in response.text


def test_an_unregistered_redirect_or_client_gets_only_a_page(new_app):
    app = new_app(redirect_uris=[CALLBACK, "https://app.example/callback"])
    others = [
        *(f"{CALLBACK}/more", f"{CALLBACK}?more", "http://127.0.0.1:port/callback", "javascript:alert(1)"),
        *(
            "https://app.example:8443/callback",
            "http://app.example/callback",
            "https://other.example/callback",
        ),
    ]
    for changes in [*({"redirect_uri": uri} for uri in [*others, None]), {"client_id": "unknown"}]:
        response = app.person.post(app.url(**changes), allow="yes")
        assert response.status_code == 400, changes
        assert "Return to" not in response.text
    assert "not registered here" in response.text
    assert not Grant.objects.exists()


def test_consent_needs_a_sign_in_and_a_click_every_time(app, web):
    app.connect()
    url = app.url(approval_prompt="auto", prompt="none", allow="yes")
    assert web.get(url).headers["Location"].startswith("/login/?next=")
    assert app.person.open(url).status_code == 200
    assert app.person.web.post(url, data={"allow": "yes"}).status_code == 403
    assert returned(app.person.post(url, deny=""))["error"] == "access_denied"
    assert Grant.objects.count() == 1


def test_the_page_shows_only_what_the_user_reaches(new_app, people, data):
    app = new_app(client_name="<b>Notebook</b>", redirect_uris=["https://app.example/callback"])
    assert "no access to any data" in app.person.open(app.url()).text
    support.grant(people.member, "viewer", "raw.orders")
    response = app.person.open(app.url())
    for shown in (html.escape("<b>Notebook</b>"), "app.example", people.member.email, ">raw<", '"number">1<'):
        assert shown in response.text
    assert "<b>" not in response.text
    assert "trusted" not in response.text
    assert "frame-ancestors 'none'" in response.headers["Content-Security-Policy"]


def test_a_code_is_bound_to_its_verifier_client_redirect_and_audience(app, new_app):
    code = app.code()
    assert error(app.exchange(code, code_verifier="w" * 43)) == (400, "invalid_grant")
    assert error(app.exchange(code, code_verifier=None)) == (400, "invalid_request")
    assert error(app.exchange(code, client_id=new_app().id)) == (400, "invalid_grant")
    assert error(app.exchange(code, redirect_uri=f"{CALLBACK}/other")) == (400, "invalid_request")
    assert error(app.exchange(code, resource="https://other.example/mcp")) == (400, "invalid_target")
    assert not Token.objects.exists()
    assert app.works(app.exchange(code).json())


def test_a_code_expires(app):
    code = app.code()
    pass_time(minutes=5)
    assert error(app.exchange(code)) == (400, "invalid_grant")


def test_a_code_dies_with_its_user(app, people):
    code = app.code()
    members.set_active(access.operator(), people.member, False)
    assert error(app.exchange(code)) == (400, "invalid_grant")
    assert not Token.objects.exists()


def test_a_reused_code_ends_its_connection(app):
    code = app.code()
    tokens = app.exchange(code).json()
    assert error(app.exchange(code, code_verifier="w" * 43)) == (400, "invalid_grant")
    assert app.works(tokens), "the code alone, as from a browser's history, must not end a connection"
    assert error(app.exchange(code)) == (400, "invalid_grant")
    assert not app.works(tokens)
    assert error(app.refresh(tokens)) == (400, "invalid_grant")
    assert Event.objects.filter(action="oauth.replay").count() == 1


def test_a_code_sent_four_times_at_once_is_spent_once(app):
    with ThreadPoolExecutor(4) as pool:
        responses = list(pool.map(app.exchange, [app.code()] * 4))
    assert sorted(response.status_code for response in responses) == [200, 400, 400, 400]
    assert Token.objects.count() == 1


@pytest.mark.parametrize("change", [{"resource": ["https://other.example/mcp"]}, {"resource": []}, {"user": None}])
def test_a_token_for_another_audience_or_with_no_user_opens_nothing(app, change):
    tokens = app.connect()
    assert app.works(tokens)
    AccessToken.objects.update(**change)
    assert not app.works(tokens)
