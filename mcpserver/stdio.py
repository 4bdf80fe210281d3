"""MCP over standard input and output, as one token that is checked on every call."""

import asyncio
import json
from functools import partial
from typing import Any

import anyio
import mcp_types as types
from mcp.server.stdio import stdio_server
from mcp.shared.message import ServerMessageMetadata, SessionMessage
from pydantic import RootModel, ValidationError

from workspace.errors import Invalid

from . import batches, server, services


def _batch_in(item: SessionMessage | Exception) -> list[Any] | None:
    """The SDK reports a line that holds an array as an error, which carries the array."""
    if isinstance(item, ValidationError):
        detail = item.errors()[0]
        if len(detail["loc"]) <= 1 and isinstance(detail["input"], list):
            return detail["input"]
    return None


class _Relay:
    """Stands between the SDK's transport and its server. It takes batches apart, and passes all else on."""

    def __init__(self, to_server: Any, to_client: Any) -> None:
        self._to_server, self._to_client = to_server, to_client
        self._revision = batches.REVISION  # until the client names its own
        self._awaited: dict[types.RequestId, asyncio.Future[bytes | None]] = {}
        self._canceled: dict[int, set[object]] = {}  # for each running batch, the ids canceled since it came

    async def inward(self, from_client: Any) -> None:
        async with self._to_server, anyio.create_task_group() as tasks:
            async for item in from_client:
                if (messages := _batch_in(item)) is not None:
                    # Apart, so that a cancel can still be read.
                    self._canceled[id(messages)] = set()
                    tasks.start_soon(self._serve_batch, messages)
                else:
                    self._note_revision(item)
                    self._note_cancel(item)
                    await self._to_server.send(item)
            tasks.cancel_scope.cancel()

    async def outward(self, from_server: Any) -> None:
        async with self._to_client, from_server:
            async for item in from_server:
                is_reply = isinstance(item.message, types.JSONRPCResponse | types.JSONRPCError)
                if is_reply and item.message.id in self._awaited:
                    reply = item.message.model_dump_json(by_alias=True, exclude_unset=True)
                    self._settle(item.message.id, reply.encode())
                else:
                    await self._to_client.send(item)

    def _note_revision(self, item: SessionMessage | Exception) -> None:
        if isinstance(item, SessionMessage) and isinstance(item.message, types.JSONRPCRequest):
            params = item.message.params or {}
            meta = params.get("_meta")
            if item.message.method == "initialize":
                self._revision = str(params.get("protocolVersion"))
            elif isinstance(meta, dict):
                self._revision = str(meta.get(types.PROTOCOL_VERSION_META_KEY, self._revision))

    def _note_cancel(self, item: SessionMessage | Exception) -> None:
        """The server can cancel only what it has been sent."""
        if isinstance(item, SessionMessage) and isinstance(item.message, types.JSONRPCNotification):
            request_id = (item.message.params or {}).get("requestId")
            if item.message.method == "notifications/cancelled" and type(request_id) in (str, int):
                for canceled in self._canceled.values():
                    canceled.add(request_id)

    def _settle(self, request_id: types.RequestId, reply: bytes | None) -> None:
        waiting = self._awaited.pop(request_id, None)
        if waiting and not waiting.done():
            waiting.set_result(reply)

    async def _serve_batch(self, messages: list[Any]) -> None:
        if objection := batches.objection(messages, self._revision):
            await self._write(batches.error(objection))
        elif replies := (await batches.run(messages, partial(self._serve, self._canceled[id(messages)]))).replies:
            await self._write(batches.join(replies))
        del self._canceled[id(messages)]

    async def _serve(self, canceled: set[object], raw: Any) -> bytes | None:
        if batches.request_id(raw) in canceled:
            return None
        try:
            message = types.jsonrpc_message_adapter.validate_python(raw, by_name=False)
            if "id" in raw and "method" in raw:  # with a bad id, a request would pass for a notification
                types.JSONRPCRequest.model_validate(raw)
        except ValidationError:
            return batches.error(Invalid("That is not a JSON-RPC message."), batches.request_id(raw))
        if not isinstance(message, types.JSONRPCRequest):
            await self._to_server.send(SessionMessage(message))
            return None
        request_id = message.id
        if request_id in self._awaited:
            raise Invalid("A request with this id is still running.")

        async def unanswered() -> None:
            self._settle(request_id, None)

        reply = self._awaited[request_id] = asyncio.get_running_loop().create_future()
        await self._to_server.send(SessionMessage(message, ServerMessageMetadata(on_request_unanswered=unanswered)))
        return await reply

    async def _write(self, line: bytes) -> None:
        """The transport writes any pydantic model as one line."""
        model: Any = RootModel[Any](json.loads(line))
        await self._to_client.send(SessionMessage(model))


async def serve(secret: str) -> None:
    mcp = server.build(lambda context: server.Caller(secret, None))
    to_server, incoming = anyio.create_memory_object_stream[SessionMessage | Exception]()
    outgoing, from_server = anyio.create_memory_object_stream[SessionMessage]()
    with services.running():
        async with stdio_server() as (from_client, to_client), anyio.create_task_group() as tasks:
            relay = _Relay(to_server, to_client)
            tasks.start_soon(relay.inward, from_client)
            tasks.start_soon(relay.outward, from_server)
            await mcp.run(incoming, outgoing, mcp.create_initialization_options())
