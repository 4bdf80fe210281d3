"""Run inside the image by scripts/check-image, with the image's health check as a JSON list."""

import json
import os
import re
import subprocess
import sys
import time

import httpx2


def is_healthy():
    return subprocess.run(json.loads(sys.argv[1]), capture_output=True).returncode == 0


def call(token, tool, **arguments):
    body = {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": {"name": tool, "arguments": arguments}}
    reply = httpx2.post("http://127.0.0.1:8000/mcp", json=body, headers={"Authorization": f"Bearer {token}"}, timeout=60, trust_env=False)  # fmt: skip
    return reply.json()["result"]["structuredContent"]


assert os.getuid() != 0, "the image runs as root"
assert not is_healthy(), "port 8000 is taken, or the health check passes without a server"
with subprocess.Popen(["nekt", "runmcp", "--demo"], stdout=subprocess.PIPE, text=True) as server:
    try:
        token = next(found[0] for line in server.stdout if (found := re.search(r"nekt_\w{48}", line)))
        deadline = time.monotonic() + 120
        while not is_healthy():
            assert server.poll() is None and time.monotonic() < deadline, "the server never became healthy"
            time.sleep(0.5)
        assert call(token, "execute_sql", sql_query="select count(*) from trusted.customer_orders")["data"] == [[200]]
        assert call(token, "execute_sql", sql_query="from raw.salaries")["code"] == "not_found"
        assert "raw.customers" in call(token, "get_relevant_tables_ddl", question="Where do customers live?")["tables"]
        subprocess.run(["nekt", "doctor"])  # to read: whether notebooks work depends on the host
    finally:
        server.terminate()
assert server.returncode == 0
print(f"The demo answered inside the image, as user {os.getuid()}.")
