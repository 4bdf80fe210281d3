"""Checks a query or a notebook, finds its inputs, and saves it."""

import ast
import re
from collections.abc import Iterable, Iterator

from django.conf import settings

from workspace import access, queries
from workspace.access import Principal
from workspace.actions import pipelines
from workspace.actions.base import clean_text
from workspace.actions.pipelines import Draft
from workspace.errors import Invalid, Limit
from workspace.lakehouse import dialects, names
from workspace.models.pipelines import Pipeline, Version

from . import sandbox


def save_query(actor: Principal, draft: Draft, sql: str, dialect: str | None = None) -> Pipeline:
    queries.current_call().sql = sql
    pipelines.pipeline_to_save(actor, draft)
    dialect = dialects.clean(dialect or actor.workspace.default_dialect)
    plan = queries.tables_in(actor, sql, dialect)
    if plan.listings:
        # It would show the author's whole catalog to everyone who reads the output.
        raise Invalid("A pipeline cannot read information_schema, which differs from person to person.")
    if re.match(r"\s*explain\b", plan.sql, re.I):
        raise Invalid("A pipeline needs a query that gives rows, not EXPLAIN.")
    if all(table.version for table in plan.tables):  # the columns of an unwritten input are not known yet
        names.require_distinct([name for name, _ in queries.bind(actor, plan.sql, "duckdb")[1]])
    version = Version(kind=Version.Kind.QUERY, code=sql, dialect=dialect, sql=plan.sql)
    return pipelines.save(actor, draft, version, plan.tables)


def save_notebook(actor: Principal, draft: Draft, code: str, input_tables: Iterable[str] = ()) -> Pipeline:
    pipelines.pipeline_to_save(actor, draft)
    require_sandbox()
    tree = _parse(code)
    for layer, table in _literal_tables(tree, "save_table", skip=1):
        if names.key(f"{layer}.{table}") != names.key(draft.output):
            raise Invalid(f"The code saves to {layer[:200]}.{table[:200]}, but its output is {draft.output}.")
    declared = [names.split_table(name) for name in input_tables]
    tables = access.get_tables(actor, [*declared, *_literal_tables(tree, "load_table")])
    queries.current_call().touch(tables)
    listed = list(dict.fromkeys(map(str, tables[: len(declared)])))
    version = Version(kind=Version.Kind.NOTEBOOK, code=code, declared=listed)
    return pipelines.save(actor, draft, version, list(dict.fromkeys(tables)))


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


def _literal_tables(tree: ast.Module, function: str, skip: int = 0) -> Iterator[tuple[str, str]]:
    """The tables that calls of `nekt.<function>` name in string literals, after `skip` other arguments."""
    spellings = {f"nekt.{function}"}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            spellings |= {f"{one.asname}.{function}" for one in node.names if one.name == "nekt"}
        elif isinstance(node, ast.ImportFrom) and node.module == "nekt":
            spellings |= {one.asname or function for one in node.names if one.name in (function, "*")}
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and _spelling(node.func) in spellings:
            given: dict[str | None, ast.expr] = {keyword.arg: keyword.value for keyword in node.keywords}
            given.update(zip(("layer_name", "table_name"), node.args[skip:], strict=False))
            match given.get("layer_name"), given.get("table_name"):
                case ast.Constant(str(layer)), ast.Constant(str(table)):
                    yield layer, table


def _spelling(callee: ast.expr) -> str | None:
    match callee:
        case ast.Name(name):
            return name
        case ast.Attribute(ast.Name(module), name):
            return f"{module}.{name}"
    return None
