"""The steps of the property test. Run as a program, it takes one step and is killed at a chosen write."""

import json
import os
import signal
import sys
import tempfile
from pathlib import Path
from unittest import mock


def in_process(request, label, allowance, progress, watch):
    return request.answer(progress)


def small_and_quick(patch):
    """Every append adds a file, and readers skip the half second that a process of their own costs."""
    patch("workspace.lakehouse.layout.TINY_BYTES", 0)
    patch("workspace.lakehouse.readers.process.ask", in_process)


def take(kind, name, argument):
    from workspace import access
    from workspace.actions import additions, catalog, loads, moves, trash, versions

    actor = access.operator()
    if kind in ("load", "append", "merge"):
        with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
            file.write("".join(f"{key},{value}\n" for key, value in [("id", "v"), *argument]))
            file.flush()
            request = loads.Request(Path(file.name), "rows.csv")
            loads.load_table(actor, name, request, kind == "append", ["id"] if kind == "merge" else [])
    elif kind == "undelete":
        trash.undelete(actor, name)
    elif kind == "rollback":
        versions.rollback(actor, access.get_table(actor, name), argument)
    elif kind == "rename":
        moves.rename(actor, access.get_table(actor, name), argument)
    elif kind == "delete":
        catalog.delete(actor, access.get_table(actor, name), argument)
    elif kind == "describe":
        catalog.describe(actor, access.get_table(actor, name), argument)
    else:
        additions.compact_all()


def main():
    import django

    os.environ["DJANGO_SETTINGS_MODULE"] = "nekt.settings"
    django.setup()
    from django.db import connection

    step, writes_left = json.loads(sys.argv[1]), [int(sys.argv[2])]

    def count():
        writes_left[0] -= 1
        if writes_left[0] < 0:
            os.kill(os.getpid(), signal.SIGKILL)

    def on_sql(execute, sql, *rest):
        if not sql.lstrip().startswith("SELECT"):
            count()
        return execute(sql, *rest)

    small_and_quick(lambda name, value: mock.patch(name, value).start())
    sys.addaudithook(lambda event, _: event in ("os.rename", "os.remove") and count())
    with connection.execute_wrapper(on_sql):
        take(*step)


if __name__ == "__main__":
    main()
