"""What a worker can do. Parsing is here too, so that SQL built to stall or crash a parser costs one worker."""

import json
import re
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import duckdb

from workspace.errors import EngineFault, Invalid, Refusal, Unavailable

from .. import check, space
from ..functions import TABLE_FUNCTIONS
from ..names import literal, quote, require_distinct
from ..parquet import TYPES_KEY, is_stored_as_another, scan, without_hugeint
from . import guard, pages, spark, values
from .instance import Instance
from .jobs import Checked, Page, Paging, Query, View
from .released import ByFolders
from .released import UnknownFolders as UnknownFolders

WARM_INSTANCES = 32
# How complaints about a damaged file begin. They have no class of their own.
_DAMAGE = re.compile(
    r"Corrupt database file|Invalid Error: (TProtocolException|Snappy)"
    r"""|Invalid (Input )?Error: [^\n]*['"](tables|slices)/\w{32}/[\w./]+\.parquet"""
)


def _openable(views: Iterable[View]) -> list[str]:
    return [path for view in views for path in view.openable]


class Operations(ByFolders):
    def __init__(self, scratch: Path) -> None:
        super().__init__()
        self._scratch = scratch
        self._warm: OrderedDict[tuple[frozenset[View], int], Instance] = OrderedDict()

    @contextmanager
    def _instance(self, allowed: frozenset[View], memory_mb: int) -> Iterator[Instance]:
        key = (allowed, memory_mb)
        if key not in self._warm:
            for outdated in [one for one, instance in self._warm.items() if instance.holds_a_deleted_copy]:
                self._warm.pop(outdated).close()
            self.keep_only(WARM_INSTANCES - 1)
            self._warm[key] = Instance([], self._scratch, memory_mb, _openable(allowed))
        self._warm.move_to_end(key)
        try:
            yield self._warm[key]
        finally:
            if self._warm[key].is_spent:
                self._warm.pop(key).close()

    def keep_only(self, count: int) -> None:
        while len(self._warm) > count:
            self._warm.popitem(last=False)[1].close()

    def check(self, sql: str, dialect: str, max_depth: int) -> Checked:
        return check.check(sql, dialect, max_depth)

    def first_page(self, query: Query, paging: Paging, allowed: frozenset[View]) -> Page:
        with self._instance(allowed, query["memory_mb"]) as instance:
            read, connection, sql = instance.prepare(query), instance.connection, query["sql"]
            if query["spark"] and (translated := spark.translate(query)):
                return _run_on_spark(connection.sql(sql), query["spark"], translated, query, paging)
            if _is_light(query, read):  # binding ahead would add half to its time, and is seldom needed
                with suppress(values.Inexact), values.executed(connection, read.statement) as result:
                    return pages.write(result.columns, result.types, result.rows, paging)
            bound = connection.sql(sql)
            return _page(connection, sql, bound, bound, paging)

    def columns(self, query: Query, allowed: frozenset[View]) -> list[tuple[str, str]]:
        with self._instance(allowed, query["memory_mb"]) as instance:
            relation = instance.bind(query)
            return list(zip(relation.columns, map(str, relation.types), strict=True))

    def store(self, query: Query, target: str, allowed: Iterable[View]) -> None:
        staging, files = str(Path(target).parent), _openable(allowed)
        with closing(Instance([staging], self._scratch, query["memory_mb"], files)) as instance:
            rows = instance.bind(query)
            if query["spark"] and (translated := spark.translate(query)):
                with spark.frame(query["spark"], translated, query["views"]) as frame:
                    frame.write.parquet(spark.location(f"{target}.parts"))
                rows = _like(rows, instance.connection.sql(f"FROM {scan(f'{target}.parts/*.parquet')}"))
            kinds = zip(rows.columns, rows.types, strict=True)
            declared = {
                name: str(kind) for name, kind in kinds if kind.id != "union" and is_stored_as_another(str(kind))
            }
            _storable(rows).create_view("output")
            instance.connection.execute(
                f"COPY output TO {literal(target)} "
                f"(FORMAT parquet, KV_METADATA {{'{TYPES_KEY}': {literal(json.dumps(declared))}}})"
            )


def _is_light(query: Query, read: guard.Read) -> bool:
    """Whether it is at most one pass over one small table, so that running it twice would cost little."""
    mentions = sum(query["sql"].count(quote(view.layer, view.name)) for view in query["views"])
    if query["large"] or read.makes_types or mentions > 1 or read.words.count("from") > 1:
        return False
    return TABLE_FUNCTIONS.isdisjoint(read.words)


def _page(
    connection: duckdb.DuckDBPyConnection,
    sql: str,
    source: duckdb.DuckDBPyRelation,
    model: duckdb.DuckDBPyRelation,
    paging: Paging,
) -> Page:
    with closing(values.rows(connection, sql, source)) as rows:
        return pages.write(model.columns, list(map(str, model.types)), rows, paging)


def _run_on_spark(bound: duckdb.DuckDBPyRelation, address: str, sql: str, query: Query, paging: Paging) -> Page:
    with spark.frame(address, sql, query["views"]) as frame:
        fetched = frame.limit(paging["total_rows"] + 1).toArrow()
    with duckdb.connect() as connection:  # in UTC, as the whole worker is
        source = _like(bound, connection.from_arrow(fetched))
        return _page(connection, source.sql_query(), source, bound, paging)


def _cast(relation: duckdb.DuckDBPyRelation, names: list[str], types: list[str]) -> duckdb.DuckDBPyRelation:
    named = enumerate(zip(names, types, strict=True), 1)
    return relation.project(", ".join(f"#{i}::{kind} AS {quote(name)}" for i, (name, kind) in named))


def _like(model: duckdb.DuckDBPyRelation, rows: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    """Spark's rows under DuckDB's column names and types, so that both engines answer in one shape."""
    if len(rows.columns) != len(model.columns):
        raise Invalid("Spark reads this query's columns differently. Name them one by one.")
    return _cast(rows, model.columns, list(map(str, model.types)))


def _storable(relation: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    require_distinct(relation.columns)
    types = ["JSON" if kind.id == "union" else without_hugeint(str(kind)) for kind in relation.types]
    return _cast(relation, relation.columns, types)


def refusal(error: duckdb.Error) -> Refusal:
    """An engine error for the caller's eyes, with no server path in it."""
    if isinstance(error, duckdb.PermissionException):
        return Invalid("SQL cannot open files here. Read tables as layer.table.")
    if "negative intervals" in str(error):
        return Invalid("A table cannot store a negative interval. Store it as a number, such as epoch(x).")
    if isinstance(error, duckdb.IOException) and "No space left" in str(error):
        return Unavailable(space.FULL)
    if isinstance(error, duckdb.IOException | duckdb.SerializationException) or _DAMAGE.match(str(error)):
        return EngineFault(Unavailable("A table's data could not be read."))
    text = str(error).split("\n\nStack Trace")[0].replace(str(Path.cwd().parent), "")
    return Invalid(text if len(text) <= 2000 else f"{text[:2000]}…")
