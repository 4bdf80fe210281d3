"""Helpers for tests: set-up as the operator, the official MCP client, and real commands and servers."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import asynccontextmanager, contextmanager, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit

import duckdb
import httpx2
import psutil
from anyio.from_thread import start_blocking_portal
from django.db import connection
from mcp import Client
from mcp.client.streamable_http import streamable_http_client

from tests import databases, forked
from workspace import access
from workspace.actions import catalog, grants, groups, members, tokens
from workspace.models import lake

ROOT = Path(__file__).parents[1]
MANAGE = (sys.executable, ROOT / "manage.py")
PASSWORD = "correct horse battery"


def add_user(name, role="member"):
    return members.add_member(access.operator(), f"{name}@example.com", role, PASSWORD)


def add_group(name, *users):
    group = groups.create_group(access.operator(), name)
    groups.change_members(access.operator(), group, add=users)
    return group


@cache
def _engine():
    return duckdb.connect(config={"enable_external_file_cache": False})


def load(name, sql="select 1 as id"):
    """Store a query's rows as a table."""
    with lake().staging() as folder, _engine().cursor() as engine:
        engine.sql(sql).write_parquet(str(folder / "table"))
        return catalog.publish_table(access.operator(), name, folder / "table")


def grant(holder, level, resource):
    """The level "none" revokes."""
    operator = access.operator()
    grants.set_grant(operator, access.get_resource(operator, resource), holder, grants.parse_level(level))


def new_token(user, **options):
    """The secret of a new token."""
    return tokens.create_token(access.operator(), user, options.pop("name", "Test"), **options)[1]


def words(reply):
    """A page's HTML, with each run of white space as one space."""
    return " ".join(reply.text.split())


def follow(page, link):
    """Click a link, and wait until the scripts of its page have run."""
    with page.expect_navigation():
        page.get_by_role("link", name=link).click()


def eventually(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return value


class Agent:
    """The official MCP client, connected, with blocking calls."""

    def __init__(self, portal, client):
        self.portal, self.client = portal, client

    def raw(self, tool, /, **arguments):
        return self.portal.call(self.client.call_tool, tool, arguments)

    def call(self, tool, /, **arguments):
        """The result object, of a success or a failure."""
        reply = self.raw(tool, **arguments)
        assert json.loads(reply.content[0].text) == reply.structured_content
        assert reply.is_error == ("error" in reply.structured_content)
        return reply.structured_content

    def ok(self, tool, /, **arguments):
        result = self.call(tool, **arguments)
        assert "error" not in result, result
        return result

    def code(self, tool, /, **arguments):
        """The failure's code, or None."""
        return self.call(tool, **arguments).get("code")

    def rows(self, sql, **arguments):
        return self.ok("execute_sql", sql_query=sql, **arguments)["data"]

    def names(self, kind):
        """Of the layers, tables or volumes."""
        return [item["name"] for item in self.ok(f"list_{kind}")[kind]]


@contextmanager
def connect_client(open_client):
    with start_blocking_portal() as portal, portal.wrap_async_context_manager(open_client()) as client:
        yield Agent(portal, client)


def connect(base_url, secret, **options):
    @asynccontextmanager
    async def open_client():
        headers = {"Authorization": f"Bearer {secret}"}
        async with (
            httpx2.AsyncClient(headers=headers, timeout=120, trust_env=False, verify=False) as http,
            Client(streamable_http_client(f"{base_url}/mcp", http_client=http), **options) as client,
        ):
            yield client

    return connect_client(open_client)


def post(base_url, secret, tool, **arguments):
    """One tool call as a bare HTTP request."""
    body = {
        "jsonrpc": "2.0",
        "id": 1,
        "method": "tools/call",
        "params": {"name": tool, "arguments": arguments},
    }
    headers = {"Authorization": f"Bearer {secret}"}
    return httpx2.post(f"{base_url}/mcp", json=body, headers=headers, timeout=120, trust_env=False, verify=False)


def environment(**extra):
    """For another process on the test's own workspace."""
    url, name = os.environ["DATABASE_URL"], connection.settings_dict["NAME"]
    url = urlsplit(url)._replace(path=f"/{name}").geturl() if url else f"sqlite:///{name}"
    return {**os.environ, "DATABASE_URL": url, **extra}


def in_folder(folder, **extra):
    """For processes on this data folder, as it is. In a new one they go through the whole first start, which is slow."""
    return {**os.environ, "DATABASE_URL": "", "NEKT_DATA_DIR": str(folder), "NEKT_BASE_URL": "", **extra}


def own_workspace(folder, **extra):
    """For processes on a new SQLite workspace of their own."""
    if not extra.get("DATABASE_URL") and not (database := Path(folder, "workspace.sqlite3")).exists():
        database.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        databases.copy_migrated(database)
    return in_folder(folder, **extra)


def run_script(script, *arguments, env=None, input=None):
    """Run a Python file in another process."""
    with TemporaryDirectory() as folder:
        stdin, stdout, stderr = (Path(folder, name) for name in ("in", "out", "errors"))
        stdin.write_text(input or "")
        process = forked.Command([script, *arguments], env or environment(), stdin, stdout, stderr)
        try:
            process.wait(180)
        finally:
            process.kill()
        return subprocess.CompletedProcess(process.args, process.returncode, stdout.read_text(), stderr.read_text())


def manage(*arguments, env=None, input=None, check=True):
    """Run `manage.py` in another process."""
    done = run_script(ROOT / "manage.py", *arguments, env=env, input=input)
    assert not check or done.returncode == 0, done.stderr
    return done


def children(part):
    """This process's live children that have `part` in their command line."""
    found = []
    for child in psutil.Process().children():
        with suppress(psutil.NoSuchProcess):
            if part in " ".join(child.cmdline()):
                found.append(child)
    return found


def descendants(name, parent=None):
    """The processes of this name below `parent`, or below this one."""
    found = []
    for process in psutil.Process(parent).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if process.name() == name:
                found.append(process)
    return found


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1
    return True


def free_port():
    """A closed connection lingers on it for a minute, so the kernel gives it to nobody else. A server can take it."""
    with socket.create_server(("127.0.0.1", 0)) as listener, socket.create_connection(listener.getsockname()):
        listener.accept()[0].close()
        return listener.getsockname()[1]


def is_ready(url):
    try:
        return httpx2.get(f"{url}/healthz", trust_env=False, verify=False).status_code == 200
    except httpx2.TransportError:
        return False


@contextmanager
def runmcp(env, *flags, log, command=None, cwd=None):
    """`runmcp` in another process, which gains a `url`. Its output goes to the file `log`.

    With a `command`, such as `MANAGE`, it starts as from a shell.
    """
    port = free_port()
    arguments, env = ["runmcp", "--port", str(port), *flags], {**env, "NEKT_BASE_URL": ""}
    with Path(log).open("a") as output:
        if command or cwd:
            process = subprocess.Popen(
                [*(command or MANAGE), *arguments], env=env, stdout=output, stderr=output, cwd=cwd
            )
        else:
            process = forked.Command([ROOT / "manage.py", *arguments], env, stdout=log, stderr=log)
    process.url = f"http://127.0.0.1:{port}"
    try:
        eventually(lambda: process.poll() is not None or is_ready(process.url), 120)
        assert process.poll() is None, Path(log).read_text()
        yield process
    finally:
        process.terminate()
        try:
            process.wait(60)
        finally:
            process.kill()
