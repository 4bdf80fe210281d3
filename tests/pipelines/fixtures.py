"""Fixtures for the tests of pipelines, here and beside the tools, pages and REST."""

import pytest

from tests import support
from workspace.errors import Unavailable
from workspace.pipelines import sandbox, service


@pytest.fixture
def editor(people, data):
    """The member, with Viewer on two raw tables and Editor on the trusted layer."""
    support.grant(people.member, "viewer", "raw.orders")
    support.grant(people.member, "viewer", "raw.customers")
    support.grant(people.member, "editor", "trusted")
    return people.member


@pytest.fixture
def worker(transactional_db, editor):
    with service.running():
        yield


@pytest.fixture
def boxed():
    try:
        sandbox.program()
    except Unavailable as refusal:
        pytest.skip(str(refusal))
