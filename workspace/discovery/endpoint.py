"""One request to the model's endpoint, over the OpenAI chat completions protocol. Needs the `llm` extra."""

from typing import Any
from urllib.parse import urlsplit

import openai
from django.conf import settings

import workspace
from workspace.errors import Unavailable

_PATH = "/chat/completions"


class _Client(openai.AsyncOpenAI):
    @property
    def default_headers(self) -> dict[str, Any]:
        """The SDK's own list takes in OPENAI_ORG_ID, OPENAI_PROJECT_ID and OPENAI_CUSTOM_HEADERS.

        Those are set for other programs and other endpoints, and may hold their keys.
        """
        return {
            "Accept": "application/json",
            "Content-Type": "application/json",
            "User-Agent": f"nekt/{workspace.__version__}",
            "Authorization": f"Bearer {self.api_key}",
        }


def _url() -> str:
    """The SDK would append the path to the end of the base URL's query string."""
    base = urlsplit(settings.NEKT_LLM_BASE_URL)
    return base._replace(path=base.path.rstrip("/").removesuffix(_PATH) + _PATH, fragment="").geturl()


def _text(content: Any) -> str:
    """Content is text, or a list of parts. Parts of other types, such as `thinking`, are not the answer."""
    if isinstance(content, list):
        return "".join(part if isinstance(part, str) else _part_text(part) for part in content)
    return content or ""


def _part_text(part: dict[str, Any]) -> str:
    return part["text"] if part.get("type", "text") in ("text", "output_text") else ""


async def complete(messages: list[dict[str, str]]) -> str:
    """The reply's text. The endpoint's own error text is not passed on: it may quote the key."""
    url, body = _url(), {"model": settings.NEKT_LLM_MODEL, "messages": messages}
    try:
        # An explicit key and address, or the SDK would take OPENAI_API_KEY and OPENAI_BASE_URL.
        async with _Client(base_url=url, api_key=settings.NEKT_LLM_API_KEY or "none", max_retries=2) as client:
            completion: Any = await client.post(url, body=body, cast_to=object)
        if not completion["choices"]:
            return ""
        choice = completion["choices"][0]
        if choice.get("finish_reason") == "length":
            raise Unavailable("The model's reply was cut off at its length limit.")
        return _text(choice["message"].get("content")).encode(errors="ignore").decode()
    except openai.RateLimitError:
        raise Unavailable("The model's endpoint is limiting requests (HTTP 429).") from None
    except openai.APIStatusError as error:
        raise Unavailable(f"The model's endpoint answered HTTP {error.status_code}.") from None
    except openai.APIConnectionError:
        raise Unavailable("The model's endpoint (NEKT_LLM_BASE_URL) could not be reached.") from None
    except (openai.APIError, AttributeError, LookupError, TypeError, ValueError):
        raise Unavailable("The model's endpoint did not answer with a chat completion.") from None
