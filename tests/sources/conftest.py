import pytest

from tests.pipelines.fixtures import *  # noqa: F403
from tests.sources import servers
from workspace.sources.link import Link


@pytest.fixture(scope="session")
def _postgres():
    with servers.started(servers.Postgres) as server:
        yield server


@pytest.fixture(scope="session")
def _mariadb():
    with servers.started(servers.MariaDB) as server:
        yield server


@pytest.fixture(scope="session")
def store():
    with servers.started(servers.S3) as server:
        yield server


@pytest.fixture
def pg(_postgres, db):
    _postgres.empty()
    return _postgres


@pytest.fixture
def maria(_mariadb, db):
    _mariadb.empty()
    return _mariadb


@pytest.fixture
def in_process(monkeypatch):
    """The extractors run in the test's own process, for tests to which a child adds nothing but time."""
    monkeypatch.setattr(Link, "ask", lambda link, request, *limits, **options: request.answer(lambda *_: None))
