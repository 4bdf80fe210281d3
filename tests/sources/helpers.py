import io
from unittest import mock

import duckdb
from django.core.management import call_command

from workspace import access
from workspace.models import lake
from workspace.sources import service


def command(*arguments, stdin=""):
    output = io.StringIO()
    with mock.patch("sys.stdin", io.StringIO(stdin)):
        call_command(*arguments, stdout=output, stderr=output)
    return output.getvalue()


def add(url, *flags, name="shop", layer="live"):
    return command("addsource", name, "--layer", layer, "--url-stdin", *flags, stdin=f"{url}\n")


def sync(full=False, expect="success", name="shop"):
    ended = service.sync_here(access.operator(), name, full)
    assert ended.status == expect, ended.log
    return ended


def table(name):
    return access.get_table(access.operator(), f"live.{name}")


def select(name, columns="*"):
    """Straight from the table's files, in the order of the first column."""
    with duckdb.connect() as engine:
        engine.execute("SET TimeZone = 'UTC'")
        engine.read_parquet([str(lake().root / path) for path in table(name).paths]).create_view("stored")
        return engine.sql(f"SELECT {columns} FROM stored ORDER BY 1").fetchall()


def types(name):
    return {column["name"]: column["type"] for column in table(name).columns}
