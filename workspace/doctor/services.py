"""What the settings point at: this server's own address, email, single sign-on, the language model and Spark."""

import importlib.util
import smtplib
import socket
import ssl
import threading
from collections.abc import Iterator
from urllib.parse import urlsplit

import httpx2
from django.conf import settings
from django.core import mail

from workspace import access
from workspace.errors import Refusal

from .findings import Finding, fault, first_line, note, ok

_SECONDS = 30
_PROXY = "Have the proxy pass every path and the Host header unchanged, and give the server this NEKT_BASE_URL."


def base_url() -> Iterator[Finding]:
    url = urlsplit(settings.NEKT_BASE_URL)
    is_local = url.hostname in ("127.0.0.1", "localhost", "::1")
    if url.scheme == "http" and not is_local:
        yield fault(
            f"{url.geturl()} is plain http, so passwords and tokens cross the network in clear.",
            "Put an https proxy in front of the server, and set NEKT_BASE_URL to its address.",
        )
        return
    try:
        with httpx2.Client(timeout=_SECONDS, trust_env=url.scheme == "https") as client:
            yield _discovery(client)
    except httpx2.TransportError as error:
        if url.scheme == "http" and isinstance(error, httpx2.ConnectError):
            yield note(f"No server is running at {url.geturl()}.")
        else:
            yield fault(
                f"{url.geturl()} cannot be reached from here: {first_line(error)}",
                "Check the name in DNS, the proxy and its certificate, or correct NEKT_BASE_URL.",
            )


def _discovery(client: httpx2.Client) -> Finding:
    """The first two requests of a client that signs in."""
    address = access.mcp_url()
    metadata = f"{settings.NEKT_BASE_URL}/.well-known/oauth-protected-resource/mcp"
    challenge = client.post(address, json={})
    if challenge.status_code != 401 or metadata not in challenge.headers.get("WWW-Authenticate", ""):
        return fault(f"{address} answers HTTP {challenge.status_code}, and not with this server's sign-in.", _PROXY)
    document = client.get(metadata)
    if document.status_code != 200 or f'"{address}"' not in document.text:
        return fault(f"{metadata} answers HTTP {document.status_code}, and does not name this server.", _PROXY)
    return ok(f"Clients can find the sign-in from {address}.")


def email() -> Iterator[Finding]:
    if not settings.NEKT_EMAIL_URL:
        yield note("None is set, so links to join or reset are passed on by hand.")
        return
    server = f"{settings.EMAIL_HOST}:{settings.EMAIL_PORT}" if settings.EMAIL_PORT else settings.EMAIL_HOST
    try:
        with mail.get_connection():  # signs in, and sends nothing
            pass
    except (smtplib.SMTPAuthenticationError, UnicodeError):
        yield fault(f"{server} does not accept the user and password.", "Correct them in NEKT_EMAIL_URL.")
    except (ssl.SSLError, smtplib.SMTPNotSupportedError) as error:
        remedy = "Use smtp+tls:// for port 587 and smtp+ssl:// for 465, with the host that the certificate names."
        yield fault(f"{server} does not offer what NEKT_EMAIL_URL asks for: {first_line(error)}", remedy)
    except OSError as error:
        remedy = "Correct the scheme, host and port in NEKT_EMAIL_URL, or open the firewall to them."
        yield fault(f"{server} cannot be reached: {first_line(error)}", remedy)
    else:
        yield ok(f"{server} accepts the connection. Nothing was sent.")


def single_sign_on() -> Iterator[Finding]:
    if not settings.NEKT_OIDC_ISSUER:
        yield note("None is set, so people sign in with passwords.")
        return
    from workspace.identity import oidc

    if trouble := oidc.trouble():
        yield fault(
            f"{settings.NEKT_OIDC_ISSUER} cannot sign people in: {trouble.splitlines()[0][:300]}",
            "Set NEKT_OIDC_ISSUER to the issuer exactly as the provider gives it, or open the firewall to it.",
        )
    else:
        yield ok(f"{settings.NEKT_OIDC_ISSUER} publishes its keys. Only a sign-in tests the client's id and secret.")


def language_model() -> Iterator[Finding]:
    from workspace.discovery import model

    if not model.is_configured():
        yield note("None is set, so generate_sql uses the built-in generator.")
    elif not importlib.util.find_spec("openai"):
        yield fault("A model is set, but its client is missing.", 'Install the "llm" extra.')
    else:
        try:
            model.Conversation("This is a test of the connection.", threading.Event()).say("Reply with OK.")
        except Refusal as refusal:
            remedy = "Start the model, or correct NEKT_LLM_BASE_URL, NEKT_LLM_MODEL and NEKT_LLM_API_KEY."
            yield fault(str(refusal), remedy)
        else:
            yield ok(f"{settings.NEKT_LLM_MODEL} answers.")


def engine() -> Iterator[Finding]:
    if settings.NEKT_ENGINE == "duckdb":
        import duckdb

        yield ok(f"DuckDB {duckdb.__version__}.")
    elif not importlib.util.find_spec("pyspark"):
        yield fault("NEKT_ENGINE names Spark, but its client is missing.", 'Install the "spark" extra.')
    else:
        try:
            url = urlsplit(settings.NEKT_ENGINE.partition(";")[0])  # a token may follow
            socket.create_connection((url.hostname, url.port or 15002), timeout=_SECONDS).close()
        except (OSError, ValueError):
            yield fault("Spark Connect cannot be reached.", "Start it, or correct the host and port in NEKT_ENGINE.")
        else:
            yield ok("Spark Connect's port is open.")
