"""What an editor offers at its cursor. Every name comes from the caller's own catalog, or from their own text."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from django.db.models import Case, When

from workspace import access
from workspace.access import Principal
from workspace.lakehouse import names, pasteable
from workspace.lakehouse.names import TableName
from workspace.models import Table

from . import cursor, vocabulary
from .cursor import Cursor, Scope, Source

MOST_OFFERS = 60
_MOST_SOURCES = 40  # that one request looks up
_AFTER_THE_SELECT_LIST = ("group", "having", "qualify", "order")
# In a notebook: an open string that is a layer's name, or a table's after its layer's.
_LAYER = r"(?:layer_name\s*=|load_table\()\s*"
_OPEN_STRING = r"""["'](?P<typed>[\w -]*)\Z"""
_LAYER_ARGUMENT = re.compile(_LAYER + _OPEN_STRING)
_TABLE_ARGUMENT = re.compile(_LAYER + r"""["'](?P<layer>[\w -]+)["']\s*,\s*(?:table_name\s*=\s*)?""" + _OPEN_STRING)
_NEKT_CALL = re.compile(r"\bnekt\.(?P<typed>\w*)\Z")
_NEKT_FUNCTIONS = ("load_table", "save_table", "load_volume", "get_logger", "get_spark_session")


class Offer(NamedTuple):
    label: str
    text: str  # as it goes into the code
    kind: str
    about: str = ""


class Offers(NamedTuple):
    replaces: int  # characters before the cursor
    offers: list[Offer]
    is_whole: bool = True  # false if a longer start could bring up others


def _named(name: str, kind: str, about: str = "") -> Offer:
    return Offer(name, pasteable.identifier(name), kind, about)


def _layers(principal: Principal, typed: str) -> list[Offer]:
    found = access.layers(principal).filter(key__contains=access.search_key(typed))
    return [_named(name, "layer") for name in found.values_list("name", flat=True)[: MOST_OFFERS + 1]]


def _tables(principal: Principal, typed: str, layer: str | None = None) -> list[Offer]:
    """With no layer given, each is offered with its own."""
    key = access.search_key(typed)
    found = access.tables(principal).filter(key__contains=key)
    if layer is not None:
        found = found.filter(layer__key=access.search_key(layer))
    best_first = found.order_by(Case(When(key__startswith=key, then=0), default=1), "key", "layer__key")
    rows = best_first.values_list("layer__name", "name", "description")[: MOST_OFFERS + 1]
    if layer is not None:
        return [_named(name, "table", about) for _, name, about in rows]
    return [Offer(f"{its}.{name}", pasteable.dotted(its, name), "table", about) for its, name, about in rows]


def _table(principal: Principal, name: TableName) -> Table | None:
    if name[0] is not None:
        return access.find_table(principal, (name[0], name[1]))
    found = list(access.tables(principal).filter(key=access.search_key(name[1]))[:2])
    return found[0] if len(found) == 1 else None


def _columns(principal: Principal, scope: Scope, sources: list[Source]) -> Iterator[Offer]:
    """A query's columns are the names that it selects, and with a star those of its own sources."""
    waiting = [(scope, source) for source in sources]
    for _ in range(_MOST_SOURCES):
        if not waiting:
            return
        scope, source = waiting.pop(0)
        if query := scope.query_of(source):
            yield from (_named(name, "column") for name in query.outputs)
            if query.has_star or not query.selects:
                waiting += [(query, inner) for inner in query.sources]
        elif source.table and (table := _table(principal, source.table)):
            for column in access.shown(principal, table).columns:
                yield _named(column["name"], column["type"].lower()[:30], column.get("description", ""))


def _after_a_dot(principal: Principal, at: Cursor) -> list[Offer]:
    *layer, name = at.path
    if at.wants_table:
        return _tables(principal, at.typed, name)
    if layer:
        return list(_columns(principal, at.scope, [Source(name, (layer[-1], name))]))
    for scope in at.scope.outwards():
        for source in scope.sources:
            if names.key(source.alias) == names.key(name):
                return list(_columns(principal, scope, [source]))
    return _tables(principal, at.typed, name)


def _words(typed: str) -> list[Offer]:
    """Keywords follow the case of what is typed."""
    keywords = [word.lower() if typed.islower() else word for word in vocabulary.KEYWORDS]
    offers = [Offer(word, word, "keyword") for word in keywords]
    if typed:
        offers += [Offer(name, f"{name}()", "function", about) for name, about in vocabulary.functions().items()]
    return [offer for offer in offers if offer.label.lower().startswith(typed.lower())]


def _in_an_expression(principal: Principal, at: Cursor) -> list[Offer]:
    offers: list[Offer] = []
    if at.clause in _AFTER_THE_SELECT_LIST:
        offers += [_named(name, "column") for name in at.scope.outputs]
    for scope in [scope for scope in at.scope.outwards() if scope.sources][:3]:
        offers += _columns(principal, scope, scope.sources)
        offers += [_named(source.alias, "alias") for source in scope.sources if source.alias]
    is_quoted = at.length > len(at.typed)
    return offers if is_quoted else offers + _words(at.typed)


def _best(offers: list[Offer], typed: str, replaces: int) -> Offers:
    """Each once: what is typed in full, then what starts so, then what has it inside."""
    key = names.key(typed)

    def rank(offer: Offer) -> tuple[bool, bool]:
        label = names.key(offer.label)
        bare = label.rpartition(".")[2]
        return key not in (label, bare), not (label.startswith(key) or bare.startswith(key))

    distinct: dict[str, Offer] = {}
    for offer in offers:
        if key in names.key(offer.label):
            distinct.setdefault(offer.text, offer._replace(about=offer.about[:300]))
    ranked = sorted(distinct.values(), key=rank)
    return Offers(replaces, ranked[:MOST_OFFERS], len(ranked) <= MOST_OFFERS)


def in_sql(principal: Principal, before: str, after: str) -> Offers:
    at = cursor.read(before, after)
    if at is None or at.typed[:1].isdigit():
        return Offers(0, [])
    if at.path:
        offers = _after_a_dot(principal, at)
    elif at.wants_table:
        offers = [_named(name, "query") for scope in at.scope.outwards() for name in scope.ctes]
        offers += _layers(principal, at.typed) + _tables(principal, at.typed)
    elif at.may_be_alias:
        offers = [offer for offer in _words(at.typed) if offer.kind == "keyword"]
    else:
        offers = _in_an_expression(principal, at)
    return _best(offers, at.typed, at.length)


def in_python(principal: Principal, before: str) -> Offers:
    near = before[-1000:]
    if found := _TABLE_ARGUMENT.search(near):
        offers = [one._replace(text=one.label) for one in _tables(principal, found["typed"], found["layer"])]
    elif found := _LAYER_ARGUMENT.search(near):
        offers = [one._replace(text=one.label) for one in _layers(principal, found["typed"])]
    elif found := _NEKT_CALL.search(near):
        offers = [Offer(name, f"{name}()", "function") for name in _NEKT_FUNCTIONS]
    else:
        return Offers(0, [])
    return _best(offers, found["typed"], len(found["typed"]))
