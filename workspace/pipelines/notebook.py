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
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, NamedTuple

import psutil
from django.conf import settings

from workspace.actions import additions, children, versions
from workspace.actions.catalog import ANY_VERSION
from workspace.errors import Canceled, Invalid, Limit
from workspace.lakehouse import parquet, space
from workspace.lakehouse.readers.orders import Order, ReadTable
from workspace.models import Table, lake
from workspace.queries.rows import Rows, whole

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


class Output(NamedTuple):
    """The output table's next version."""

    contents: versions.Contents
    rows: int  # that the run wrote


def _too_much_memory() -> Limit:
    return Limit(f"The notebook needed more than {settings.NEKT_RUN_MEMORY_MB} MB (NEKT_RUN_MEMORY_MB).")


class _Watch:
    def __init__(self, cancel: threading.Event, folder: Path) -> None:
        self.cancel, self.folder = cancel, folder
        self.deadline = time.monotonic() + settings.NEKT_RUN_SECONDS

    def clock(self) -> None:
        if self.cancel.is_set():
            raise Canceled("The run was canceled.")
        if time.monotonic() > self.deadline:
            raise Limit(f"The notebook ran longer than {settings.NEKT_RUN_SECONDS} s (NEKT_RUN_SECONDS).")
        space.require_room(self.folder)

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


def _sums(rows: Rows) -> list[str]:
    """The columns of integers that Parquet holds as decimals."""
    return [name for name, kind in rows.view.casts if kind in ("HUGEINT", "UHUGEINT")]


def _execute(code: str, inputs: list[Rows], output: Table, folder: Path, log: Log, watch: _Watch) -> tuple[Order, bool]:
    """What the notebook saved, as an order for the readers, and whether it is to be appended.

    The notebook can write to nothing of the server's but two pipes, so it leaves no file or link behind.
    """
    bwrap = sandbox.program()
    stored = [path for one in inputs for path in one.view.paths]
    inside = {path: f"/inputs/{number}.parquet" for number, path in enumerate(stored)}
    files = {inside[path]: lake().root / path for path in stored}
    files |= {"/notebook/nekt.py": Path(__file__).with_name("guest.py"), "/notebook/job.json": folder / "job"}
    ours, theirs = os.pipe()
    job = {
        "code": code,
        "inputs": {str(one.table): [inside[path] for path in one.view.paths] for one in inputs},
        "integers": {str(one.table): _sums(one) for one in inputs},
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
        return _receive(raw, output, folder)


def _receive(raw: IO[bytes], output: Table, folder: Path) -> tuple[Order, bool]:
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
    return Order(source, label, folder), mode == b"append\n"


def _convert(order: Order, log: Log, watch: _Watch) -> ReadTable:
    result = children.ask(order, order.label, order.folder, lambda *_: watch.clock())
    for warning in result.warnings:
        log.say(warning)
    return result.tables[0]


@contextmanager
def produce(
    code: str, inputs: list[Rows], output: Table, folder: Path, log: Log, cancel: threading.Event
) -> Iterator[Output]:
    """Publish the result inside the block: an append holds the table's turn until that ends."""
    watch = _Watch(cancel, folder)
    order, appending = _execute(code, inputs, output, folder, log, watch)
    if not appending:
        order.in_parts = True
        read = _convert(order, log, watch)
        parts = [versions.stage(path) for path in read.paths]
        yield Output(versions.Contents(parts, parts[0].columns), read.rows)
        return
    with additions.turn(output) as table:
        prepared = additions.prepare(table, order, [], lambda *_: watch.clock())
        for warning in prepared.added.warnings:
            log.say(warning)
        yield Output(prepared.contents, prepared.added.rows)


def run(code: str, inputs: list[Table], output: Table, folder: Path, log: Log, cancel: threading.Event) -> Written:
    """As `produce`, on whole tables, with the whole next version in one file."""
    with produce(code, [whole(table) for table in inputs], output, folder, log, cancel) as (contents, rows):
        paths = [lake().root / part.path for part in contents.parts]
        parquet.join(paths, folder / "whole.parquet")
        base = Table.objects.filter(pk=output.pk).values_list("version", flat=True).first()
        return Written(folder / "whole.parquet", rows, ANY_VERSION if contents.built_on is None else base)
