import json
import subprocess
from types import SimpleNamespace

import httpx2
import pytest
from django.conf import settings as configured
from django.test import Client

from tests.clients.conftest import FOLDER, PROGRAMS


@pytest.fixture(scope="session")
def _issuer():
    if not (FOLDER / "node_modules" / "oidc-provider").is_dir():
        pytest.skip("needs: npm install --prefix tests/clients --no-package-lock")
    command = [PROGRAMS / "node", FOLDER / "provider.js", f"{configured.NEKT_BASE_URL}/login/sso/callback/"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            issuer = process.stdout.readline().strip()
            assert issuer.startswith("http://127.0.0.1:")
            yield issuer
        finally:
            process.kill()


@pytest.fixture
def provider(_issuer, settings, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    settings.NEKT_OIDC_ISSUER = _issuer
    settings.NEKT_OIDC_CLIENT_ID, settings.NEKT_OIDC_CLIENT_SECRET = "nekt", "only-for-tests"


@pytest.fixture
def at_provider(provider):
    """`at_provider(url, claims)`: sign in there. Returns the address that it sends the browser back to."""

    def sign_in(url, claims):
        with httpx2.Client(trust_env=False, verify=False, timeout=60) as http:
            form = http.get(url, follow_redirects=True).url
            resume = http.post(form, data={"claims": json.dumps(claims)}).headers["Location"]
            return http.get(resume).headers["Location"]

    return sign_in


@pytest.fixture
def sso(at_provider, db):
    """`sso(name, **claims)`: a new browser's single sign-on, with a verified address unless the claims differ."""

    def sign_in(who, destination="", **claims):
        client = Client()
        claims = {"sub": who, "email": f"{who}@example.com", "email_verified": True} | claims
        reply = client.get(at_provider(client.get("/login/sso/", {"next": destination}).url, claims))
        return SimpleNamespace(client=client, reply=reply, text=reply.content.decode())

    return sign_in


@pytest.fixture
def code_clock(monkeypatch):
    """The time that codes are checked against. It stands still until a test moves it."""
    code_clock = SimpleNamespace(now=1_800_000_000)
    monkeypatch.setattr("workspace.actions.second_factor.time", lambda: code_clock.now)
    return code_clock
