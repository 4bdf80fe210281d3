from functools import partial

import pytest

from tests.oauth import flow


@pytest.fixture
def web(server):
    """An app's own connection: no cookies, and no answer may be a 500."""
    with flow.http(server) as client:
        yield client


@pytest.fixture
def person(server, people):
    """The member, signed in."""
    with flow.http(server) as client:
        yield flow.Person(client, people.member)


@pytest.fixture
def new_app(web, person):
    return partial(flow.App, web, person)


@pytest.fixture
def app(new_app):
    return new_app()


@pytest.fixture
def one_minute(monkeypatch):
    """Holds the rate limit's clock 20 seconds into a minute."""
    monkeypatch.setattr("mcpserver.oauth.throttle.time", lambda: 6020)
