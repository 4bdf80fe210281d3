"""Finds things by the words of their names, for a person at the search box. Agents' questions go to `tables`."""

from collections.abc import Callable, Iterator
from functools import reduce
from itertools import islice
from operator import add
from typing import Any, NamedTuple
from urllib.parse import urlencode

from django.db.models import Case, Expression, Q, QuerySet, When
from django.db.models.functions import Length
from django.urls import reverse

from workspace import access
from workspace.access import Principal, context, pipelines, sources
from workspace.lakehouse import names
from workspace.queries.search import containing, name_words, naming_a_column

_MOST_WORDS = 10
_COLUMNS_COMPARED = 200  # the best are chosen among the first so many that match


class Hit(NamedTuple):
    name: str
    note: str
    url: str


class Kind(NamedTuple):
    label: str
    icon: str
    find: Callable[[Principal, list[str], int], list[Hit]]


def _best(rows: QuerySet[Any], words: list[str], most: int, name: str, *others: str) -> list[Any]:
    """The rows with every word in some field. Those with more of the words in their name, and a shorter one, lead."""
    for word in words:
        rows = rows.filter(containing(word, name, *others))
    missing: Expression = reduce(add, [Case(When(containing(word, name), then=0), default=1) for word in words])
    return list(rows.alias(missing=missing).order_by("missing", Length(name), name, "pk")[:most])


def _page_of(full_name: str, **query: str) -> str:
    return reverse("resource", args=[full_name]) + (f"?{urlencode(query)}" if query else "")


def _layers(principal: Principal, words: list[str], most: int) -> list[Hit]:
    found = _best(access.layers(principal), words, most, "key")
    return [Hit(one.name, access.describe(principal, one), _page_of(one.name)) for one in found]


def _tables(principal: Principal, words: list[str], most: int) -> list[Hit]:
    found = _best(access.tables(principal).defer("columns"), words, most, "key", "layer__key", "description")
    return [Hit(one.full_name, one.description, _page_of(one.full_name)) for one in found]


def _volumes(principal: Principal, words: list[str], most: int) -> list[Hit]:
    found = _best(access.volumes(principal), words, most, "key", "layer__key", "description")
    return [Hit(one.full_name, one.description, _page_of(one.full_name)) for one in found]


def _matching_columns(principal: Principal, words: list[str]) -> Iterator[Hit]:
    """A word may name the table, as long as one names the column. The database only narrows down the tables."""
    tables, in_columns = access.tables(principal), Q()
    for word in words:
        tables = tables.filter(containing(word, "key", "layer__key") | naming_a_column(word))
        in_columns |= naming_a_column(word)
    keys = [names.key(word) for word in words]
    for table in tables.filter(in_columns).iterator(100):
        for column in access.shown(principal, table).columns:
            own, whole = names.key(column["name"]), names.key(f"{table}.{column['name']}")
            if any(key in own for key in keys) and all(key in whole for key in keys):
                yield Hit(column["name"], table.full_name, _page_of(table.full_name, q=column["name"]))


def _columns(principal: Principal, words: list[str], most: int) -> list[Hit]:
    found = islice(_matching_columns(principal, words), _COLUMNS_COMPARED)
    return sorted(found, key=lambda hit: len(hit.name))[:most]


def _files(principal: Principal, words: list[str], most: int) -> list[Hit]:
    found = _best(access.files(principal), words, most, "key")
    return [Hit(one.name, one.volume.full_name, _page_of(one.volume.full_name, q=one.name)) for one in found]


def _documents(principal: Principal, words: list[str], most: int) -> list[Hit]:
    found = _best(context.documents(principal).defer("content"), words, most, "name", "content")
    return [Hit(one.name, "", reverse("context-document", args=[one.pk])) for one in found]


def _pipelines(principal: Principal, words: list[str], most: int) -> list[Hit]:
    found = _best(pipelines.pipelines(principal), words, most, "name")
    return [
        Hit(one.name, ", ".join(map(str, one.version.outputs)), reverse("pipeline", args=[one.slug])) for one in found
    ]


def _sources(principal: Principal, words: list[str], most: int) -> list[Hit]:
    found = _best(sources.sources(principal), words, most, "key")
    return [Hit(one.name, "", reverse("source", args=[one.name])) for one in found]


def _members(principal: Principal, words: list[str], most: int) -> list[Hit]:
    found = _best(access.members(principal), words, most, "email", "name") if principal.is_admin else []
    return [Hit(one.email, one.name, reverse("member", args=[one.pk])) for one in found]


def _groups(principal: Principal, words: list[str], most: int) -> list[Hit]:
    found = _best(access.groups(), words, most, "name") if principal.is_admin else []
    return [Hit(one.name, "", reverse("group", args=[one.pk])) for one in found]


KINDS = [
    Kind("Layers", "layer", _layers),
    Kind("Tables", "table", _tables),
    Kind("Columns", "table", _columns),
    Kind("Volumes", "volume", _volumes),
    Kind("Files", "volume", _files),
    Kind("Documents", "context", _documents),
    Kind("Pipelines", "pipeline", _pipelines),
    Kind("Sources", "source", _sources),
    Kind("Members", "user", _members),
    Kind("Groups", "group", _groups),
]


class Found(NamedTuple):
    kind: Kind
    hits: list[Hit]
    has_more: bool


def everything(principal: Principal, text: str, most: int) -> list[Found]:
    """Up to `most` of each kind that has any."""
    words = name_words(text)[:_MOST_WORDS]
    if not words:
        return []
    found = [(kind, kind.find(principal, words, most + 1)) for kind in KINDS]
    return [Found(kind, hits[:most], len(hits) > most) for kind, hits in found if hits]
