"""One conversation with the configured language model, over the OpenAI chat completions protocol."""

import asyncio
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from django.conf import settings

from workspace.errors import Canceled, Unavailable

_FENCE = re.compile(r"```(?:[\w-]*[ \t]*\r?\n|sql\s)?(.*?)(?:```|\Z)", re.DOTALL | re.IGNORECASE)
_THOUGHT = re.compile(r"<think>.*?(?:</think>|\Z)", re.DOTALL)


def is_configured() -> bool:
    return bool(settings.NEKT_LLM_BASE_URL)


def sql_in(reply: str) -> str:
    """The last fenced block of a reply, or all of it if there is none."""
    reply = _THOUGHT.sub("", reply)
    return (_FENCE.findall(reply) or [reply])[-1].strip().rstrip(";").strip()


class Conversation:
    """All its turns together get NEKT_LLM_SECONDS."""

    def __init__(self, instructions: str, cancel: threading.Event) -> None:
        self._cancel = cancel
        self._messages: list[Any] = [{"role": "system", "content": instructions}]
        self._deadline = time.monotonic() + settings.NEKT_LLM_SECONDS

    def say(self, text: str) -> str:
        """The model's reply, which may be empty. Raises Unavailable if there is none."""
        self._messages.append({"role": "user", "content": text})
        with ThreadPoolExecutor(1) as thread:
            reply = thread.submit(asyncio.run, self._supervised()).result()
        self._messages.append({"role": "assistant", "content": reply or "(empty)"})
        return reply

    def retract(self) -> None:
        """Leave the last reply out of later turns."""
        self._messages[-1] = {"role": "assistant", "content": "(a refused query)"}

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
            import openai
        except ImportError:
            raise Unavailable("A model is configured, but nekt-workspace[llm] is not installed.") from None

        # An explicit key, or the client would send this machine's OPENAI_API_KEY to the endpoint.
        client = openai.AsyncOpenAI(
            base_url=settings.NEKT_LLM_BASE_URL, api_key=settings.NEKT_LLM_API_KEY or "none", max_retries=2
        )
        # The endpoint's own error text is not passed on: it may quote the key.
        try:
            async with client:
                completion = await client.chat.completions.create(
                    model=settings.NEKT_LLM_MODEL, messages=self._messages
                )
            reply = completion.choices[0].message.content if completion.choices else ""
            if completion.choices and completion.choices[0].finish_reason == "length":
                raise Unavailable("The model's reply was cut off at its length limit.")
            return (reply or "").encode(errors="ignore").decode()
        except openai.RateLimitError:
            raise Unavailable("The model's endpoint is limiting requests (HTTP 429).") from None
        except openai.APIStatusError as error:
            raise Unavailable(f"The model's endpoint answered HTTP {error.status_code}.") from None
        except openai.APIConnectionError:
            raise Unavailable("The model's endpoint (NEKT_LLM_BASE_URL) could not be reached.") from None
        except (openai.APIError, AttributeError, LookupError, TypeError, ValueError):
            raise Unavailable("The model's endpoint did not answer with a chat completion.") from None
