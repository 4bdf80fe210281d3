"""Checks a query or a notebook, finds its inputs, and saves it."""

import ast
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from django.conf import settings

from workspace import access, queries
from workspace.access import Principal
from workspace.actions import pipelines
from workspace.actions.base import clean_line, clean_text
from workspace.actions.pipelines import Draft
from workspace.errors import Invalid, Limit
from workspace.lakehouse import dialects, names
from workspace.models import Table, Volume
from workspace.models.pipelines import Pipeline, Version

from . import calls, sandbox

_MOST_OUTPUTS = 50


def _keys(actor: Principal) -> str:
    """Tools and REST have an argument for them, and a page has a field."""
    return "key columns" if actor.via == "web" else "merge_keys"


def _require_mode(actor: Principal, mode: str, merge_keys: Sequence[str]) -> None:
    if mode not in Version.Mode.values:
        raise Invalid(f"The mode must be overwrite, append or merge, not {mode[:100]!r}.")
    if (mode == Version.Mode.MERGE) != bool(merge_keys):
        raise Invalid(f"The mode merge needs {_keys(actor)}, and no other mode takes them.")
    for key in merge_keys:
        clean_line(key, "A merge key", 1000)


def plan_query(actor: Principal, sql: str, dialect: str | None) -> queries.Plan:
    """The first wall, and what a pipeline's query may not be."""
    queries.current_call().sql = sql
    plan = queries.tables_in(actor, sql, dialect)
    if plan.listings:
        # It would show the author's whole catalog to everyone who reads the output.
        raise Invalid("A pipeline cannot read information_schema, which differs from person to person.")
    if re.match(r"\s*explain\b", plan.sql, re.I):
        raise Invalid("A pipeline needs a query that gives rows, not EXPLAIN.")
    return plan


def save_query(
    actor: Principal,
    draft: Draft,
    sql: str,
    dialect: str | None = None,
    mode: str | None = None,
    merge_keys: Sequence[str] = (),
) -> Pipeline:
    """With no `mode`, a query that is replaced keeps its own: overwriting would drop what its runs have added."""
    queries.current_call().sql = sql
    before = pipelines.pipeline_to_save(actor, draft).current
    if mode is None and merge_keys:
        mode = Version.Mode.MERGE
    elif mode is None:
        mode, merge_keys = (before.mode, before.merge_keys) if before else (Version.Mode.OVERWRITE, [])
    _require_mode(actor, mode, merge_keys)
    dialect = dialects.clean(dialect or actor.workspace.default_dialect)
    plan = plan_query(actor, sql, dialect)
    if all(table.version for table in plan.tables):  # the columns of an unwritten input are not known yet
        columns = [name for name, _ in queries.bind(actor, plan.sql, "duckdb")[1]]
        names.require_distinct(columns)
        if missing := [key for key in merge_keys if names.key(key) not in map(names.key, columns)]:
            raise Invalid(f"{missing[0][:200]!r} is among the {_keys(actor)}, but is not a column of the query.")
    version = Version(
        kind=Version.Kind.QUERY, code=sql, dialect=dialect, sql=plan.sql, mode=mode, merge_keys=list(merge_keys)
    )
    return pipelines.save(actor, draft, version, plan.tables)


def _further_outputs(draft: Draft, needs: calls.Needs) -> list[str]:
    saved = {}
    for layer, table in needs.saves:
        name = f"{names.clean(layer, 'layer')}.{names.clean(table, 'table')}"
        saved[names.key(name)] = name
    if saved and not saved.pop(names.key(draft.output), None) and not needs.saves_others:
        raise Invalid(f"The code saves to {next(iter(saved.values()))}, but its output is {draft.output}.")
    if len(saved) >= _MOST_OUTPUTS:
        raise Limit(f"A notebook can save to at most {_MOST_OUTPUTS} tables.")
    return list(saved.values())


class Uses(NamedTuple):
    """What a notebook reads and writes. All that it reads is within the actor's reach."""

    needs: calls.Needs
    tables: list[Table]
    volumes: list[Volume]
    declared: list[str]  # the inputs that were named apart from the code
    further_outputs: list[str]


def check_notebook(actor: Principal, draft: Draft, code: str, input_tables: Iterable[str]) -> Uses:
    require_sandbox()
    needs = calls.needs_of(_parse(code))
    if needs.unsupported:
        raise Invalid(f"The code uses what cannot work here. {' '.join(needs.unsupported)}")
    further = _further_outputs(draft, needs)
    # Its own outputs are no inputs: it may always read them, and they need not exist yet.
    own = {names.key(name): name for name in (draft.output, *further)}
    declared = [names.split_table(name) for name in input_tables]
    declared_own = [own[key] for layer, table in declared if (key := names.key(f"{layer}.{table}")) in own]
    declared, loaded = (
        [one for one in some if names.key(f"{one[0]}.{one[1]}") not in own] for some in (declared, needs.loads)
    )
    tables = access.get_tables(actor, [*declared, *loaded])
    volumes = [access.get_volume(actor, f"{layer}/{name}") for layer, name in needs.volumes]
    queries.current_call().touch([*tables, *volumes])
    listed = list(dict.fromkeys([*map(str, tables[: len(declared)]), *declared_own]))
    return Uses(needs, list(dict.fromkeys(tables)), list(dict.fromkeys(volumes)), listed, further)


def save_notebook(actor: Principal, draft: Draft, code: str, input_tables: Iterable[str] = ()) -> Pipeline:
    pipelines.pipeline_to_save(actor, draft)
    uses = check_notebook(actor, draft, code, input_tables)
    version = Version(kind=Version.Kind.NOTEBOOK, code=code, declared=uses.declared)
    return pipelines.save(actor, draft, version, uses.tables, uses.further_outputs, uses.volumes)


def require_sandbox() -> None:
    """A server that leaves runs to separate workers cannot know what they have."""
    if settings.NEKT_RUN_SLOTS:
        sandbox.program()


def _parse(code: str) -> ast.Module:
    if len(code.encode(errors="replace")) > settings.NEKT_SQL_BYTES:
        raise Limit(f"The code is longer than {settings.NEKT_SQL_BYTES:,} bytes (NEKT_SQL_BYTES).")
    if not clean_text(code, "The code", len(code)):
        raise Invalid("The code is empty.")
    try:
        return ast.parse(code)
    except SyntaxError as error:
        raise Invalid(f"Syntax error at line {error.lineno}: {error.msg}.") from None
    except (RecursionError, MemoryError):
        raise Invalid("The code is nested too deeply.") from None
