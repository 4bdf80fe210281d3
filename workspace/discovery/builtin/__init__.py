"""SQL for plain questions, with no model. It answers only when one reading accounts for every word.

`tokens` cuts the question up, `grammar` finds its clauses, `reading` ties them to columns, and `planning`
makes the query. Each step gives up on a doubt, because a wrong query is far worse than none.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from ..schema import Key, Schema
from . import grammar, lexicon
from .planning import plan
from .query import COUNT, Field, Query, Scope, Unread
from .reading import Reading
from .tokens import Question, Values

MAX_PIECES = 60
_MAY_BE_VALUES = ("VERB", "NUMBER", "DATE", "MONTH", "EVENT")

# Takes a table and phrases, spelt by `tokens.value_key`. Gives (phrase, column, value) for those it holds.
Lookup = Callable[[Schema, set[str]], Iterable[tuple[str, str, str]]]


@dataclass(frozen=True)
class Outcome:
    query: Query | None
    remark: str = ""  # why there is no query, or which other tables would have done


def generate(
    text: str,
    tables: Sequence[Schema],
    keys: Iterable[Key],
    lookup: Lookup,
    standing: Mapping[Schema, int] | None = None,
) -> Outcome:
    """Of tables that answer equally well, the one with the highest `standing` is used."""
    question = Question(text)
    if len(question.pieces) > MAX_PIECES:
        return Outcome(None, "the question is too long")
    named = {table: _kinds_named(question, table) for table in tables}
    scopes = [scope for scope in _scopes(tables, keys) if named[scope.base]]
    if not scopes:
        return Outcome(None, "it recognised no word as the name of a table or column")
    values = _values(question, scopes, {table for table in tables if "TABLE" in named[table]}, lookup)

    by_doubt: dict[tuple[int, ...], dict[str, Query]] = defaultdict(dict)
    try:
        for reading, query in _readings(question, scopes, values):
            alike = by_doubt[not reading.mentions, len(query.scope.tables), reading.guesses]
            alike[query.sql()] = min(alike.get(query.sql(), query), query, key=_left_unsaid)
    except Unread:
        return Outcome(None, "the question can be read in too many ways")
    if not by_doubt:
        return Outcome(None, _why_not(question, scopes, values))
    return _choose(list(by_doubt[min(by_doubt)].values()), standing or {})


def _left_unsaid(query: Query) -> tuple[int, int, int]:
    return len(query.bare_values), len(query.bare_columns), -len(query.mentions)


def _choose(queries: list[Query], standing: Mapping[Schema, int]) -> Outcome:
    if len(queries) == 1:
        return Outcome(queries[0])
    bases = sorted({query.scope.base.full_name for query in queries})
    if len(bases) < len(queries):
        return Outcome(None, "the question can be read in more than one way")

    def merit(query: Query) -> tuple[int, bool]:
        base = query.scope.base
        summed = {word for term in query.select if term.field for word in lexicon.nouns(term.field.column.name)}
        documented = min(standing.get(table, 0) for table in query.scope.tables)
        return documented, bool(documented and summed.intersection(lexicon.nouns(base.name)))

    # Copies of one table should agree, and so should sums over summaries of it. Their averages would not.
    are_copies = len({lexicon.entity(query.scope.base) for query in queries}) == 1
    are_sums = all(term.function == "sum" for query in queries for term in query.select or [COUNT])
    best, second = sorted(queries, key=merit, reverse=True)[:2]
    if (are_copies or are_sums) and merit(best) > merit(second):
        bases.remove(best.scope.base.full_name)
        return Outcome(best, f"{' and '.join(bases[:5])} would fit too: choose with selected_tables.")
    return Outcome(None, f"it fits {' and '.join(bases[:5])} alike (choose with selected_tables)")


def _scopes(tables: Sequence[Schema], keys: Iterable[Key]) -> list[Scope]:
    """Each table, and each two that join in exactly one way."""
    by_id = {table.id: table for table in tables}
    keys = [k for k in dict.fromkeys(keys) if k.table in by_id and k.target in by_id and k.table != k.target]
    ways = Counter(frozenset((key.table, key.target)) for key in keys)
    pointers = lexicon.pointers(tables, keys)
    return [Scope(table, pointers=pointers) for table in tables] + [
        Scope(by_id[key.table], by_id[key.target], key, pointers)
        for key in keys
        if ways[frozenset((key.table, key.target))] == 1
    ]


def _kinds_named(question: Question, table: Schema) -> set[str]:
    lattice = question.lattice(Scope(table), {})
    return {token.kind for options in lattice for _, token in options} & {"TABLE", "COLUMN"}


def _values(question: Question, scopes: list[Scope], named: set[Schema], lookup: Lookup) -> Values:
    """Reads the data only where words are left over: in tables that are named, or that leave the fewest."""
    left = {scope: len(question.unknown(scope, {}, ignoring=_MAY_BE_VALUES)) for scope in scopes}
    fewest = min(left.values())
    likely = [s for s in scopes if left[s] and (left[s] == fewest or named.issuperset(s.tables))]
    found: dict[str, dict[Field, tuple[str, ...]]] = defaultdict(dict)
    for table in dict.fromkeys(table for scope in likely for table in scope.tables):
        columns = {column.name: column for column in table.columns}
        for phrase, column, value in sorted(lookup(table, question.phrases())):
            field = Field(table, columns[column])
            found[phrase][field] = (*found[phrase].get(field, ()), value)
    return found


def _readings(question: Question, scopes: list[Scope], values: Values) -> Iterator[tuple[Reading, Query]]:
    for scope in scopes:
        if question.unknown(scope, values):
            continue
        for clauses in grammar.parses(question.lattice(scope, values)):
            with suppress(Unread):
                reading = Reading(scope, clauses)
                yield reading, plan(reading)


def _why_not(question: Question, scopes: list[Scope], values: Values) -> str:
    unknown = min((question.unknown(scope, values) for scope in scopes), key=len)
    if unknown:
        listed = ", ".join(repr(word[:50]) for word in unknown[:8])
        return f"it could not fit {listed} into a query of one table, or of two that a declared key joins"
    return "it recognised every word, but found no simple query that is sure to mean the same"
