"""A query worker: `python -m workspace.lakehouse.engine.worker SOCKET SCRATCH ENGINE`, run in the lake's root."""

import gc
import sys
import time
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from .. import launcher
from . import landlock
from .jobs import ENGINE_FAILED

_CACHE_BYTES = 512 * 2**20  # past this, a worker drops what it keeps warm for other callers


def serve(channel: Connection, scratch: Path) -> None:
    # Imported after Landlock is on, because it binds only the threads that start later.
    import duckdb
    import psutil

    from workspace.errors import EngineFault, Invalid, Unavailable

    from .operations import Operations, refusal

    operations, me = Operations(scratch), psutil.Process()
    weighed_at = 0.0

    def answer(request: launcher.Request[Operations, Any], progress: launcher.Progress) -> object:
        nonlocal weighed_at
        if time.monotonic() > weighed_at + launcher.TICK:
            weighed_at = time.monotonic()
            if me.memory_info().rss > _CACHE_BYTES:
                operations.keep_only(1)
        try:
            return request.answer(operations)
        except duckdb.OutOfMemoryException:
            raise MemoryError from None
        except (duckdb.InternalException, duckdb.FatalException):
            raise EngineFault(Invalid(ENGINE_FAILED)) from None
        except duckdb.Error as error:
            raise refusal(error) from None
        except OSError as error:
            raise Unavailable(f"The results could not be stored: {error.strerror}.") from None

    gc.freeze()  # what was imported stays, so collections need not look at it
    launcher.serve(answer, channel)


def main() -> None:
    socket, scratch, engine = sys.argv[1:]
    landlock.only_write_below("results", "staging")
    sys.setrecursionlimit(10_000)  # sqlglot needs some thirty frames for each level of nesting
    if engine == "duckdb":  # it imports these when it can, which would add a second to the first query
        sys.modules.update(dict.fromkeys(("numpy", "pandas", "pyarrow")))  # type: ignore[arg-type]
    serve(Connection(int(socket)), Path(scratch))


if __name__ == "__main__":
    main()
