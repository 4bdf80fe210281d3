"""Client ID metadata documents, fetched from a stand-in on loopback. No name is ever resolved."""

import ipaddress
import json
import ssl
from datetime import timedelta
from types import SimpleNamespace

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from django.core.cache import cache
from django.utils import timezone
from oauth2_provider.models import Application

from tests.oauth import flow


def write_certificate(path):
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=stand-in")
    day, address = timedelta(days=1), x509.IPAddress(ipaddress.ip_address("127.0.0.1"))
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, timezone.now() - day, timezone.now() + day)
    certificate = builder.add_extension(x509.SubjectAlternativeName([address]), False).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(private + certificate.public_bytes(pem))


@pytest.fixture
def stand_in(tmp_path, monkeypatch, new_app):
    write_certificate(tmp_path / "tls.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "tls.pem"))
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "tls.pem")
    site = SimpleNamespace(fetches=0, status=200, headers={"Content-Type": "application/json"})

    def answer(request):
        site.fetches += 1
        return site.status, site.headers, json.dumps(site.document).encode()

    cache.clear()
    with flow.serving(answer, tls) as url:
        site.app = new_app(client_id=f"{url}/client.json")
        site.document = {
            "client_id": site.app.id,
            "client_name": "Editor",
            "redirect_uris": ["http://127.0.0.1/callback"],
            "grant_types": [
                "authorization_code",
                "refresh_token",
                "urn:ietf:params:oauth:grant-type:device_code",
            ],
            "token_endpoint_auth_method": "none",
        }
        yield site


@pytest.fixture
def site(stand_in, monkeypatch):
    """The stand-in, passed off as a public host."""
    monkeypatch.setattr("oauth2_provider.cimd._ip_is_public", lambda address: address == "127.0.0.1")
    return stand_in


def refusal(site):
    response = site.app.person.open(site.app.url())
    assert response.status_code in (400, 429)
    assert not Application.objects.exists()
    return response.text


def test_a_client_signs_in_by_its_document(site):
    page = site.app.person.open(site.app.url()).text
    assert "Editor" in page
    assert "name comes from <strong>127.0.0.1</strong>" in page
    assert site.app.works(site.app.refresh(site.app.connect()).json())
    assert site.fetches == 1


CHATGPT = {
    "client_name": "ChatGPT",
    "redirect_uris": ["https://chatgpt.com/connector_platform_oauth_redirect"],
    "token_endpoint_auth_method": "private_key_jwt",
    "token_endpoint_auth_methods_supported": ["none", "private_key_jwt"],
    "token_endpoint_auth_signing_alg": "RS256",
    "grant_types": ["authorization_code", "refresh_token"],
    "response_types": ["code"],
}


def test_chatgpt_signs_in_by_its_document(site):
    """Its document is quoted in github.com/django-oauth/django-oauth-toolkit/issues/1857. No redirect is followed."""
    site.document |= CHATGPT | {"jwks_uri": f"{site.app.id}.keys"}
    site.app.redirect_uri = CHATGPT["redirect_uris"][0]
    assert site.app.works(site.app.refresh(site.app.connect()).json())
    assert flow.error(site.app.exchange(site.app.code(), code_verifier="x" * 43)) == (400, "invalid_grant")
    assert site.fetches == 1


def test_a_registration_may_offer_the_same_choice(new_app):
    app = new_app(**CHATGPT)
    assert (app.registration["token_endpoint_auth_method"], app.secret) == ("none", None)
    assert app.works(app.connect())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"token_endpoint_auth_methods_supported": None}, "must be none"),
        ({"token_endpoint_auth_methods_supported": ["private_key_jwt"]}, "must be none"),
        ({"token_endpoint_auth_methods_supported": "none"}, "array of strings"),
        ({"token_endpoint_auth_method": "client_secret_basic"}, "must be none"),
        ({"token_endpoint_auth_method": ["none"]}, "must be none"),
        ({"client_secret_expires_at": 0}, "no client_secret"),
    ],
)
def test_a_client_that_does_not_offer_to_be_public_is_not_made_so(site, change, cause):
    """draft-ietf-oauth-client-id-metadata-document, "Client Metadata Document" and "Client Authentication"."""
    site.document |= CHATGPT | change
    assert cause in refusal(site)


def test_a_host_that_is_not_public_is_never_contacted(stand_in):
    assert "non-public address." in refusal(stand_in)
    assert stand_in.fetches == 0


def test_only_a_signed_in_member_causes_a_fetch(site, web):
    assert web.get(site.app.url()).headers["Location"].startswith("/login/")
    assert flow.error(site.app.exchange("code")) == (401, "invalid_client")
    assert flow.error(site.app.post("/revoke", token="token")) == (401, "invalid_client")
    assert site.fetches == 0


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"client_id": "another"}, "not its own address"),
        ({"redirect_uris": ["http://app.example/callback"]}, "must use https"),
        ({"redirect_uris": ["javascript:alert(1)"]}, "one of the schemes"),
        ({"grant_types": ["client_credentials"]}, "must include authorization_code"),
        ({"client_secret": "shared"}, "no client_secret"),
        ({"padding": "x" * 20_000}, "maximum allowed size"),
    ],
)
def test_a_bad_document_is_refused_with_its_cause(site, change, cause):
    site.document |= change
    assert cause in refusal(site)


def test_a_redirect_is_not_followed_and_a_failure_is_not_retried_at_once(site):
    site.status, site.headers = 302, {"Location": f"{site.app.id}?moved"}
    assert "HTTP 302" in refusal(site)
    assert "HTTP 302" in refusal(site)
    assert site.fetches == 1


def test_an_untrusted_certificate_is_refused(site, monkeypatch):
    monkeypatch.delenv("SSL_CERT_FILE")
    assert "could not fetch" in refusal(site)


def test_a_stale_document_is_read_again_at_the_next_consent(site):
    tokens = site.app.connect()
    site.document["redirect_uris"] = ["http://127.0.0.1/moved"]
    Application.objects.update(cimd_expires_at=timezone.now())
    assert site.app.refresh(tokens).status_code == 200
    assert "did not register" in site.app.person.open(site.app.url()).text


def test_fetches_count_as_registrations(site, web, settings, one_minute):
    settings.NEKT_OAUTH_RATE_LIMIT = 1
    web.post("/register")
    assert "NEKT_OAUTH_RATE_LIMIT" in refusal(site)
    assert site.fetches == 0


def test_documents_can_be_turned_off(site, web, settings):
    settings.OAUTH2_PROVIDER = settings.OAUTH2_PROVIDER | {"CIMD_ENABLED": False}
    assert not web.get("/.well-known/oauth-authorization-server").json()["client_id_metadata_document_supported"]
    assert "NEKT_OAUTH_DOCUMENTS" in refusal(site)
    assert site.fetches == 0
