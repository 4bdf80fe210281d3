"""The optional language model."""

from django.core.exceptions import ImproperlyConfigured

from .environment import number, text

NEKT_LLM_BASE_URL = text("NEKT_LLM_BASE_URL")
NEKT_LLM_MODEL = text("NEKT_LLM_MODEL")
NEKT_LLM_API_KEY = text("NEKT_LLM_API_KEY")
NEKT_LLM_SECONDS = number("NEKT_LLM_SECONDS", 45)  # for one generate_sql call, repairs included
NEKT_LLM_VALUES = number("NEKT_LLM_VALUES", 25, minimum=0)  # a column with more values has none sent

if bool(NEKT_LLM_BASE_URL) != bool(NEKT_LLM_MODEL):
    raise ImproperlyConfigured("Set both NEKT_LLM_BASE_URL and NEKT_LLM_MODEL, or neither.")
if NEKT_LLM_BASE_URL and not NEKT_LLM_BASE_URL.startswith(("http://", "https://")):
    raise ImproperlyConfigured("NEKT_LLM_BASE_URL must look like http://localhost:11434/v1.")
