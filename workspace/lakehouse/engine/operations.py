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
from . import guard, pages, results, sheets, spark, values
from .exports import columnar, delimited, workbook
from .instance import Instance
from .jobs import Checked, Format, Page, Paging, Query, Sheet, Sort, View
from .released import ByFolders
from .released import UnknownFolders as UnknownFolders

WARM_INSTANCES = 32
_ERROR_LENGTH = 2000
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
            read, connection = instance.prepare(query), instance.connection
            if not query["spark"] and _is_light(query, read):  # binding ahead would add half to its time
                with suppress(values.Inexact), values.executed(connection, read.statement) as result:
                    return pages.write(result.columns, result.types, result.rows, paging)
            with (
                results.of(connection, connection.sql(query["sql"]), query, None, paging["total_rows"] + 1) as bound,
                bound.result() as result,
            ):
                return pages.write(result.columns, result.types, result.rows, paging)

    def first_sheet(self, query: Query, paging: Paging, allowed: frozenset[View], sort: Sort | None) -> Sheet:
        with (
            self._instance(allowed, query["memory_mb"]) as instance,
            results.of(instance.connection, instance.bind(query), query, sort, paging["total_rows"] + 1) as bound,
            bound.result() as result,
        ):
            return sheets.write(result, paging)

    def export(self, query: Query, target: str, kind: Format, sort: Sort | None) -> int:
        """Only Parquet is written by DuckDB, which may then open that one file besides the query's tables."""
        files = _openable(query["views"])
        if kind is Format.PARQUET:
            files.append(target)
        most_rows = workbook.MOST_ROWS + 1 if kind is Format.EXCEL else None
        with (
            closing(Instance([], self._scratch, query["memory_mb"], files)) as instance,
            results.of(instance.connection, instance.bind(query), query, sort, most_rows) as bound,
        ):
            if kind is Format.PARQUET:
                return columnar.write(bound.connection, bound.relation, bound.model.columns, Path(target))
            if kind is Format.CSV:
                return delimited.write(bound, Path(target))
            # Counting takes a moment, and writing a sheet until it is full takes minutes.
            [(count,)] = bound.relation.limit(workbook.MOST_ROWS + 1).count("*").fetchall()
            workbook.require_fits(count, len(bound.model.columns))
            with bound.result() as result:
                return workbook.write(result, Path(target))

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
                rows = results.like(rows, instance.connection.sql(f"FROM {scan(f'{target}.parts/*.parquet')}"))
            kinds = zip(rows.columns, rows.types, strict=True)
            declared = {
                name: str(kind) for name, kind in kinds if kind.id != "union" and is_stored_as_another(str(kind))
            }
            instance.connection.register("output", _storable(rows))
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


def _storable(relation: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    require_distinct(relation.columns)
    types = ["JSON" if kind.id == "union" else without_hugeint(str(kind)) for kind in relation.types]
    return results.cast(relation, relation.columns, types)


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
    return Invalid(text if len(text) <= _ERROR_LENGTH else _shortened(text))


def _shortened(error: str) -> str:
    """The excerpt of the SQL at its end stays: it shows the place."""
    _, gap, excerpt = error[-_ERROR_LENGTH // 4 :].rpartition("\n\nLINE ")
    ending = gap + excerpt if gap else ""
    return f"{error[: _ERROR_LENGTH - len(ending)]}…{ending}"
