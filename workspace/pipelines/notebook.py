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
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

import psutil
from django.conf import settings
from pydantic import TypeAdapter

from workspace.actions import versions
from workspace.actions.catalog import ANY_VERSION
from workspace.actions.runs import Result
from workspace.errors import Canceled, Invalid, Limit, Unavailable
from workspace.lakehouse import names, parquet, space
from workspace.lakehouse.readers.orders import Order
from workspace.models import File, Table, lake
from workspace.models.pipelines import Version
from workspace.queries.rows import Rows, whole

from . import outputs, sandbox
from .calls import Needs
from .log import Log
from .outputs import Delivery

MAX_THREADS = 64
MAX_FILES = 10_000
_TICK = 0.05  # seconds between looks at a running notebook
_RESERVED_MB = 1536  # address space that libraries and stacks take without using it
_OUT_OF_MEMORY = 77  # an exit status
_HOW = TypeAdapter(list[str])  # the schema evolution, then the keys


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


class Watch:
    def __init__(self, cancel: threading.Event, folder: Path, time_setting: str = "NEKT_RUN_SECONDS") -> None:
        self.cancel, self.folder, self.time_setting = cancel, folder, time_setting
        self.seconds: int = getattr(settings, time_setting)
        self.deadline = time.monotonic() + self.seconds

    def clock(self) -> None:
        if self.cancel.is_set():
            raise Canceled("The run was canceled.")
        if time.monotonic() > self.deadline:
            raise Limit(f"The notebook ran longer than {self.seconds} s ({self.time_setting}).")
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


class Volume(NamedTuple):
    name: str  # as the code calls it
    files: list[File]


@dataclass(frozen=True)
class Notebook:
    code: str
    inputs: list[Rows]  # as the author sees them. Outputs that it may read are among them
    outputs: list[Table]  # under the names that the code has for them
    volumes: Sequence[Volume] = ()
    engine: str = "python"


def outputs_read(written: list[Table], needs: Needs, declared: Sequence[str]) -> list[Table]:
    """Those of its own outputs that have rows, and that the code may load."""
    loaded = {names.key(name) for name in [*declared, *map(".".join, needs.loads)]}
    return [one for one in written if one.version and (needs.loads_others or names.key(str(one)) in loaded)]


def _lay_out(volumes: Sequence[Volume], folder: Path) -> dict[str, list[dict[str, str | int]]]:
    """Links in one folder, since bubblewrap can bind only some thousand files one by one."""
    listed: dict[str, list[dict[str, str | int]]] = {}
    for number, volume in enumerate(volumes):
        (folder / str(number)).mkdir(parents=True)
        listed[volume.name] = []
        for file in volume.files:
            place = f"{number}/{file.name if len(file.name.encode()) < 256 else file.blob.hex}"
            try:
                (folder / place).hardlink_to(lake().root / file.path)
            except FileNotFoundError:
                raise Unavailable(f"The file {file.name!r} of {volume.name} is missing.") from None
            except OSError:  # a disk that has no links
                shutil.copyfile(lake().root / file.path, folder / place)
            listed[volume.name].append(
                {"name": file.name, "path": f"/volumes/{place}", "file_size": file.size, "file_type": file.content_type}
            )
    return listed


