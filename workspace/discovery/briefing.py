"""All that an agent needs to write the SQL for a question, within the size of one reply."""

from collections.abc import Sequence
from typing import NamedTuple, TypedDict, TypeVar

from workspace.access import Principal
from workspace.actions.base import clean_text
from workspace.errors import Invalid
from workspace.lakehouse.engine.pages import json_size

from . import context, values
from .builtin.tokens import value_key
from .questions import is_question
from .spotting import Spotter, Value
from .tables import Reachable

MOST_VALUES, LONGEST_TEXT = 20, 500
CONTEXT_BYTES = 4000
_Item = TypeVar("_Item")


class Found(TypedDict):
    value: str
    table: str
    column: str


class Definition(TypedDict):
    id: str
    name: str
    content: str


class Briefing(NamedTuple):
    tables: list[str]
    ddls: list[str]
    values: list[Found]
    joins: list[str]
    context: list[Definition]


def _shown(found: Sequence[Value]) -> list[Found]:
    return [Found(value=one.value, table=one.table.full_name, column=one.column) for one in found]


def _first(items: list[_Item], max_bytes: int) -> list[_Item]:
    for count, item in enumerate(items):
        max_bytes -= json_size(item) + 1
        if max_bytes < 0:
            return items[:count]
    return items


def prepare(principal: Principal, question: str, selected: Sequence[str], limit: int, max_bytes: int) -> Briefing:
    """Values, joins and context get up to an eighth of the room each, and the statements all the rest."""
    catalog, share = Reachable(principal), max_bytes // 8
    tables = catalog.select(selected) if selected else catalog.search(question, limit)
    found = Briefing([table.full_name for table in tables], [], [], _first(catalog.joins(tables), share), [])
    if is_question(question):
        found.values.extend(_first(_shown(catalog.values(question, tables, MOST_VALUES)), share))
        for excerpt in context.search(principal, question, min(share, CONTEXT_BYTES)):
            found.context.append(Definition(id=excerpt.id, name=excerpt.name, content=excerpt.content))
    return found._replace(ddls=catalog.ddls(tables, max_bytes - json_size(found)))


def _distance(value: str, text: str) -> tuple[bool, bool]:
    """The text itself sorts first, and then its other spellings."""
    return value != text, value_key(value) != value_key(text)


def search_values(principal: Principal, text: str, selected: Sequence[str], max_bytes: int) -> tuple[list[Found], str]:
    """The values, best first, and a notice if some could not be looked at. Named tables are searched in full."""
    text = clean_text(text, "The text", LONGEST_TEXT)
    if not any(char.isalnum() for char in text):
        raise Invalid("The text has no letters or digits.")
    catalog = Reachable(principal)
    sight, tables = catalog.sight, catalog.select(selected) if selected else None
    unindexed = [
        Value(value, table, column)
        for table in tables or ()
        for column, value in values.beyond_index(principal, table, {value_key(text)}, sight.profile(table))
    ]
    indexed = Spotter(sight, text, is_value=True).values(tables, MOST_VALUES)
    found = sorted(dict.fromkeys([*indexed, *unindexed]), key=lambda one: _distance(one.value, text))
    notice = ""
    if tables is None and not found and (left_out := sight.partly_indexed):
        examples = ", ".join(table.full_name for table in left_out[:3])
        notice = f"The index lacks some values of {examples}{', and others' if left_out[3:] else ''}. "
        notice += "Name a table in `tables` to search all of it."
    return _first(_shown(found[:MOST_VALUES]), max_bytes - json_size(notice)), notice
