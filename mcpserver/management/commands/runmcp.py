import asyncio
import os
import signal
import socket
import sys
from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.db import connection

from mcpserver.setup import snippets
from workspace import access
from workspace.access import Principal
from workspace.actions import links
from workspace.errors import Invalid
from workspace.management.base import WorkspaceCommand


class Command(WorkspaceCommand):
    help = "Serve the pages, OAuth, REST and /mcp on one port, and run pipelines."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--host", default="127.0.0.1")
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--workers", type=int, default=1, help="how many server processes")
        parser.add_argument("--demo", action="store_true", help="fill an empty workspace with a small company")
        parser.add_argument("--stdio", action="store_true", help="speak MCP on stdio, as the token in NEKT_TOKEN")

    def run(self, actor: Principal, **options: Any) -> None:
        # uvicorn raises the signal again once it has finished its requests. That is a clean stop.
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
        if options["stdio"]:
            return self._stdio()
        host, port, workers = options["host"], options["port"], options["workers"]
        if not 0 < port < 65536 or workers < 1:
            raise Invalid("--port must be between 1 and 65535, and --workers at least 1.")
        _require_free(host, port)
        (settings.NEKT_DATA_DIR / "address").write_text(settings.NEKT_BASE_URL)
        self.stdout.write(
            f"Pages:  {settings.NEKT_BASE_URL}/\nMCP:    {access.mcp_url()}\nData:   {settings.NEKT_DATA_DIR}"
        )
        if options["demo"]:
            self._demo(actor)
        if link := links.setup_link():
            self.stdout.write(
                f"\nThe workspace has no owner yet. Open this link, which works once, to become it:\n{link}"
            )
        self.stdout.flush()
        connection.close()

        import uvicorn

        uvicorn.run(
            settings.ASGI_APPLICATION.replace(".application", ":application"),
            host=host,
            port=port,
            workers=workers,
            log_config=None,
            access_log=False,  # addresses hold invitation links and OAuth codes
            server_header=False,
            ws="none",
            timeout_keep_alive=75,
            timeout_graceful_shutdown=settings.NEKT_QUERY_SECONDS + 5,
        )

    def _stdio(self) -> None:
        from mcpserver import stdio

        if not (secret := os.environ.get("NEKT_TOKEN", "").strip()):
            raise Invalid("--stdio needs a token in NEKT_TOKEN. Make one with createtoken.")
        access.authenticate(secret)
        asyncio.run(stdio.serve(secret))

    def _demo(self, actor: Principal) -> None:
        from workspace import demo

        if not demo.is_empty():
            return self.stdout.write("\nThe workspace is not empty, so --demo leaves it as it is.")
        made = demo.create(actor)
        self.stdout.write(f"\nSign in as {demo.OWNER} with the password {made.password}")
        self.stdout.write(f"The same password opens {', '.join(demo.OTHERS)}. It is shown only this once.")
        self.stdout.write(f"\nA token of {demo.ANALYST}: {made.token}")
        for snippet in snippets(made.token):
            if snippet.client in ("Claude Code", "Cursor"):
                self.stdout.write(f"\n{snippet.client}, in {snippet.where}:\n{snippet.text}")


def _require_free(host: str, port: int) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (")[0]
        raise Invalid(f"Cannot listen on {host}:{port}: {cause}. Choose another --host or --port.") from None
