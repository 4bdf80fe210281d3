"""One conversation with the configured language model, within its budgets of time and size."""

import asyncio
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, cycle

from django.conf import settings

from workspace.errors import Canceled, Unavailable

from .reasoning import answer_in

_FENCE = re.compile(r"```(?:[\w-]*[ \t]*\r?\n|sql\s)?(.*?)(?:```|\Z)", re.DOTALL | re.IGNORECASE)
_RETRACTED = "(a refused query)"


def is_configured() -> bool:
    return bool(settings.NEKT_LLM_BASE_URL)


def sql_in(reply: str) -> str:
    """The last fenced block of a reply, or all of it if there is none."""
    reply = answer_in(reply)
    return (_FENCE.findall(reply) or [reply])[-1].strip().rstrip(";").strip()


def _excess(texts: list[str]) -> int:
    return sum(len(text.encode()) for text in texts) - settings.NEKT_LLM_PROMPT_BYTES


class Conversation:
    """All its turns together get NEKT_LLM_SECONDS, and no request holds more than NEKT_LLM_PROMPT_BYTES."""

    def __init__(self, instructions: str, cancel: threading.Event) -> None:
        self._cancel = cancel
        self._texts = [instructions]  # and then ours and the model's, by turns
        self._deadline = time.monotonic() + settings.NEKT_LLM_SECONDS

    def say(self, text: str) -> str:
        """The model's reply without its reasoning, which may be empty. Raises Unavailable if there is none."""
        self._texts.append(text)
        self._fit()
        with ThreadPoolExecutor(1) as thread:
            reply = answer_in(thread.submit(asyncio.run, self._supervised()).result())
        self._texts.append(reply or "(empty)")
        return reply

    def retract(self) -> None:
        """Leave the last reply out of later turns."""
        self._texts[-1] = _RETRACTED

    def _fit(self) -> None:
        """A server whose window overflows drops part of the prompt and says nothing, so we choose what goes.

        The instructions and the opening message stay whole. Earlier turns go first, then the model's last
        reply, then the end of our answer to it.
        """
        opening, later = self._texts[:2], self._texts[2:]
        if later and _excess(opening + later) > 0:
            reply, answer = later[-2:]
            if _excess([*opening, reply, answer]) > 0:
                reply = min(reply, _RETRACTED, key=lambda text: len(text.encode()))
            room = -_excess([*opening, reply])
            self._texts = [*opening, reply, answer.encode()[: max(room, 1)].decode(errors="ignore")]
        if _excess(self._texts) > 0:
            raise Unavailable(
                "The question and its tables do not fit in the model's prompt of "
                f"{settings.NEKT_LLM_PROMPT_BYTES:,} bytes (NEKT_LLM_PROMPT_BYTES)."
            )

    async def _supervised(self) -> str:
        """The client's own time-out is per read, which a trickling server never meets."""
        task = asyncio.create_task(self._complete())
        while not task.done():
            if self._cancel.is_set():
                raise Canceled("The call was canceled.")
            if time.monotonic() > self._deadline:
                raise Unavailable(f"The model did not answer in {settings.NEKT_LLM_SECONDS} s (NEKT_LLM_SECONDS).")
            await asyncio.wait([task], timeout=0.1)
        return task.result()

    async def _complete(self) -> str:
        try:
            from . import endpoint
        except ImportError:
            raise Unavailable("A model is configured, but nekt-workspace[llm] is not installed.") from None
        roles = chain(["system"], cycle(["user", "assistant"]))
        return await endpoint.complete(
            [{"role": role, "content": text} for role, text in zip(roles, self._texts, strict=False)]
        )
