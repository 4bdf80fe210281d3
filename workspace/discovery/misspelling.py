"""Tells whether a query that found rows may still have misspelt a value, with no parsing and no worker."""

import re
from functools import lru_cache

from workspace import access
from workspace.access import Principal
from workspace.errors import Refusal
from workspace.lakehouse import names
from workspace.lakehouse.profiles import spelling
from workspace.lakehouse.profiles.stored import Match
from workspace.queries import profiles

_MOST_TEXTS = 20
# With what shows that the text is not compared with a bare column, letter for letter.
_LITERAL = re.compile(r"(?P<loose>\)\s*=\s*|ILIKE\s+)?'(?P<text>(?:[^']|'')*)'", re.IGNORECASE)
_LETTER = re.compile(r"[^\W\d_]")


def _texts(sql: str) -> list[str]:
    found = dict.fromkeys(match["text"].replace("''", "'") for match in _LITERAL.finditer(sql) if not match["loose"])
    plain = [text for text in found if len(text) <= spelling.LONGEST_VALUE and "%" not in text and _LETTER.search(text)]
    return plain[:_MOST_TEXTS]


@lru_cache(maxsize=2000)
def _matches(profile_name: str, text: str) -> list[Match]:
    profile = profiles.load(profile_name)
    if profile is None:
        return []
    found = profile.matches(spelling.number(spelling.key(text)))
    return [match for match in found if profile.columns[match.column].is_complete]


def _is_near_miss(text: str, found: list[Match]) -> bool:
    """A column has the text in another spelling only, or none has it and one has it as a part."""
    exact = {match.column for match in found if match.text == text}
    if exact:
        return any(not match.is_part and match.column not in exact for match in found)
    return bool(found)


def is_likely(principal: Principal, sql: str, tables: list[str]) -> bool:
    """`tables` are the full names of those that the query read."""
    texts = _texts(sql)
    if not texts:
        return False
    try:
        known = profiles.at_hand(principal, access.get_tables(principal, map(names.split_table, tables)))
    except Refusal:
        return False
    lowered = sql.lower()
    for text in texts:
        found = [match for one in known for match in _matches(one.name, text) if match.column.lower() in lowered]
        if _is_near_miss(text, found):
            return True
    return False
