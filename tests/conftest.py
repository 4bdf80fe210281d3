"""One fixed cast of people and tables, a live server, connected agents and a real browser."""

import gc
import io
import os
import threading
from contextlib import ExitStack, closing
from datetime import datetime, timedelta
from types import SimpleNamespace

import pytest
import uvicorn
from django.conf import settings
from django.db import connection
from django.test import TransactionTestCase
from django.utils import timezone

from tests import databases, support
from tests.chromium import Chromium
from tests.replay import Replayed
from workspace import access
from workspace.actions import uploads, volumes
from workspace.models import User, lake

# A click that came sooner would follow a dialog's link to a page of its own, or send a form whole.
CLICKS_WAIT_FOR_SCRIPTS = """{
    const sheet = new CSSStyleSheet();
    sheet.replaceSync("html { pointer-events: none }");
    document.adoptedStyleSheets = [sheet];
    addEventListener("DOMContentLoaded", () => (document.adoptedStyleSheets = []));
}"""


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"In CI a skip fails: {report.longrepr}"
    return report


def pytest_collection_finish():
    gc.freeze()  # what was imported stays, so collections need not look at it


@pytest.fixture(scope="session")
def django_db_keepdb(django_db_modify_db_settings):
    """On SQLite, Django finds a migrated database in place. It goes with the data folder."""
    if connection.vendor == "sqlite":
        databases.copy_migrated(connection.settings_dict["TEST"]["NAME"])
    return connection.vendor == "sqlite"


@pytest.fixture(scope="session", autouse=True)
def _quick_flush():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(TransactionTestCase, "_fixture_teardown", lambda case: databases.empty())
        yield


@pytest.fixture(autouse=True)
def _no_upload_stays_held():
    yield
    for note in lake().root.glob("staging/*/upload.json"):
        uploads.Upload(note.parent, "").discard()


@Replayed
def _add_people():
    for name, role in {"owner": "owner", "admin": "admin", "member": "member", "other": "member"}.items():
        support.add_user(name, role)


@pytest.fixture
def people(db):
    """An owner, an admin, and two members with no grants."""
    _add_people()
    emails = [f"{name}@example.com" for name in ("owner", "admin", "member", "other")]
    users = User.objects.filter(email__in=emails).order_by("pk")
    return SimpleNamespace(**{user.email.partition("@")[0]: user for user in users})


@Replayed
def _add_data():
    support.load(
        "raw.orders",
        """from (values (1, 1, 120, 'paid', date '2026-01-31'), (2, 1, 80, 'open', date '2026-02-01'),
           (3, 2, 45, 'paid', date '2026-02-14')) t(id, customer_id, total, status, day)""",
    )
    support.load("raw.customers", "from (values (1, 'Conceição'), (2, 'Zoë')) t(id, name)")
    support.load("raw.salaries", "from (values (1, 918273, 'a'), (2, 564738, 'b')) t(id, pay, grade)")
    support.load("trusted.customer_orders", "from (values (1, 2), (2, 1)) t(customer_id, orders)")
    volumes.add_file(access.operator(), "raw/contracts", "terms.txt", io.BytesIO(b"Pay within 30 days."))


@pytest.fixture
def data(db):
    """Two layers. 918273 and 564738 are values that must never reach someone without access."""
    _add_data()


@pytest.fixture(scope="session")
def _live_server(django_db_setup, django_db_blocker):
    from nekt.asgi import application

    server = uvicorn.Server(uvicorn.Config(application, log_config=None, access_log=False, ws="none"))
    thread = threading.Thread(target=server.run, args=[[settings.LISTENER]], daemon=True)
    # The background services would reach into the database between tests. Tests start those that they need.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mcpserver.services.running", ExitStack)
        thread.start()
        support.eventually(lambda: server.started)
    yield server
    server.should_exit = True
    thread.join(10)
    if connection.vendor == "postgresql":  # the server's threads keep their connections
        with django_db_blocker.unblock():
            others = "datname = current_database() AND pid <> pg_backend_pid()"
            connection.cursor().execute(f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE {others}")


@pytest.fixture
def server(transactional_db, _live_server):
    """The URL of the real application, served from a thread on the test's database."""
    yield f"http://127.0.0.1:{settings.LISTENER.getsockname()[1]}"
    # A request that was left behind would write its audit row into the next test's database.
    support.eventually(lambda: not _live_server.server_state.tasks)


@pytest.fixture
def agent(server):
    """`agent(user, **token options)` or `agent(secret)`: the official client, connected over HTTP."""
    with ExitStack() as stack:

        def connect(who, client=None, **options):
            secret = support.new_token(who, **options) if isinstance(who, User) else who
            return stack.enter_context(support.connect(server, secret, **client or {}))

        yield connect


@pytest.fixture(scope="session")
def _chromium():
    with closing(Chromium()) as chromium:
        yield chromium


@pytest.fixture
def browser(_chromium, monkeypatch):
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")  # Playwright keeps an event loop in this thread
    with _chromium.lent() as lent:
        yield lent


@pytest.fixture
def visit(server, browser):
    """`visit(user)`: a browser page, signed in through the form. A script or policy error fails the test."""
    errors = []

    def open_page(user=None, **options):
        context = browser.new_context(base_url=server, **options)
        context.add_init_script(CLICKS_WAIT_FOR_SCRIPTS)
        page = context.new_page()
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("console", lambda line: "Content Security Policy" in line.text and errors.append(line.text))
        if user:
            page.goto("/login/")
            page.get_by_label("Email").fill(user.email)
            page.get_by_label("Password").fill(support.PASSWORD)
            page.get_by_role("button", name="Sign in").click()
            page.wait_for_url("**/catalog/")
        return page

    yield open_page
    assert not errors


@pytest.fixture
def clock(monkeypatch):
    """`clock(days=1)` moves the time that this process's Django code reads. Nothing is written."""
    ahead = [timedelta()]

    class Moved(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + ahead[0]

    def move(**span):
        ahead[0] += timedelta(**span)

    monkeypatch.setattr("django.utils.timezone.datetime", Moved)
    return move


@pytest.fixture
def one_day(clock):
    """The date in UTC stays the same throughout the test."""
    margin = timedelta(minutes=10)
    if (timezone.now() + margin).date() != timezone.now().date():
        clock(seconds=margin.total_seconds())