def execute(notebook: Notebook, folder: Path, log: Log, watch: Watch) -> list[Delivery]:
    """What the notebook saved. It can write to nothing of the server's but pipes, so it leaves no file or link."""
    bwrap, inputs = sandbox.program(), notebook.inputs
    stored = [path for one in inputs for path in one.view.paths]
    inside = {path: f"/inputs/{number}.parquet" for number, path in enumerate(stored)}
    files = {inside[path]: lake().root / path for path in stored}
    files["/notebook/nekt.py"] = Path(__file__).with_name("guest.py")
    files["/notebook/nekt_spark.py"] = Path(__file__).with_name("guest_spark.py")
    files["/notebook/job.json"] = folder / "job"
    if notebook.volumes:
        files["/volumes"] = folder / "volumes"
    with ExitStack() as stack:
        ours, theirs, received = [], [], []
        for number in range(len(notebook.outputs)):
            reading, writing = os.pipe()
            ours.append(stack.enter_context(os.fdopen(reading, "rb")))
            theirs.append(stack.enter_context(os.fdopen(writing, "wb")))
            received.append(stack.enter_context((folder / f"raw-{number}").open("w+b")))
        descriptors = tuple(pipe.fileno() for pipe in theirs)
        job = {
            "code": notebook.code,
            "engine": notebook.engine,
            "inputs": {str(one.table): [inside[path] for path in one.view.paths] for one in inputs},
            "integers": {str(one.table): _sums(one) for one in inputs},
            "volumes": _lay_out(notebook.volumes, folder / "volumes"),
            "output": str(notebook.outputs[0]),
            "result": descriptors[0],
            "further_outputs": dict(zip(map(str, notebook.outputs[1:]), descriptors[1:], strict=True)),
            "memory_mb": settings.NEKT_RUN_MEMORY_MB,
            "out_of_memory": _OUT_OF_MEMORY,
            "limits": {
                "RLIMIT_AS": (settings.NEKT_RUN_MEMORY_MB + _RESERVED_MB) * 2**20,
                "RLIMIT_NOFILE": 256,
                "RLIMIT_CORE": 0,
            },
        }
        (folder / "job").write_text(json.dumps(job))
        with sandbox.python(bwrap, "import nekt; nekt._main()", files, descriptors) as process:
            for pipe in theirs:
                pipe.close()
            assert process.stdout
            sinks: dict[IO[bytes], Callable[[bytes], object]] = {process.stdout: log.write}
            sinks.update({pipe: raw.write for pipe, raw in zip(ours, received, strict=True)})
            watch.follow(process, sinks)
        if process.returncode == _OUT_OF_MEMORY:
            raise _too_much_memory()
        if process.returncode:
            how = "an error" if process.returncode == 1 else f"exit status {process.returncode}"
            raise Invalid(f"The notebook stopped with {how}.")
        if not any(raw.tell() for raw in received):
            raise Invalid(f"The notebook saved nothing. Call nekt.save_table for {notebook.outputs[0]}.")
        deliveries = []
        for output, raw in zip(notebook.outputs, received, strict=True):
            if raw.tell():
                deliveries.append(_receive(raw, output, folder))
            else:
                log.say(f"Nothing was saved to {output}, which stays as it is.")
        return deliveries


def _receive(raw: IO[bytes], output: Table, folder: Path) -> Delivery:
    """Treated as an upload: read and written afresh in a child process, never stored as it came."""
    raw.seek(0)
    mode, _, how = raw.readline(2**16).decode(errors="replace").strip().partition(" ")
    start, source, label = raw.read(5), folder / f"saved-{output.folder.hex}.parquet", f"What was saved to {output}"
    try:
        evolution, *keys = _HOW.validate_json(how or '["merge"]')
    except ValueError:
        raise Invalid(f"{label}: It is damaged.") from None
    if mode not in Version.Mode.values or not re.match(rb"PAR1[\x00-\x1f]", start):
        raise Invalid(f"{label}: It is damaged.")
    with source.open("wb") as file:
        file.write(start)
        shutil.copyfileobj(raw, file)
    raw.truncate(0)
    return Delivery(output, Order(source, label, folder), mode, keys, is_strict=evolution == "strict")


@contextmanager
def produce_all(notebook: Notebook, folder: Path, log: Log, cancel: threading.Event) -> Iterator[list[Result]]:
    """Publish the results inside the block: an append or a merge holds its table's turn until that ends."""
    watch = Watch(cancel, folder)
    with outputs.prepared(execute(notebook, folder, log, watch), log, watch.clock) as results:
        yield results


@contextmanager
def produce(
    code: str, inputs: list[Rows], output: Table, folder: Path, log: Log, cancel: threading.Event
) -> Iterator[Output]:
    """As `produce_all`, for pandas and one output."""
    with produce_all(Notebook(code, inputs, [output]), folder, log, cancel) as [result]:
        yield Output(result.contents, result.rows)


def run(code: str, inputs: list[Table], output: Table, folder: Path, log: Log, cancel: threading.Event) -> Written:
    """As `produce`, on whole tables, with the whole next version in one file."""
    with produce(code, [whole(table) for table in inputs], output, folder, log, cancel) as (contents, rows):
        paths = [lake().root / part.path for part in contents.parts]
        parquet.join(paths, folder / "whole.parquet")
        base = Table.objects.filter(pk=output.pk).values_list("version", flat=True).first()
        return Written(folder / "whole.parquet", rows, ANY_VERSION if contents.built_on is None else base)
