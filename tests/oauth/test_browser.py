from urllib.parse import parse_qsl, urlsplit

import pytest

from tests import support
from tests.oauth import flow
from workspace.models import Token


@pytest.fixture
def app(new_app):
    """Its callback sends the browser on to another origin, as real apps' do."""
    with (
        flow.serving(lambda request: (200, {"Content-Type": "text/html"}, b"<h1>Done</h1>")) as last,
        flow.serving(lambda request: (302, {"Location": last + request.path}, b"")) as first,
    ):
        yield new_app(redirect_uris=[f"{first}/callback"])


def sign_in(page, user):
    page.get_by_label("Email").fill(user.email)
    page.get_by_label("Password").fill(support.PASSWORD)
    page.get_by_role("button", name="Sign in").click()


def returned(page):
    page.get_by_role("heading", name="Done").wait_for()
    return dict(parse_qsl(urlsplit(page.url).query))


def test_sign_in_and_consent_under_the_policy(app, visit, people, data):
    support.grant(people.other, "editor", "raw")
    page = visit()
    page.goto(app.url())
    sign_in(page, people.member)
    page.get_by_role("button", name="Not you?").click()
    sign_in(page, people.other)
    page.get_by_role("heading", name="Connect Notebook").wait_for()
    assert page.get_by_role("row").last.inner_text().split() == ["raw", "Editor", "3", "1"]
    assert "default-src 'self'" in page.reload().headers["content-security-policy"]
    page.get_by_label("Read-only").check()
    page.get_by_role("button", name="Allow").click()
    assert app.works(app.exchange(returned(page)["code"]).json())
    assert Token.objects.filter(user=people.other, read_only=True).count() == 1


def test_a_bad_request_and_a_cancel_both_get_back_to_the_app(app, visit, people):
    page = visit()
    page.goto(app.url(code_challenge_method="plain"))
    sign_in(page, people.member)
    page.get_by_role("link", name="Return to 127.0.0.1").click()
    assert returned(page)["error"] == "invalid_request"
    page.goto(app.url())
    page.get_by_role("button", name="Cancel").click()
    assert returned(page)["error"] == "access_denied"


def test_a_page_of_another_origin_can_refresh_and_call_but_never_with_cookies(app, visit, server):
    page = visit()
    page.goto(app.redirect_uri)
    script = """async ([server, form]) => {
        const tokens = await (await fetch(`${server}/token`, {method: "POST", body: new URLSearchParams(form)})).json();
        const ping = (token, credentials) => fetch(`${server}/mcp`, {
            method: "POST", credentials, body: '{"jsonrpc": "2.0", "id": 1, "method": "ping"}',
            headers: {"Authorization": `Bearer ${token}`, "Content-Type": "application/json"},
        });
        return [
            (await ping(tokens.access_token, "omit")).status,
            (await ping("wrong", "omit")).headers.has("WWW-Authenticate"),
            await ping(tokens.access_token, "include").catch(() => "blocked"),
        ];
    }"""
    form = {
        "grant_type": "refresh_token",
        "refresh_token": app.connect()["refresh_token"],
        "client_id": app.id,
    }
    assert page.evaluate(script, [server, form]) == [200, True, "blocked"]
