"""A Python script in a process that is forked from one with the libraries imported, which saves most of its start.

Nothing of the product is loaded before the fork, and Django has no settings yet. So the process reads its own
environment, and has its own streams, signals and exit status.
"""

import atexit
import gc
import multiprocessing
import os
import runpy
import subprocess
import sys

LIBRARIES = [
    "django.contrib.auth.hashers",
    "django.core.mail",
    "django.core.management",
    "django.core.wsgi",
    "django.db.backends.sqlite3.base",
    "django.db.migrations.executor",
    "django.template.backends.django",
    "django.views.generic",
    "duckdb",
    "environ",
    "filelock",
    "httpx2",
    "jwcrypto.jwt",
    "mcp.server.lowlevel",
    "oauthlib.openid",
    "psutil",
    "psycopg",
    "pydantic.type_adapter",
    "requests",
    "uvicorn",
    "yaml",
]
_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(LIBRARIES)


def _main(arguments, env, streams):
    gc.freeze()
    os.environ.clear()
    os.environ.update(env)
    modes = (os.O_RDONLY, *[os.O_WRONLY | os.O_CREAT | os.O_APPEND] * 2)
    for number, (path, mode) in enumerate(zip(streams, modes, strict=True)):
        os.dup2(os.open(path, mode, 0o600), number)
    sys.stdin, sys.argv = os.fdopen(0, closefd=False), arguments
    try:
        runpy.run_path(arguments[0], run_name="__main__")
    finally:
        atexit._run_exitfuncs()  # multiprocessing leaves without them


class Command:
    """The script and its arguments, with as much of `subprocess.Popen` as the tests use. Streams are files' paths."""

    def __init__(self, arguments, env, stdin=os.devnull, stdout=os.devnull, stderr=os.devnull):
        self.args = [str(argument) for argument in arguments]
        process = _context.Process(target=_main, args=[self.args, env, [stdin, stdout, stderr]])
        process.start()
        self._process, self.pid, self.terminate, self.kill = process, process.pid, process.terminate, process.kill

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode
