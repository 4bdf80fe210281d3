"""Page tokens of query results. Access is checked again for every page."""

import hashlib
import time
from collections.abc import Sequence
from typing import Any

from django.conf import settings
from django.core import signing

from workspace import access
from workspace.access import Principal
from workspace.errors import Invalid, NotFound
from workspace.lakehouse.engine import pages
from workspace.lakehouse.engine.jobs import Label, Paging
from workspace.models import Table, lake

from .calls import current_call

_BAD_TOKEN = "page_token is not valid. Pass the next_page_token of an earlier reply, unchanged."


def _signer() -> signing.Signer:
    return signing.Signer(salt="query-page")


def _everything(principal: Principal) -> str:
    """A listing names all that the principal reaches, so any change to that ends its paging."""
    reached = sorted(access.readable_folders(principal)), [layer.pk for layer in access.layers(principal)]
    return hashlib.sha256(repr((reached, sorted(access.cuts(principal).items()))).encode()).hexdigest()


def limits(principal: Principal, tables: list[Table], lists_everything: bool) -> Paging:
    return {
        "reply_rows": settings.NEKT_REPLY_ROWS,
        "reply_bytes": settings.NEKT_REPLY_BYTES,
        "total_rows": settings.NEKT_PAGING_ROWS,
        "label": {
            "caller": principal.identity,
            "sql": current_call().sql,
            "tables": [(table.pk, table.full_name) for table in tables],
            "rules": [(table.pk, rule) for table in tables if (rule := access.rule_of(principal, table))],
            "everything": _everything(principal) if lists_everything else None,
        },
    }


def resume(principal: Principal, page_token: str) -> tuple[pages.Page, list[str]]:
    """A later page, and the names of the tables that its query read through a restriction."""
    try:
        name, offset = _signer().unsign(page_token).split(".")
    except (signing.BadSignature, UnicodeError):
        raise Invalid(_BAD_TOKEN) from None
    label, page = pages.read(lake().root / "results", name, int(offset))
    if label["caller"] != principal.identity:
        raise Invalid(_BAD_TOKEN)
    return page, recheck(principal, label)


def recheck(principal: Principal, label: Label) -> list[str]:
    """Refuse a stored page that its caller could not get now. Returns the tables read through a restriction."""
    read = dict(label["tables"])
    current_call().sql = label["sql"]  # what was read, whatever came with the token
    current_call().touch(read.values())
    reached = access.tables(principal).defer("columns").in_bulk(read)
    if lost := [name for pk, name in read.items() if pk not in reached]:
        raise NotFound(f"Table not found: {', '.join(lost)}.")
    rules = dict(label.get("rules", []))
    if changed := [name for pk, name in read.items() if access.rule_of(principal, reached[pk]) != rules.get(pk, "")]:
        raise NotFound(f"What you may see of {', '.join(changed)} has changed. Run the query again.")
    if label["everything"] and label["everything"] != _everything(principal):
        raise NotFound("The list of tables has changed. Run the query again.")
    return [read[pk] for pk in rules]


def later_page(principal: Principal, page_token: str) -> pages.Page:
    return resume(principal, page_token)[0]


def reply(page: pages.Page, started: float, restricted: Sequence[str] = ()) -> dict[str, Any]:
    shown: dict[str, Any] = {"status": "succeeded", **page}
    if restricted:
        shown["restricted"] = list(restricted)
    if following := shown.pop("next", None):
        shown["next_page_token"] = _signer().sign(f"{following[0]}.{following[1]}")
    shown["row_count"] = len(page["data"])
    shown["data_truncated"] = bool(following or "notice" in page)
    shown["execution_time_ms"] = round((time.monotonic() - started) * 1000)
    return shown
