"""Every route and method, as each rank. `cast.ROUTES` states who may."""

import copy
import json
import uuid
from collections import defaultdict
from http.cookies import SimpleCookie

import pytest
from django.db import transaction
from django.test import Client
from django.urls import get_resolver, resolve

from tests.support import new_token
from tests.views import cast
from workspace.models import Token, Workspace

METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE"]


def views(patterns):
    for pattern in patterns:
        if hasattr(pattern, "url_patterns"):
            yield from views(pattern.url_patterns)
        else:
            yield pattern.callback, str(pattern.pattern)


def test_every_route_states_who_may_use_it():
    names = defaultdict(
        lambda: 1, document=uuid.uuid4(), deletion=uuid.uuid4(), upload=uuid.uuid4(), request=uuid.uuid4()
    )
    matches = [resolve(url.format_map(names).partition("?")[0]) for url in cast.ROUTES]
    stated = {(match.func, match.route.removeprefix("api/v1/").lstrip("^")) for match in matches}
    assert [
        route for view, route in views(get_resolver().url_patterns) if (view, route.lstrip("^")) not in stated
    ] == []


def send(client, method, url, body):
    body = {key: value() if callable(value) else value for key, value in (body or {}).items()}
    if method == "GET":
        return client.get(url)
    if method == "POST" and ("file" in body or not url.startswith("/api/")):
        return client.post(url, body)
    return client.generic(method, url, json.dumps(body), "application/json")


@pytest.mark.parametrize("rank", cast.RANKS)
def test_each_rank_gets_what_is_stated_and_no_more(db, rank):
    world, wrong = cast.build(), []
    user = world.users.get(rank, world.users["outsider"])
    secret = new_token(user, api_access=True)
    names = world.names | {"me": user.pk, "own_token": Token.objects.get(user=user).pk, "upload": None}
    client = Client(headers={"Authorization": f"Bearer {secret}"} if rank != "stranger" else {})
    if rank != "stranger":
        client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    cookies = copy.deepcopy(client.cookies)
    for template, rules in cast.ROUTES.items():
        # A method that is for nobody is tried with no rights and with all, since the ranks between only lack some.
        for method in METHODS if rank in ("stranger", "owner") else rules:
            rule = rules.get(method)
            lowest, body = rule if isinstance(rule, tuple) else (rule, {})
            allowed = bool(lowest) and cast.RANKS.index(rank) >= cast.RANKS.index(lowest)
            upload = cast.held_upload(user) if "{upload}" in template and rule else uuid.uuid4()
            url = cast.fill(template, names | {"upload": upload})
            with transaction.atomic():
                client.cookies = SimpleCookie() if url.startswith("/api/") else copy.deepcopy(cookies)
                revision = Workspace.get().revision
                reply = send(client, method, url, body)
                to_sign_in = reply.status_code == 302 and reply.url.startswith("/login/?next=")
                if allowed:  # a body of None is a protocol request that is left incomplete here
                    right = not to_sign_in and (
                        reply.status_code < 400 or (body is None and reply.status_code in (400, 401))
                    )
                else:
                    right = (
                        to_sign_in or reply.status_code in (401, 403, 404, 405)
                    ) and Workspace.get().revision == revision
                if not right or "Content-Security-Policy" not in reply:
                    wrong.append((method, template, reply.status_code))
                transaction.set_rollback(True)
    assert wrong == []


def test_someone_without_access_learns_no_name_from_any_page_they_can_open(db):
    world = cast.build()
    outsider = world.users["outsider"]
    client = Client(headers={"Authorization": f"Bearer {new_token(outsider, api_access=True)}"})
    client.force_login(outsider, "django.contrib.auth.backends.ModelBackend")
    names = world.names | {"me": outsider.pk, "own_token": 0}
    opened = [url for url, rules in cast.ROUTES.items() if rules.get("GET") == "outsider"]
    opened = [url for url in opened if "{document}" not in url and "/manual/" not in url]  # these are prose for all
    for reply in [client.post("/mcp-server/picker/"), *(client.get(cast.fill(url, names)) for url in opened)]:
        assert [
            word
            for word in (b"orders", b"contracts", b"Daily", b"Report", b">raw<", b'"raw"')
            if word in reply.getvalue()
        ] == []


def test_a_session_does_not_open_rest_and_a_token_does_not_open_pages(people, client):
    assert (
        Client(headers={"Authorization": f"Bearer {new_token(people.owner, api_access=True)}"})
        .get("/catalog/")
        .status_code
        == 302
    )
    assert (
        Client(headers={"Authorization": f"Bearer {new_token(people.owner)}"}).get("/api/v1/layers/").status_code == 403
    )
    client.force_login(people.owner, "django.contrib.auth.backends.ModelBackend")
    assert client.get("/api/v1/layers/").status_code == 401


def test_a_form_from_another_site_is_refused(people):
    client = Client(enforce_csrf_checks=True)
    client.force_login(people.owner, "django.contrib.auth.backends.ModelBackend")
    assert client.post("/workspace/groups/new/", {"name": "New"}).status_code == 403
