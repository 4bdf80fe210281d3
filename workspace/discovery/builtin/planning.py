"""Turns a reading into a query, unless a careful analyst could take the question in two ways."""

from ..schema import Schema
from . import lexicon
from .lexicon import nouns
from .query import COUNT, Field, Query, Term, Unread, require
from .reading import Reading
from .vocabulary import ALWAYS_SUMMED, KEYWORDS, MONEY, SUMMED


def plan(reading: Reading) -> Query:
    require(reading.items and (reading.ranking or not reading.row_limit))
    base = reading.scope.base
    by_time = any(isinstance(group, Term) and group.function for group in reading.groups)
    if (reading.per or by_time) and reading.items == [base] and not MONEY.intersection(nouns(base.name)):
        reading.items = [COUNT]
    _add_implied_sums(reading)
    query = Query(
        reading.scope,
        conditions=reading.conditions,
        order=reading.order,
        descending=reading.descending,
        limit=(reading.row_limit or 1) if reading.ranking else None,
        mentions=reading.mentions,
        values=reading.values,
        bare_values=reading.bare_values,
        bare_columns=reading.bare_columns,
    )
    if any(term.is_aggregate for term in _terms(reading)):
        _summarise(reading, query)
    else:
        _list_rows(reading, query)
    query.select = list(dict.fromkeys(query.select))
    if parent := reading.scope.parent:  # a join that adds no column would only drop rows
        used = [*_terms(reading), *query.select, *query.group]
        require(any(term.field and term.field.table == parent for term in used))
    return query


def _terms(reading: Reading) -> list[Term]:
    parts = [*reading.items, *reading.groups, reading.order, *(c.term for c in reading.conditions)]
    return [part for part in parts if isinstance(part, Term)]


def _is(term: Term | Schema | None, words: set[str]) -> bool:
    """Whether this is a plain numeric column whose name ends in one of the words."""
    if not isinstance(term, Term) or term.function or not term.field or not term.field.column.is_number:
        return False
    parts = nouns(term.field.column.name)
    return bool(words.intersection(parts[-1:])) and not {"average", "mean", "per", "max", "min"} & set(parts)


def _add_implied_sums(reading: Reading) -> None:
    """ "Revenue by month" and "top customers by revenue" are sums, though they do not say so."""
    base, order = reading.scope.base, reading.order
    if base in reading.subjects and not reading.groups:
        return
    sums: list[Term | Schema] = []
    if reading.groups and reading.groups != [base]:
        sums += [item for item in reading.items if _is(item, SUMMED)]
    elif not reading.groups and not reading.subjects and all(_is(i, ALWAYS_SUMMED) for i in reading.items):
        sums += reading.items
    if order and reading.ranking and _is(order, SUMMED) and not _lists_rows_by_name(reading):
        require(reading.ranking == "top" or _is(order, ALWAYS_SUMMED))
        sums.append(order)

    def summed(term: Term) -> Term:
        require(term.field and term.field.table == base)
        return Term(term.field, "sum")

    if reading.scope.parent and order and order.field and order.field.table != base:
        return
    reading.items = [summed(i) if i in sums and isinstance(i, Term) else i for i in reading.items]
    reading.order = summed(order) if order and order in sums else order


def _lists_rows_by_name(reading: Reading) -> bool:
    label = lexicon.label(reading.scope.base)
    return bool(label) and Term(label) in reading.items


def _known_by(table: Schema) -> list[Term]:
    """What to show for "which customer". A table with several kinds of name leaves a doubt."""
    if label := lexicon.label(table):
        return [Term(label)]
    require(not any("name" in column.name.lower() for column in table.columns))
    return []


