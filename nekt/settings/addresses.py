"""Addresses that hold a password, which people paste in without escaping it.

Parsed as it stands, `user:pa/ss@host` has the host `user`, and errors would quote parts of the password.
"""

import os
import re
from contextlib import suppress
from typing import Any
from urllib.parse import quote

import environ
from django.core.exceptions import ImproperlyConfigured

_HOST = r"(?:\[[\w:.%]+\]|[\w.%-]*)(?::\d*)?"
# Hosts, then perhaps a path, which may have options. Only an option's value can hold an @.
_LOCATION = re.compile(rf"{_HOST}(?:,{_HOST})*(?:/[^?#@]*(?:\?(?:\w+=[^#]*)?)?|\?\w+=[^#@]*)?")
# What follows this @ may be the location, and all before it a password that only looks like one with options.
_AMBIGUOUS = re.compile(r"\?\w+=[^&]*@[\w.%\[\]-]*(?::\d|/)")


def postgresql(url: str) -> dict[str, Any]:
    """An entry of Django's DATABASES."""
    with suppress(ValueError):
        config: dict[str, Any] = environ.Env.db_url_config(_escaped(url))
        if config["NAME"] or "service" in config.get("OPTIONS", {}):
            return config
    raise _malformed("DATABASE_URL", "postgresql://user:password@host:5432/name")


def smtp(url: str) -> dict[str, Any]:
    """Django's EMAIL_ settings."""
    with suppress(ValueError):
        config: dict[str, Any] = environ.Env.email_url_config(_escaped(url))
        if "@" not in url or config["EMAIL_HOST"]:
            return config
    raise _malformed("NEKT_EMAIL_URL", "smtp+tls://user:password@host:587")


def _unambiguous(location: str) -> str:
    if _AMBIGUOUS.search(location):
        raise ValueError("two readings")
    return location


def _escaped(url: str) -> str:
    """The credentials end at the first @ that has nothing but a location after it. Escapes in them stay."""
    scheme, _, rest = url.partition("://")
    if _LOCATION.fullmatch(rest):
        return f"{scheme}://{_unambiguous(rest)}"
    for at in re.finditer("@", rest):
        credentials, location = rest[: at.start()], rest[at.end() :]
        if _LOCATION.fullmatch(location):
            return f"{scheme}://{quote(os.fsencode(credentials), safe=':%')}@{_unambiguous(location)}"
    raise ValueError("no location")


def _malformed(name: str, example: str) -> ImproperlyConfigured:
    return ImproperlyConfigured(
        f"{name} must look like {example}. In a password or name, "
        "write @ as %40, / as %2F, ? as %3F, # as %23 and % as %25."
    )
