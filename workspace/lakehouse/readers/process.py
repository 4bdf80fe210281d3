"""Runs the readers in a child process.

They parse untrusted files with native code. In a child, a crash or a file that asks for all the memory
costs one load, not the server.
"""

import json
import os
import select
import subprocess
import sys
import threading
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

import psutil

from workspace.errors import BY_CODE, Invalid, Limit, Refusal

from .orders import ForeignKey, Options, Order, Progress, ReadTable, Result


def run(order: Order, progress: Progress, seconds: int, memory_mb: int) -> Result:
    root = str(Path(__file__).resolve().parents[3])
    start = f"import sys; sys.path.insert(0, sys.argv[1]); from {__name__} import serve; serve()"
    with subprocess.Popen(
        [sys.executable, "-P", "-c", start, root],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # an interrupt goes to the parent, which ends the child
    ) as child:
        try:
            assert child.stdin
            child.stdin.write(json.dumps(asdict(order), default=str).encode() + b"\n")
            child.stdin.flush()
            return _await(child, order.label, progress, seconds, memory_mb)
        finally:
            child.kill()


def _await(
    child: subprocess.Popen[bytes], label: str, progress: Progress, seconds: int, memory_mb: int
) -> Result:
    assert child.stdout
    deadline = time.monotonic() + seconds
    watched = psutil.Process(child.pid)
    pending = b""
    while True:
        if time.monotonic() > deadline:
            raise Limit(f"{label}: Reading it took more than {seconds:,} seconds (NEKT_RUN_SECONDS).")
        if watched.memory_info().rss > memory_mb * 2**20:
            raise Limit(
                f"{label}: Reading it took more than {memory_mb:,} MB of memory (NEKT_RUN_MEMORY_MB)."
            )
        if not select.select([child.stdout], [], [], 0.1)[0]:
            continue
        received = os.read(child.stdout.fileno(), 2**20)
        if not received:
            raise Invalid(f"{label}: Its reader stopped short. The file is damaged, or too large for memory.")
        *lines, pending = (pending + received).split(b"\n")
        for line in lines:
            match json.loads(line):
                case ["progress", stage, share]:
                    progress(stage, share)
                case ["refusal", code, message]:
                    raise BY_CODE[code](message)
                case ["failure", trace]:
                    raise RuntimeError(f"The reader failed:\n{trace}")
                case ["result", result]:
                    return Result(**{**result, "tables": [_table(table) for table in result["tables"]]})


def _table(fields: dict[str, Any]) -> ReadTable:
    keys = [ForeignKey(**key) for key in fields["foreign_keys"]]
    return ReadTable(**{**fields, "path": fields["path"] and Path(fields["path"]), "foreign_keys": keys})


def serve() -> None:
    """The child's side."""
    import traceback

    from .convert import convert

    fields = json.loads(sys.stdin.buffer.readline())
    paths = {name: Path(fields[name]) for name in ("source", "folder", "append_to") if fields[name]}
    order = Order(**{**fields, **paths, "options": Options(**fields["options"])})
    threading.Thread(target=_end_with_parent, daemon=True).start()

    def send(*message: Any) -> None:
        sys.stdout.write(json.dumps(message, default=str) + "\n")
        sys.stdout.flush()

    try:
        send("result", asdict(convert(order, lambda stage, share: send("progress", stage, share))))
    except Refusal as refusal:
        send("refusal", refusal.code, str(refusal))
    except Exception:
        send("failure", traceback.format_exc())


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # returns when the parent closes the pipe, or dies
    os._exit(1)
