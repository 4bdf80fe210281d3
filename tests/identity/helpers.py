import base64
import hmac
from types import SimpleNamespace

from django.test import Client

from tests.support import PASSWORD
from workspace import access
from workspace.actions import second_factor, sign_in


def set_policy(**settings):
    sign_in.change_policy(access.operator(), **settings)


def signed_in(client):
    """The email of whoever the browser is signed in as, or None."""
    reply = client.get("/account/")
    return reply.context["principal"].user.email if reply.status_code == 200 else None


def with_password(user, password=PASSWORD, **fields):
    client = Client()
    client.post("/login/", {"username": user.email, "password": password, **fields})
    return client


def code(secret, at):
    """RFC 6238, apart from the library that the product uses."""
    digest = hmac.digest(base64.b32decode(secret.replace(" ", "")), int(at // 30).to_bytes(8), "sha1")
    start = digest[-1] & 15
    return f"{(int.from_bytes(digest[start : start + 4]) & 0x7FFFFFFF) % 10**6:06}"


def give_factor(user, code_clock):
    secret = base64.b32encode(f"{user.email:<20.20}".encode()).decode()
    recovery = second_factor.set_up(access.for_user(user), secret, code(secret, code_clock.now))

    def fresh():
        code_clock.now += 30
        return code(secret, code_clock.now)

    return SimpleNamespace(secret=secret, recovery=recovery, fresh=fresh)
