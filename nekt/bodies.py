"""Takes in a request's body in the event loop, so that a slow sender holds no thread and no slot."""

import asyncio
import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from tempfile import SpooledTemporaryFile
from typing import IO

from django.conf import settings
from starlette.requests import ClientDisconnect
from starlette.types import Message, Receive

from workspace.errors import Invalid, Unavailable
from workspace.lakehouse import space

IN_MEMORY = 2**16
STALL_SECONDS = 120
_CHUNK = 2**20
_NO_ROOM = "The data folder's disk has no room for this upload. Nothing was changed."


class Body:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._left = 0

    async def take(self, receive: Receive, length: int) -> None:
        """Raises a refusal, or `ClientDisconnect`."""
        # It is on the disk twice, until the view has made its own copy.
        if length > IN_MEMORY and 2 * length > space.disk(settings.FILE_UPLOAD_TEMP_DIR).spare:
            raise Unavailable(_NO_ROOM)
        more = length > 0
        while more:
            message = await _next(receive)
            await self._write(message.get("body", b""))
            more = message.get("more_body", False)
        self._file.seek(0)

    async def _write(self, data: bytes) -> None:
        self._left += len(data)
        if self._left <= IN_MEMORY:
            self._file.write(data)
            return
        try:
            await asyncio.to_thread(self._store, data)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise Unavailable(_NO_ROOM) from None
            raise

    def _store(self, data: bytes) -> None:
        self._file.write(data)
        self._file.flush()

    async def replay(self) -> Message:
        """An ASGI `receive`. The file goes with its last byte, so its room is free before a load needs it."""
        data = await asyncio.to_thread(self._file.read, _CHUNK) if self._left else b""
        self._left -= len(data)
        if not self._left:
            await asyncio.to_thread(self._file.close)
        return {"type": "http.request", "body": data, "more_body": self._left > 0}


@contextmanager
def spooled() -> Iterator[Body]:
    """The file has no name, so a crash leaves nothing behind."""
    file = SpooledTemporaryFile(IN_MEMORY, dir=str(settings.FILE_UPLOAD_TEMP_DIR))  # noqa: SIM115
    try:
        yield Body(file)
    finally:
        with suppress(OSError):  # closing writes what a full disk has refused once already
            file.close()


async def nothing() -> Message:
    """The `receive` of a request whose body is not to be read."""
    return {"type": "http.request"}


async def _next(receive: Receive) -> Message:
    try:
        async with asyncio.timeout(STALL_SECONDS):
            message = await receive()
    except TimeoutError:
        raise Invalid(f"Nothing more of the upload came for {STALL_SECONDS} seconds. Send it again.") from None
    if message["type"] == "http.disconnect":
        raise ClientDisconnect
    return message
