"""A small result whole, for a page that shows it at once, though it takes several replies."""

from functools import partial
from typing import Any

from workspace.access import Principal

from .metering import metered
from .sql import execute

_MOST_REPLIES = 25


def gathered(principal: Principal, sql: str) -> dict[str, Any]:
    """As `execute`, and metered. It has a `next_page_token` only if even so many replies did not hold it all."""
    result = metered(principal, partial(execute, principal, sql, "duckdb"))
    for _ in range(_MOST_REPLIES - 1):
        if not result.get("next_page_token"):
            break
        more = metered(principal, partial(execute, principal, sql, "duckdb", result["next_page_token"]))
        result |= {"data": result["data"] + more["data"], "next_page_token": more.get("next_page_token")}
    return result
