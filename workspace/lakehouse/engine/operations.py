"""What a worker can do. Parsing is here too, so that SQL built to stall or crash a parser costs one worker."""

import re
from collections import OrderedDict
from contextlib import closing
from pathlib import Path

import duckdb

from workspace.errors import Invalid, Refusal, Unavailable

from .. import check
from ..names import quote
from . import pages, values
from .instance import Instance
from .jobs import Paging, Query

WARM_INSTANCES = 32


class UnknownFolders(Exception):
    """The server sends a set of folders only when asked: it may have ten thousand entries."""


class Operations:
    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._warm: OrderedDict[tuple[str, int], Instance] = OrderedDict()

    def _instance(self, key: str, folders: list[str] | None, memory_mb: int) -> Instance:
        if (key, memory_mb) not in self._warm:
            if folders is None:
                raise UnknownFolders
            self.keep_only(WARM_INSTANCES - 1)
            self._warm[key, memory_mb] = Instance(folders, self._scratch, memory_mb)
        self._warm.move_to_end((key, memory_mb))
        return self._warm[key, memory_mb]

    def keep_only(self, count: int) -> None:
        while len(self._warm) > count:
            self._warm.popitem(last=False)[1].connection.close()

    def check(self, sql: str, dialect: str, max_depth: int) -> check.Checked:
        return check.check(sql, dialect, max_depth)

    def run(self, query: Query, paging: Paging, key: str, folders: list[str] | None = None) -> pages.Page:
        instance = self._instance(key, folders, query["memory_mb"])
        bound = instance.bind(query)
        with closing(values.rows(instance.connection, query["sql"], bound)) as rows:
            return pages.write(bound.columns, list(map(str, bound.types)), rows, paging)

    def bind(self, query: Query, key: str, folders: list[str] | None = None) -> list[tuple[str, str]]:
        relation = self._instance(key, folders, query["memory_mb"]).bind(query)
        return list(zip(relation.columns, map(str, relation.types), strict=True))

    def write(self, query: Query, target: str, folders: list[str]) -> None:
        instance = Instance([*folders, str(Path(target).parent)], self._scratch, query["memory_mb"])
        with instance.connection:
            _storable(instance.bind(query)).write_parquet(target)


def _storable(relation: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    """DuckDB writes a HUGEINT, which every sum of integers is, to Parquet as a rounded DOUBLE."""
    folded = [name.lower() for name in relation.columns]
    if repeated := [name for name in folded if folded.count(name) > 1]:
        raise Invalid(f"The query has two columns named {repeated[0]!r}. A table needs distinct names.")
    types = [re.sub(r"\bU?HUGEINT\b(?!\")", "DECIMAL(38,0)", str(kind)) for kind in relation.types]
    named = enumerate(zip(relation.columns, types, strict=True), 1)
    return relation.project(", ".join(f"#{i}::{kind} AS {quote(name)}" for i, (name, kind) in named))


def refusal(error: duckdb.Error) -> Refusal:
    """An engine error for the caller's eyes, with no server path in it."""
    if isinstance(error, duckdb.PermissionException):
        return Invalid("SQL cannot open files here. Read tables as layer.table.")
    if isinstance(error, duckdb.IOException):
        full = "No space left" in str(error)
        return Unavailable("The data folder's disk is full." if full else "A table's data could not be read.")
    text = str(error).split("\n\nStack Trace")[0].replace(str(Path.cwd().parent), "")
    return Invalid(text if len(text) <= 2000 else f"{text[:2000]}…")
