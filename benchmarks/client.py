"""A thin MCP client, so that the figures are the servers' own and not a client library's."""

import asyncio
import json
import time
from typing import Any

MODERN, LEGACY = "2026-07-28", "2025-06-18"


class Caller:
    def __init__(self, port: int, tool: str, argument: str, secret: str = "", version: str = LEGACY) -> None:
        self._port, self._tool, self._argument, self._version = port, tool, argument, version
        self._streams: Any = None
        self._head = (
            f"POST /mcp HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\nContent-Type: application/json\r\n"
            f"Accept: application/json, text/event-stream\r\nAuthorization: Bearer {secret}\r\n"
            f"MCP-Protocol-Version: {version}\r\nMcp-Method: tools/call\r\nMcp-Name: {tool}\r\n"
        )

    async def _exchange(self, body: bytes) -> bytes:
        self._streams = self._streams or await asyncio.open_connection("127.0.0.1", self._port)
        reader, writer = self._streams
        writer.write(f"{self._head}Content-Length: {len(body)}\r\n\r\n".encode() + body)
        head = (await reader.readuntil(b"\r\n\r\n")).lower()
        if b"content-length:" in head:
            return await reader.readexactly(int(head.split(b"content-length:")[1].split()[0]))
        reply = b""
        while size := int(await reader.readline(), 16):
            reply += (await reader.readexactly(size + 2))[:-2]
        await reader.readline()
        return reply

    async def query(self, sql: str, **more: str) -> tuple[float, dict[str, Any]]:
        """The seconds that the call took, and its result."""
        params: dict[str, Any] = {"name": self._tool, "arguments": {self._argument: sql, **more}}
        if self._version == MODERN:
            meta = {"protocolVersion": MODERN, "clientCapabilities": {}}
            params["_meta"] = {f"io.modelcontextprotocol/{key}": value for key, value in meta.items()}
        body = json.dumps({"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": params}).encode()
        started = time.perf_counter()
        reply = await self._exchange(body)
        seconds = time.perf_counter() - started
        result = json.loads(reply[reply.index(b"{") :]).get("result")
        if not result or result.get("isError"):
            raise RuntimeError(f"The call failed: {reply[:500]!r}")
        return seconds, json.loads(result["content"][0]["text"])

    def close(self) -> None:
        if self._streams:
            self._streams[1].close()
        self._streams = None
