"""JSON-RPC batches, which revision 2025-03-26 has and the SDK has not.

A batch is no more than its messages, sent one after the other. Each takes the path of a message that came
alone, so that is where its token is checked, it is counted, and its audit row is written.
"""

import json
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any

from mcp_types import INVALID_REQUEST

from workspace.errors import Invalid, Limit, Refusal, Unauthenticated, failure

REVISION = "2025-03-26"
MAX_MESSAGES = 100
MAX_REPLY_BYTES = 16 * 2**20  # all replies are held in memory until the last is ready
_REFUSED = -32000  # of the codes that JSON-RPC leaves to servers

# Serves one message, and gives its encoded reply if it has one. Raises a refusal if it was not served.
Serve = Callable[[Any], Awaitable[bytes | None]]


@dataclass
class Outcome:
    replies: list[bytes] = field(default_factory=list)
    refusal: Refusal | None = None  # the first, if there was one and no request was served


def encode(message: object) -> bytes:
    """A lone surrogate stays the escape that it came as."""
    return json.dumps(message, ensure_ascii=False, separators=(",", ":")).encode(errors="backslashreplace")


def join(replies: list[bytes]) -> bytes:
    return b"[" + b",".join(replies) + b"]"


def error(refusal: Refusal, answers: object = None) -> bytes:
    """A JSON-RPC error for the request whose id is `answers`. Its data is the failure as tools report it."""
    code = INVALID_REQUEST if isinstance(refusal, Invalid) else _REFUSED
    detail = {"code": code, "message": str(refusal), "data": failure(refusal.code, str(refusal))}
    return encode({"jsonrpc": "2.0", "id": answers, "error": detail})


def objection(messages: list[Any], revision: str) -> Refusal | None:
    """Why none of the batch may run."""
    if revision != REVISION:
        return Invalid(f"Only revision {REVISION} has batches. Send one message at a time.")
    if not messages:
        return Invalid("The batch is empty.")
    if len(messages) > MAX_MESSAGES:
        return Limit(f"A batch holds up to {MAX_MESSAGES} messages.")
    if any(isinstance(message, dict) and message.get("method") == "initialize" for message in messages):
        return Invalid("initialize must not be part of a batch.")
    return None


def request_id(message: Any) -> str | int | None:
    """None for a notification, a response, or what is no message at all."""
    if isinstance(message, dict) and "method" in message and type(message.get("id")) in (str, int):
        return message["id"]
    return None


async def run(messages: list[Any], serve: Serve) -> Outcome:
    """A request that is refused gets an error in its place, so that the client can tell which of them ran."""
    replies: list[bytes] = []
    refusals: list[Refusal] = []
    any_served = False
    for message in messages:
        its_id = request_id(message)
        try:
            if refusals and isinstance(refusals[-1], Unauthenticated):
                raise refusals[-1]  # a stranger's batch is worth one look-up, not a hundred
            if its_id is not None and sum(map(len, replies)) > MAX_REPLY_BYTES:
                raise Limit(f"The batch's replies are over {MAX_REPLY_BYTES >> 20} MB, so this request was not run.")
            if reply := await serve(message):
                replies.append(reply)
                any_served = True
        except Refusal as refusal:
            refusals.append(refusal)
            if its_id is not None:
                replies.append(error(refusal, its_id))
    return Outcome(replies, refusals[0] if refusals and not any_served else None)
