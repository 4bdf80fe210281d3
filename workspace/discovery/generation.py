"""SQL for a question, from a model or the built-in generator. The query is checked and bound, never run."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from workspace import queries
from workspace.access import Principal
from workspace.errors import Canceled, Invalid, Limit, NotFound, Unavailable
from workspace.lakehouse.names import literal

from . import builtin, context, ddl, model, prompt, values
from .doubts import Review
from .mentions import Screen
from .questions import clean_question
from .schema import Schema
from .tables import Reachable

REPAIRS = 2
CANDIDATES, FOR_MODEL, FOR_AGENT = 15, 8, 5  # how many of the best tables each one gets
_ALWAYS_FOR_MODEL = 3  # these lose columns before they are left out of a prompt
_VALUES_NAMED = 4
_OVER_TO_YOU = "Write the SQL from `ddls`, and run it with execute_sql."


@dataclass
class Generated:
    generator: str  # "builtin" or "model"
    explanation: str
    sql: str | None = None
    tables: list[str] = field(default_factory=list)  # those that the SQL reads, or else those of `ddls`
    ddls: list[str] = field(default_factory=list)  # only when there is no SQL


def generate(principal: Principal, question: str, selected: Sequence[str], max_bytes: int) -> Generated:
    question, catalog = clean_question(question), Reachable(principal)
    tables = catalog.select(selected) if selected else catalog.search(question, CANDIDATES)
    if not tables:
        return Generated("builtin", "No table is within this token's reach.")

    def best(count: int) -> list[Schema]:
        return tables if selected else tables[:count]

    result, failure = None, ""
    if model.is_configured():
        text = prompt.write(principal, catalog, question, best(FOR_MODEL), None if selected else _ALWAYS_FOR_MODEL)
        try:
            result = _by_model(principal, text, only=tables if selected else None)
        except Canceled:
            raise
        except Unavailable as error:
            failure = f"{error} The built-in generator was used instead. "
    if result is None:
        parents = [] if selected else [target for table in tables for _, target in catalog.keys(table)]
        result = _by_rules(principal, catalog, question, list(dict.fromkeys([*tables, *parents])))
        result.explanation = failure + result.explanation
    if result.sql is None:
        result.explanation += f" {_OVER_TO_YOU}"
        result.tables = [table.full_name for table in best(FOR_AGENT)]
        result.ddls = catalog.ddls(
            best(FOR_AGENT), max_bytes - ddl.size(result.explanation + " , ".join(result.tables))
        )
    call = queries.current_call()
    call.sql = result.sql or ""  # the log shows this, and not a look-up of values
    call.touch(result.tables)
    return result


def _where_stored(catalog: Reachable, question: str, tables: list[Schema]) -> str:
    found = catalog.values(question, tables, _VALUES_NAMED)
    places = [f"{literal(one.value)} in {one.table.full_name}.{one.column}" for one in found]
    return f" Stored: {'; '.join(places)}." if places else ""


def _by_rules(principal: Principal, catalog: Reachable, question: str, tables: list[Schema]) -> Generated:
    keys = [key for table in tables for key, _ in catalog.keys(table) if not key.inferred]
    mentioned = context.mentioned_tables(principal)
    standing = {t: 2 * (t.full_name.casefold() in mentioned) + bool(t.description) for t in tables}

    def look_up(table: Schema, phrases: set[str]) -> list[tuple[str, str, str]]:
        return values.matching(principal, table, phrases, catalog.sight.profile(table))

    try:
        outcome = builtin.generate(question, tables, keys, look_up, standing)
        if outcome.query is None:
            stored = _where_stored(catalog, question, tables[:FOR_AGENT])
            return Generated("builtin", f"The built-in generator wrote no SQL: {outcome.remark}.{stored}")
        review = Review(principal, catalog, question, outcome.query)
        if doubt := review.doubt():
            return Generated("builtin", f"The built-in generator wrote no SQL: {doubt}.")
        plan, _ = queries.bind(principal, outcome.query.sql(), "duckdb")
    except (Invalid, Limit) as error:
        return Generated("builtin", f"The built-in generator wrote no SQL. {error}")
    explanation = " ".join(filter(None, [outcome.query.explanation(), review.remark(), outcome.remark]))
    return Generated("builtin", explanation, outcome.query.sql(), list(map(str, plan.tables)))


def _by_model(principal: Principal, text: str, only: list[Schema] | None) -> Generated:
    conversation = model.Conversation(prompt.INSTRUCTIONS, queries.current_call().cancel)
    for _ in range(1 + REPAIRS):
        reply = conversation.say(text)
        sql = model.sql_in(reply)
        if sql.startswith(prompt.DECLINE):
            return Generated("model", f"The model wrote no SQL: {sql.removeprefix(prompt.DECLINE).strip()[:500]}")
        try:
            plan, _ = queries.bind(principal, sql, "duckdb")
            if only and not {table.pk for table in plan.tables} <= {table.id for table in only}:
                raise NotFound
            explanation = "Written by the configured model. It was checked and bound, but not run."
            return Generated("model", explanation, sql, list(map(str, plan.tables)))
        except NotFound:  # hidden or missing: either way, the name is not repeated to anyone
            problem = "It names a table that is not among those given."
            conversation.retract()
        except (Invalid, Limit) as error:
            problem = str(error)[:1000]
            if not Screen(principal).passes(reply):
                conversation.retract()
        text = f"That query was refused. {problem}\nReply with a corrected query."
    return Generated("model", f"The model's query was refused {1 + REPAIRS} times. {problem}")
