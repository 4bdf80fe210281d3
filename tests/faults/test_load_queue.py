"""Loads and uploads wait their turn without holding a page thread. Requests go to the live server."""

import io
import threading
from contextlib import ExitStack
from http.client import HTTPConnection
from types import SimpleNamespace
from urllib.parse import urlsplit

import httpx2
import pytest
from django.test import Client
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from tests.support import children, eventually, grant, new_token
from tests.views import cast
from workspace import access
from workspace.actions import members
from workspace.lakehouse.launcher import Child
from workspace.lakehouse.readers import process
from workspace.lakehouse.space import Disk
from workspace.models import Event, File, Table

LOAD, PREVIEW, FILES = "/api/v1/loads/", "/api/v1/loads/preview/", "/api/v1/volumes/raw/contracts/files/"
CSRF = "a" * 32


def token_of(user):
    return {"Authorization": f"Bearer {new_token(user, api_access=True)}"}


def session_of(user):
    client = Client()
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    return {"Cookie": f"sessionid={client.cookies['sessionid'].value}; csrftoken={CSRF}", "X-CSRFToken": CSRF}


@pytest.fixture
def start(server):
    """Sends a request, less its last `withheld` bytes, and does not wait for the reply."""
    with ExitStack() as stack:

        def send(headers, path=LOAD, name="a.csv", content=b"id\n1\n", withheld=0, **fields):
            if name:
                fields["file"] = io.BytesIO(content)
                fields["file"].name = name
            body = encode_multipart(BOUNDARY, fields)
            line = HTTPConnection(urlsplit(server).netloc, timeout=60)
            stack.callback(line.close)
            headers = headers | {"Content-Type": MULTIPART_CONTENT, "Content-Length": len(body)}
            line.request("POST", path, body[: len(body) - withheld], headers)
            line.rest = body[len(body) - withheld :]
            return line

        yield send


@pytest.fixture
def readers(monkeypatch):
    """Each reader waits until the test lets one go, and then reads in this process."""
    state = SimpleNamespace(started=[], running=[], most=0, go=threading.Semaphore(0))

    def ask(request, label, allowance, progress, watch):
        state.started.append(label)
        state.running.append(label)
        state.most = max(state.most, len(state.running))
        state.go.acquire(timeout=60)
        state.running.remove(label)
        return request.answer(progress)

    monkeypatch.setattr(process, "ask", ask)
    yield state
    state.go.release(100)


@pytest.fixture
def in_line(monkeypatch):
    """How many requests are waiting for a slot, or hold one."""
    from nekt.turns import Turns

    seen, slot = set(), Turns.slot
    monkeypatch.setattr(Turns, "slot", lambda self, *arguments: seen.add(self) or slot(self, *arguments))
    return lambda: sum(len(turns._waiting) + turns._held.total() for turns in list(seen))


def answers(server, headers):
    return all(
        httpx2.get(f"{server}{path}", headers=headers, timeout=15, trust_env=False).status_code == 200
        for path in ("/healthz", "/api/v1/layers/", "/login/")
    )


def statuses(lines):
    return [line.getresponse().status for line in lines]


def test_24_loads_of_every_kind_run_two_at_a_time_and_pages_answer(server, start, readers, people, data):
    token, session = token_of(people.owner), session_of(people.owner)
    lines = [start(token, table=f"raw.t{number}") for number in range(12)]
    lines += [start(token, PREVIEW) for _ in range(10)]
    checked, loaded = (f"/catalog/-/load/{cast.held_upload(people.owner)}" for _ in range(2))
    lines.append(start(session, f"{checked}/check/", None))
    lines.append(start(session, f"{loaded}/load/", None, layer="raw", table="paged", mode="new"))
    eventually(lambda: len(readers.started) >= 2)
    assert answers(server, token)
    assert statuses([start(token, FILES)]) == [201]  # storing a file does not wait for loads
    readers.go.release(24)
    assert statuses(lines) == [200] * 23 + [302]
    assert (readers.most, len(readers.started), Table.objects.filter(row_count=1).count()) == (2, 24, 13)


def test_someone_with_one_load_goes_before_the_rest_of_anothers_many(start, readers, in_line, people, data):
    lines = [start(token_of(people.owner), PREVIEW, f"many{number}.csv") for number in range(6)]  # a token each
    eventually(lambda: in_line() == 6 and len(readers.started) == 2)
    lines.append(start(token_of(people.admin), PREVIEW, "one.csv"))
    eventually(lambda: in_line() == 7)
    readers.go.release()
    eventually(lambda: len(readers.started) == 3)
    assert readers.started[2] == "one.csv"
    readers.go.release(6)
    assert statuses(lines) == [200] * 7


