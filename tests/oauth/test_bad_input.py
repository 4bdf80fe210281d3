"""The `web` fixture fails on any 500. None of these values is an address that the server would fetch."""

import base64
import json
from urllib.parse import urlencode

import pytest
from django.db import OperationalError

from tests.oauth.flow import CALLBACK, error

TEXTS = [
    "",
    " ",
    "\0",
    "a\r\nb",
    "é💥",
    "%",
    "%zz",
    "http://[",
    "http://127.0.0.1:x/",
    "'\"<>\\",
    "x" * 300,
    "x" * 5000,
]
# oauthlib would take these for its own attributes.
INTERNAL = [
    "client",
    "user",
    "scopes",
    "claims",
    "nonce",
    "response_mode",
    "used",
    "connection",
    "expires_in",
]


def test_any_value_in_any_registration_field(web, settings):
    settings.NEKT_OAUTH_RATE_LIMIT = 0
    for field in ("redirect_uris", "client_name", "grant_types", "token_endpoint_auth_method", "scope"):
        for value in [
            *TEXTS,
            "\ud800",
            None,
            7,
            True,
            {"a": 1},
            [],
            [None],
            [[]],
            ["\ud800"],
            [CALLBACK] * 99,
        ]:
            response = web.post("/register", content=json.dumps({"redirect_uris": [CALLBACK], field: value}))
            assert response.status_code == 201 or error(response)[0] == 400


def test_any_value_in_any_authorization_parameter(app):
    fields = ["response_type", "client_id", "redirect_uri", "state", "scope", "resource", "code_challenge"]
    for field in [*fields, "code_challenge_method", *INTERNAL]:
        for value in [*TEXTS, ["a", "b"]] if field not in INTERNAL else ["x"]:
            assert app.person.post(app.url(**{field: value}), allow="yes").status_code in (302, 400)
    assert app.person.open(f"{app.url()}&x=%zz&%ff&&=").status_code == 200


def test_any_value_in_any_token_parameter(app, settings):
    settings.NEKT_OAUTH_RATE_LIMIT = 0
    for field in [
        "grant_type",
        "client_id",
        "client_secret",
        "code",
        "code_verifier",
        "redirect_uri",
        "resource",
    ]:
        code = app.code()
        for value in [*TEXTS, ["a", "b"]]:
            response = app.exchange(code, **{field: value})
            assert response.status_code == 200 or error(response)[0] in (400, 401)
    tokens = app.connect()
    for value in TEXTS:
        assert error(app.refresh(tokens, refresh_token=value))[0] == 400
        assert app.post("/revoke", token=value, token_type_hint=value).status_code in (200, 400)
    assert app.works(app.refresh(tokens, **dict.fromkeys(INTERNAL, "x")).json())


@pytest.mark.parametrize("path", ["/register", "/token", "/revoke"])
def test_any_body_header_or_method(web, path):
    form = "application/x-www-form-urlencoded"
    for kind in (form, f"{form}; charset=hex", "application/json", "multipart/form-data", "text/plain"):
        for body in (b"", b"\xff\xfe\0", b"[" * 60_000, b"null", b"%=%&" * 30_000):
            assert web.post(path, content=body, headers={"Content-Type": kind}).status_code == 400
    fields = {"grant_type": "refresh_token", "refresh_token": "x", "token": "x"}
    for secret in (b"\xe9", b"!", *map(base64.b64encode, (b"a", b"\0:\0", b"%00:x", b"\xff:\xff"))):
        headers = {b"Authorization": b"Basic " + secret, b"Origin": b"\xff"}
        assert web.post(path, data=fields, headers=headers).status_code in (400, 401)
    assert {web.request(method, path).status_code for method in ("GET", "PUT", "DELETE")} == {405}


def test_a_form_declared_as_latin_1_is_read(app, web):
    fields = {
        "grant_type": "refresh_token",
        "refresh_token": app.connect()["refresh_token"],
        "client_id": app.id,
    }
    headers = {"Content-Type": "application/x-www-form-urlencoded; charset=ISO-8859-1"}
    assert app.works(web.post("/token", content=urlencode(fields), headers=headers).json())


def test_a_database_outage_is_not_a_refusal_of_the_client(client, db, monkeypatch):
    def fail(*arguments):
        raise OperationalError

    monkeypatch.setattr("mcpserver.oauth.throttle.hot_write", fail)
    assert error(client.post("/register", {}, "application/json")) == (503, "temporarily_unavailable")


def test_a_body_may_come_in_chunks(app, web):
    metadata = json.dumps({"redirect_uris": [CALLBACK]}).encode()
    assert web.post("/register", content=iter([metadata[:9], metadata[9:]])).status_code == 201
    assert "64 KB" in web.post("/register", content=iter([metadata, b" " * 2**16])).text
    fields = {
        "grant_type": "refresh_token",
        "refresh_token": app.connect()["refresh_token"],
        "client_id": app.id,
    }
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    assert app.works(web.post("/token", content=iter([urlencode(fields).encode()]), headers=headers).json())
