"""An app and a person going through OAuth by hand, over real HTTP."""

import base64
import hashlib
import secrets
import threading
from contextlib import contextmanager
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import httpx2
from django.db.models import F
from oauth2_provider.models import AccessToken, Grant, RefreshToken

from tests import support

CALLBACK = "http://127.0.0.1:7777/callback"  # never opened: tests read the redirect


def _never_500(response):
    assert response.status_code < 500, response.request


def http(server):
    hooks = {"response": [_never_500]}
    return httpx2.Client(base_url=server, trust_env=False, verify=False, timeout=60, event_hooks=hooks)


def given(fields):
    """None leaves a field out."""
    return {name: value for name, value in fields.items() if value is not None}


def returned(response):
    """The parameters that a redirect carries back to the app."""
    assert response.status_code == 302, response.text
    return dict(parse_qsl(urlsplit(response.headers["Location"]).query))


def error(response):
    assert response.json()["error_description"]
    return response.status_code, response.json()["error"]


def pass_time(**span):
    """Make every code and token that much older."""
    span = timedelta(**span)
    for model in (Grant, AccessToken):
        model.objects.update(expires=F("expires") - span)
    RefreshToken.objects.update(created=F("created") - span, revoked=F("revoked") - span)


class Person:
    def __init__(self, web, user):
        self.web = web
        web.get("/login/")
        assert self.post("/login/", username=user.email, password=support.PASSWORD).status_code == 302

    def post(self, url, **fields):
        return self.web.post(url, data={"csrfmiddlewaretoken": self.web.cookies["csrftoken"], **fields})

    def open(self, url, **options):
        return self.web.get(url, **options)

    def allow(self, url, **fields):
        assert self.open(url).status_code == 200
        return self.post(url, allow="yes", **fields)


class App:
    def __init__(self, web, person, client_id=None, **metadata):
        self.web, self.person, self.verifier = web, person, secrets.token_urlsafe(48)
        self.redirect_uri = metadata.setdefault("redirect_uris", [CALLBACK])[0]
        self.registration = {"client_id": client_id}
        if not client_id:
            metadata = {"client_name": "Notebook", "token_endpoint_auth_method": "none", **metadata}
            response = web.post("/register", json=given(metadata))
            assert response.status_code == 201, response.text
            self.registration = response.json()
        self.id, self.secret = self.registration["client_id"], self.registration.get("client_secret")

    def url(self, path="/authorize", **changes):
        digest = hashlib.sha256(self.verifier.encode()).digest()
        query = {
            "response_type": "code",
            "client_id": self.id,
            "redirect_uri": self.redirect_uri,
            "state": "a b&c=é",
            "scope": "mcp",
            "resource": str(self.web.base_url.join("/mcp")),
            "code_challenge": base64.urlsafe_b64encode(digest).decode().rstrip("="),
            "code_challenge_method": "S256",
        }
        return str(httpx2.URL(path, params=given(query | changes)))

    def code(self, **changes):
        return returned(self.person.allow(self.url(**changes)))["code"]

    def post(self, path, auth=None, **fields):
        fields = {"client_id": self.id, "client_secret": self.secret, **fields}
        return self.web.post(path, data=given(fields), auth=auth)

    def exchange(self, code, /, path="/token", **changes):
        fields = {"code": code, "redirect_uri": self.redirect_uri, "code_verifier": self.verifier}
        return self.post(path, **{"grant_type": "authorization_code", **fields, **changes})

    def connect(self, **changes):
        response = self.exchange(self.code(**changes))
        assert response.status_code == 200, response.text
        return response.json()

    def refresh(self, tokens, **changes):
        fields = {"grant_type": "refresh_token", "refresh_token": tokens["refresh_token"]}
        return self.post("/token", **fields | changes)

    def call(self, tokens, tool="whoami", **arguments):
        return support.post(str(self.web.base_url).rstrip("/"), tokens["access_token"], tool, **arguments)

    def works(self, tokens):
        status = self.call(tokens).status_code
        assert status in (200, 401)
        return status == 200


@contextmanager
def serving(answer, tls=None):
    """A stand-in on loopback. `answer(request)` gives a status, headers and a body. Yields its URL."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, headers, body = answer(self)
            self.send_response(status)
            for name, value in {**headers, "Content-Length": len(body)}.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        do_POST = do_DELETE = do_GET

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
