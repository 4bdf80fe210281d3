"""Profiles, and the optional language model."""

from urllib.parse import urlsplit

from django.core.exceptions import ImproperlyConfigured

from .environment import number, text

NEKT_PROFILE_MB = number("NEKT_PROFILE_MB", 512)
NEKT_LLM_BASE_URL = text("NEKT_LLM_BASE_URL")
NEKT_LLM_MODEL = text("NEKT_LLM_MODEL")
NEKT_LLM_API_KEY = text("NEKT_LLM_API_KEY")
NEKT_LLM_SECONDS = number("NEKT_LLM_SECONDS", 45)  # for one generate_sql call, repairs included
NEKT_LLM_VALUES = number("NEKT_LLM_VALUES", 25, minimum=0)  # a column with more values has none sent
# With the reply, the default fits a window of 4,096 tokens.
NEKT_LLM_PROMPT_BYTES = number("NEKT_LLM_PROMPT_BYTES", 8000, minimum=2000)


def _is_address(text: str) -> bool:
    try:
        url = urlsplit(text)
        return url.scheme in ("http", "https") and bool(url.hostname) and url.port != 0 and text.isprintable()
    except ValueError:
        return False


if bool(NEKT_LLM_BASE_URL) != bool(NEKT_LLM_MODEL):
    raise ImproperlyConfigured("Set both NEKT_LLM_BASE_URL and NEKT_LLM_MODEL, or neither.")
if NEKT_LLM_BASE_URL and not _is_address(NEKT_LLM_BASE_URL):
    raise ImproperlyConfigured("NEKT_LLM_BASE_URL must look like http://localhost:11434/v1.")