def _list_rows(reading: Reading, query: Query) -> None:
    base, parent = reading.scope.base, reading.scope.parent
    require(reading.groups in ([], [base]) and "each" not in reading.rules)
    require(not (reading.groups and reading.ranking))
    if reading.ranking and query.order and query.order.field and query.order.field.table == parent:
        require(parent not in reading.mentions)  # "the orders of the newest customer" are not one row
    query.distinct = reading.distinct
    require(not (query.distinct and query.order and query.order not in reading.items))
    for item in reading.items:
        if isinstance(item, Term):
            query.select.append(item)
        elif reading.all_columns or not (shown := _known_by(item)):
            require(item == base and all(other in (item, reading.order) for other in reading.items))
            query.select = []
            break
        else:
            query.select += shown

    is_about_base = base in reading.subjects[:1] or base in reading.groups or reading.mentions[:1] == [base]
    if is_about_base:
        return
    # The question did not say that it wants a row of the base each, so it may be about groups of them.
    require(not any(condition.operator in ("<>", "NOT IN") for condition in query.conditions))
    require(not any(_is(condition.term, SUMMED) for condition in query.conditions))
    fixed = [term.field for term, operator, _ in query.conditions if term.field and operator == "="]
    one_row = any(
        field == lexicon.label(base) or (field.table == base and base.primary_key == (field.column.name,))
        for field in fixed
    )
    if parent:
        require(one_row or query.distinct or (query.limit == 1 and reading.subjects))
    else:
        require(one_row or _lists_rows_by_name(reading) or (query.distinct and not query.limit))
    for term in query.select:  # "the total revenue" is not a list of `total_revenue`
        kinds = KEYWORDS.get("".join(nouns(term.field.column.name)[:1]), []) if term.field else []
        require(one_row or len(query.select) > 1 or not kinds)


def _summarise(reading: Reading, query: Query) -> None:
    base, parent, key, _ = reading.scope
    require(not reading.all_columns and base not in [*reading.items, *reading.groups])
    plain = [item for item in reading.items if not (isinstance(item, Term) and item.is_aggregate)]
    picks_groups = any(c.term.is_aggregate for c in query.conditions) or bool(query.order and query.order.is_aggregate)
    require(not reading.distinct or reading.items[0] in plain)
    if reading.per:
        # "The average revenue per month" may be the average of the months' totals.
        averaged = [Term(term.field) for term in _terms(reading) if term.function == "avg"]
        require(not any(_is(term, SUMMED) for term in averaged))
    if reading.ranking:
        require(query.order and query.order.is_aggregate and plain and not reading.groups)
    if picks_groups and not reading.groups:
        require(plain and (base not in reading.subjects or reading.ranking == "most_common"))
    if not reading.groups and plain and not picks_groups:
        # "Each city and its number of shops" is a grouping. "The lowest price and its product" is not.
        counts_only = all(item in plain or item == COUNT for item in reading.items)
        of_parents = parent in reading.subjects[:1] and base in reading.subjects
        require("each" in reading.rules or ((counts_only or of_parents) and reading.items[0] in plain))
    if parent and not reading.groups and parent in reading.subjects:
        # "The average number for customers" has no single reading, unless it only narrows the rows.
        require(plain or any(c.term.field and c.term.field.table == parent for c in query.conditions))

    groups = reading.groups or plain
    by_parent = parent is not None and (
        parent in groups
        or (bool(plain) and parent in reading.subjects and reading.ranking != "most_common")
        or (not reading.groups and Term(lexicon.label(parent)) in plain)
    )
    identity: list[Term] = []
    if parent and key and by_parent:
        identity = [Term(Field(parent, c)) for c in parent.columns if c.name in key.target_columns]
        _refuse_if_childless_parents_count(reading, query)

    def shown(part: Term | Schema) -> list[Term]:
        return [part] if isinstance(part, Term) else _known_by(part) or identity

    for item in plain:
        is_parents = isinstance(item, Schema) or (item.field and item.field.table == parent)
        require(item in reading.groups or (is_parents if by_parent else item in groups))
    unshown = [g for g in reading.groups if g not in plain and not (g == parent and plain)]
    query.select = [term for part in [*unshown, *reading.items] for term in shown(part)]
    query.group = list(dict.fromkeys(identity + [term for term in query.select if not term.is_aggregate]))
    if not query.order:
        query.order = next((term for term in query.group if term.function), None)  # time runs forward
    elif not query.group or not (query.order.is_aggregate or query.order in query.group):
        raise Unread


def _refuse_if_childless_parents_count(reading: Reading, query: Query) -> None:
    """The customer with the fewest orders may have none, and a join does not see that one."""
    require(not (reading.ranking and not query.descending and query.order == COUNT))
    for term, operator, operand in query.conditions:
        lowest = float(operand.split()[0]) if term == COUNT else 1
        require(term != COUNT or (operator not in ("<", "<=") and (lowest > 0 or operator == ">")))
