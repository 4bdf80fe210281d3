"""Runs a notebook in the sandbox, holds it to its limits, and turns what it hands over into a table file."""

import json
import os
import re
import selectors
import shutil
import subprocess
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

import psutil
from django.conf import settings

from workspace.actions.catalog import ANY_VERSION
from workspace.actions.loads import CONVERT
from workspace.errors import Canceled, Invalid, Limit
from workspace.lakehouse.readers import process as reader
from workspace.lakehouse.readers.orders import Order
from workspace.models import Table, lake

from . import sandbox
from .log import Log

MAX_THREADS = 64
MAX_FILES = 10_000
_TICK = 0.05  # seconds between looks at a running notebook
_RESERVED_MB = 1536  # address space that libraries and stacks take without using it
_OUT_OF_MEMORY = 77  # an exit status


class Written(NamedTuple):
    path: Path
    rows: int
    replacing: uuid.UUID | None = ANY_VERSION


def _too_much_memory() -> Limit:
    return Limit(f"The notebook needed more than {settings.NEKT_RUN_MEMORY_MB} MB (NEKT_RUN_MEMORY_MB).")


class _Watch:
    def __init__(self, cancel: threading.Event) -> None:
        self.cancel = cancel
        self.deadline = time.monotonic() + settings.NEKT_RUN_SECONDS

    def clock(self) -> None:
        if self.cancel.is_set():
            raise Canceled("The run was canceled.")
        if time.monotonic() > self.deadline:
            raise Limit(f"The notebook ran longer than {settings.NEKT_RUN_SECONDS} s (NEKT_RUN_SECONDS).")

    def usage(self, inside: list[psutil.Process]) -> None:
        for process in inside:
            with suppress(psutil.NoSuchProcess):
                if process.num_threads() > MAX_THREADS:
                    raise Limit(f"The notebook started more than {MAX_THREADS} threads.")
                if process.memory_info().rss > settings.NEKT_RUN_MEMORY_MB * 2**20:
                    raise _too_much_memory()
            with suppress(OSError):  # empty files take memory, and none of the folder's size
                scratch = os.statvfs(f"/proc/{process.pid}/root/tmp")
                if scratch.f_files - scratch.f_ffree > MAX_FILES:
                    raise Limit(f"The notebook made more than {MAX_FILES:,} files.")

    def follow(self, process: "subprocess.Popen[bytes]", sinks: dict[IO[bytes], Callable[[bytes], object]]) -> None:
        """Copy each pipe to its sink, until the sandbox has ended."""
        room, look_at = settings.NEKT_NOTEBOOK_DISK_MB * 2**20, 0.0
        inside: list[psutil.Process] = []
        with selectors.DefaultSelector() as pipes:
            for pipe, sink in sinks.items():
                pipes.register(pipe, selectors.EVENT_READ, sink)
            while pipes.get_map() or process.poll() is None:
                for ready, _ in pipes.select(_TICK):
                    if not (data := os.read(ready.fd, 2**16)):
                        pipes.unregister(ready.fileobj)
                    if (room := room - len(data)) < 0:
                        most = f"{settings.NEKT_NOTEBOOK_DISK_MB} MB (NEKT_NOTEBOOK_DISK_MB)"
                        raise Limit(f"The notebook printed and saved more than {most}.")
                    ready.data(data)
                if time.monotonic() > look_at:
                    look_at = time.monotonic() + _TICK
                    if len(inside) < 2 and process.poll() is None:  # bubblewrap's init, then Python
                        inside = psutil.Process(process.pid).children(recursive=True)
                    self.clock()
                    self.usage(inside * (len(inside) > 1))  # until then, init may have the host's root


def run(code: str, inputs: list[Table], output: Table, folder: Path, log: Log, cancel: threading.Event) -> Written:
    """The notebook can write to nothing of the server's but two pipes, so it leaves no file or link behind."""
    bwrap, watch = sandbox.program(), _Watch(cancel)
    paths = {table: f"/inputs/{number}.parquet" for number, table in enumerate(inputs)}
    files = {inside: lake().root / str(table.path) for table, inside in paths.items()}
    files |= {"/notebook/nekt.py": Path(__file__).with_name("guest.py"), "/notebook/job.json": folder / "job"}
    ours, theirs = os.pipe()
    job = {
        "code": code,
        "inputs": {str(table): inside for table, inside in paths.items()},
        "output": str(output),
        "result": theirs,
        "out_of_memory": _OUT_OF_MEMORY,
        "limits": {
            "RLIMIT_AS": (settings.NEKT_RUN_MEMORY_MB + _RESERVED_MB) * 2**20,
            "RLIMIT_NOFILE": 256,
            "RLIMIT_CORE": 0,
        },
    }
    with (
        os.fdopen(ours, "rb") as result,
        os.fdopen(theirs, "wb") as unused,
        (folder / "raw").open("w+b") as raw,
    ):
        (folder / "job").write_text(json.dumps(job))
        with sandbox.python(bwrap, "import nekt; nekt._main()", files, (theirs,)) as process:
            unused.close()
            assert process.stdout
            watch.follow(process, {process.stdout: log.write, result: raw.write})
        if process.returncode == _OUT_OF_MEMORY:
            raise _too_much_memory()
        if process.returncode:
            how = "an error" if process.returncode == 1 else f"exit status {process.returncode}"
            raise Invalid(f"The notebook stopped with {how}.")
        raw.seek(0)
        return _receive(raw, output, folder, log, watch)


def _receive(raw: IO[bytes], output: Table, folder: Path, log: Log, watch: _Watch) -> Written:
    """Treated as an upload: read and written afresh in a child process, never stored as it came."""
    if not (mode := raw.readline(20)):
        raise Invalid(f"The notebook saved nothing. Call nekt.save_table for {output}.")
    start, source, label = raw.read(5), folder / "saved.parquet", "The saved table"
    if mode not in (b"overwrite\n", b"append\n") or not re.match(rb"PAR1[\x00-\x1f]", start):
        raise Invalid(f"{label}: It is damaged.")
    with source.open("wb") as file:
        file.write(start)
        shutil.copyfileobj(raw, file)
    raw.truncate(0)
    appending = mode == b"append\n"
    if appending:
        output = Table.objects.filter(pk=output.pk).first() or output  # as it is by now
    order = Order(source, label, folder)
    order.append_to = lake().root / output.path if appending and output.path else None
    allowance = reader.Allowance(settings.NEKT_RUN_SECONDS, settings.NEKT_RUN_MEMORY_MB, "NEKT_RUN")
    result = reader.call(CONVERT, order, label, allowance, lambda *_: watch.clock())
    for warning in result.warnings:
        log.say(warning)
    [table] = result.tables
    return Written(table.path, table.rows, output.version if appending else ANY_VERSION)
