"""The queries that a person has run in the console, read from their own rows of the activity log."""

from datetime import datetime
from typing import NamedTuple

from workspace import access
from workspace.access import Principal
from workspace.models import Event, abridging

from .search import containing

ACTION = "execute_sql"
MOST_ENTRIES = 50
_MOST_READ = 300  # each run of a query, and each sort, is a row with the same SQL


class Entry(NamedTuple):
    sql: str
    dialect: str
    at: datetime
    outcome: str

    @property
    def is_cut(self) -> bool:
        """The log kept only a part of it."""
        return abridging.is_cut(self.sql) or "\n[cut from " in self.sql


def of(principal: Principal, text: str = "") -> list[Entry]:
    """Each text once, the newest first. Errors are left out: they can quote rows that are out of reach by now."""
    events = access.events(principal).filter(user=principal.user, via="web", action=ACTION).exclude(sql="")
    for word in text.split()[:20]:
        events = events.filter(containing(word, "sql"))
    entries: dict[str, Entry] = {}
    runs = events.filter(kind=Event.Kind.CALL).exclude(detail__has_key="page")
    for sql, detail, at, outcome in runs.values_list("sql", "detail", "at", "outcome")[:_MOST_READ]:
        entries.setdefault(sql, Entry(sql, detail.get("dialect", ""), at, outcome))
    return list(entries.values())[:MOST_ENTRIES]
