"""What the benchmarks share: a throw-away workspace in this process, and servers in others."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import django

MANAGE = [sys.executable, str(Path(__file__).parents[1] / "manage.py")]


@contextmanager
def workspace() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        for name in [name for name in os.environ if name.startswith("NEKT_") or name == "DATABASE_URL"]:
            del os.environ[name]
        os.environ |= {"NEKT_DATA_DIR": folder, "DJANGO_SETTINGS_MODULE": "nekt.settings"}
        django.setup()
        from workspace.management.base import prepare

        prepare()
        yield Path(folder)


def load(name: str, sql: str) -> Any:
    import duckdb

    from workspace import access
    from workspace.actions import catalog
    from workspace.models import lake

    with lake().staging() as folder:
        duckdb.execute(f"COPY ({sql}) TO '{folder / 'table'}' (FORMAT parquet)")
        return catalog.publish_table(access.operator(), name, folder / "table")


@contextmanager
def serving(*command: str) -> Iterator[tuple[int, subprocess.Popen[bytes], float]]:
    """Run a server. Yields its port, its process, and the seconds that it took to listen."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    started = time.perf_counter()
    with subprocess.Popen(
        [*command, "--port", str(port)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            while process.poll() is None:
                with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as connection:
                    connection.sendall(b"GET /healthz HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n")
                    if connection.recv(100):
                        break
                time.sleep(0.02)
            yield port, process, time.perf_counter() - started
        finally:
            process.terminate()