@pytest.mark.parametrize("path", [PREVIEW, FILES, "/catalog/-/load/", "/catalog/-/add-file/?resource=raw/contracts"])
def test_slow_uploads_hold_no_thread_and_no_slot(server, start, readers, people, data, path):
    token, content = token_of(people.owner), b"id\n" + b"1234567\n" * 20_000
    sender = token if path.startswith("/api/") else session_of(people.owner)
    readers.go.release(20)
    slow = [start(sender, path, f"slow{number}.csv", content, withheld=1000) for number in range(13)]
    assert statuses([start(token, PREVIEW), start(token, FILES)]) == [200, 201]
    assert answers(server, token)
    slow[0].send(slow[0].rest)
    assert slow[0].getresponse().status in (200, 201, 302)
    if "contracts" in path:
        assert File.objects.get(name="slow0.csv").size == len(content)


def test_those_who_may_not_load_are_refused_at_once_and_hold_nothing(server, start, readers, people, data):
    grant(people.member, "viewer", "raw")
    token, check = token_of(people.owner), f"/catalog/-/load/{cast.held_upload(people.owner)}/check/"
    stranger = {"Cookie": f"sessionid=unknown; csrftoken={CSRF}", "X-CSRFToken": CSRF}
    running = [start(token, PREVIEW) for _ in range(2)]
    eventually(lambda: len(readers.started) == 2)
    for _ in range(13):
        start(stranger, check, withheld=10)
    large = {"content": b"x" * 100_000, "withheld": 10}
    refused = [
        start({}, **large),
        start({"Authorization": "Bearer unknown"}),
        start(token_of(people.member), **large),
        start(session_of(people.member), "/catalog/-/load/", **large),
        start(stranger, check, None),
    ]
    assert answers(server, token)
    assert statuses(refused) == [401, 401, 403, 403, 302]
    readers.go.release(2)
    assert statuses(running) == [200, 200]


def test_a_caller_who_goes_away_while_waiting_loads_nothing(start, readers, in_line, people, data):
    token = token_of(people.owner)
    running = [start(token, PREVIEW) for _ in range(2)]
    eventually(lambda: len(readers.started) == 2)
    leaving = start(token, name="left.csv", table="raw.left")
    eventually(lambda: in_line() == 3)
    leaving.close()
    eventually(lambda: in_line() == 2)
    readers.go.release(3)
    assert statuses([*running, start(token, PREVIEW)]) == [200] * 3
    assert "left.csv" not in readers.started


def test_a_running_preview_stops_when_its_caller_goes_away(start, in_line, people, data, monkeypatch, tmp_path):
    (tmp_path / "asleep.py").write_text("import time; time.sleep(600)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(process, "Child", lambda module: Child("asleep"))
    leaving = start(token_of(people.owner), PREVIEW)
    eventually(lambda: children("-m asleep"))
    leaving.close()
    eventually(lambda: in_line() == 0)
    assert eventually(Event.objects.filter(kind="call").first).outcome == "canceled"
    assert not children("-m asleep")


def test_a_token_that_is_revoked_while_it_waits_loads_nothing(start, readers, in_line, people, data):
    running = [start(token_of(people.owner), PREVIEW) for _ in range(2)]
    eventually(lambda: len(readers.started) == 2)
    waiting = start(token_of(people.admin), table="raw.late")
    eventually(lambda: in_line() == 3)
    members.set_active(access.operator(), people.admin, False)
    readers.go.release(3)
    assert statuses([*running, waiting]) == [200, 200, 401]


def test_a_full_queue_refuses_at_once_and_keeps_room_for_others(start, readers, in_line, people, data, settings):
    settings.NEKT_LOAD_QUEUE = 3
    token = token_of(people.owner)
    lines = [start(token, PREVIEW) for _ in range(3)]
    eventually(lambda: in_line() == 3)
    refused = start(token, PREVIEW, content=b"x" * 100_000, withheld=10).getresponse()
    assert (refused.status, refused.headers["Retry-After"]) == (429, "10") and b"NEKT_LOAD_QUEUE" in refused.read()
    assert Event.objects.get(kind="call").outcome == "limit"
    lines.append(start(token_of(people.admin), PREVIEW))
    eventually(lambda: in_line() == 4)
    readers.go.release(5)
    assert statuses(lines) == [200] * 4 and statuses([start(token, PREVIEW)]) == [200]


def test_an_upload_that_stalls_or_has_no_room_is_refused(start, people, data, monkeypatch):
    token = token_of(people.owner)
    monkeypatch.setattr("nekt.bodies.STALL_SECONDS", 0.5)
    assert b"Nothing more of the upload came" in start(token, FILES, withheld=10).getresponse().read()
    monkeypatch.setattr("workspace.lakehouse.space.disk", lambda path: Disk(10**8 + 150_000, 10**8))
    refused = start(token, FILES, content=b"x" * 100_000).getresponse()
    assert refused.status == 503 and b"no room" in refused.read()
    assert File.objects.count() == 1
