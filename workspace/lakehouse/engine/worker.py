"""A query worker: `python -m workspace.lakehouse.engine.worker SOCKET SCRATCH ENGINE`, run in the lake's root."""

import json
import os
import sys
import threading
import time
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from . import landlock

_CACHE_BYTES = 512 * 2**20  # past this, a worker drops what it keeps warm for other callers


def _die_with_parent() -> None:
    parent = os.getppid()
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def serve(channel: Connection, scratch: Path) -> None:
    # Imported after Landlock is on, because it binds only the threads that start later.
    import duckdb
    import psutil

    from workspace.errors import Refusal

    from .jobs import EngineFault
    from .operations import Operations, UnknownFolders, refusal

    operations, me = Operations(scratch), psutil.Process()
    while True:
        name, arguments = json.loads(channel.recv_bytes())
        reply: dict[str, Any]
        try:
            reply = {"result": getattr(operations, name)(**arguments)}
        except UnknownFolders:
            reply = {"failure": "folders"}
        except (duckdb.OutOfMemoryException, MemoryError):
            reply = {"failure": "memory"}
        except (duckdb.InternalException, duckdb.FatalException):
            reply = {"failure": "broken"}
        except (Refusal, duckdb.Error) as error:
            shown = refusal(error) if isinstance(error, duckdb.Error) else error
            reply = {"code": shown.code, "error": str(shown), "fault": isinstance(shown, EngineFault)}
        except OSError as error:
            reply = {"code": "unavailable", "error": f"The results could not be stored: {error.strerror}."}
        except Exception as error:
            # Only the kind: the text may quote the caller's data.
            print(f"A query worker failed with {type(error).__name__}", file=sys.stderr)
            reply = {"failure": "broken"}
        channel.send_bytes(json.dumps(reply).encode())
        if name != "check" and me.memory_info().rss > _CACHE_BYTES:
            operations.keep_only(1)


def main() -> None:
    socket, scratch, engine = sys.argv[1:]
    landlock.only_write_below("results", "staging")
    threading.Thread(target=_die_with_parent, daemon=True).start()
    sys.setrecursionlimit(10_000)  # sqlglot needs some thirty frames for each level of nesting
    if engine == "duckdb":  # it imports these when it can, which would add a second to the first query
        sys.modules.update(dict.fromkeys(("numpy", "pandas", "pyarrow")))  # type: ignore[arg-type]
    try:
        serve(Connection(int(socket)), Path(scratch))
    except (EOFError, ConnectionError):
        os._exit(0)


if __name__ == "__main__":
    main()
