"""Runs a query on Apache Spark, through Spark Connect, over the same Parquet files.

Spark cannot be locked to a set of folders as DuckDB can. In its place, the query has already been bound
by the principal's DuckDB instance, which knows none of Spark's ways out; it gets a Spark session of its own
that holds only its tables; and Spark's own parser must find nothing else in it.
"""

import re
import socket
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from sqlglot import exp
from sqlglot.errors import ErrorLevel, SqlglotError

from workspace.errors import Invalid, Unavailable

from ..check import parse_duckdb
from .jobs import Query, View

_SETTINGS = {
    "spark.sql.ansi.enabled": "true",
    "spark.sql.debug.maxToStringFields": str(2**30),  # the guard reads the whole plan
    "spark.sql.runSQLOnFiles": "false",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.variable.substitute": "false",  # ${env:NAME} would read the cluster's environment
}
_WAYS_OUT = re.compile(
    r"ScriptTransformation|UnresolvedIdentifier|identifier\w*\(|\b(?:try_)?reflect\b|java_method|input_file_|_metadata\b|"
    r"UnresolvedTableValuedFunction (?!\[(?:range|explode|posexplode)\])",
    re.I,
)
# Spark lacks these functions, which other dialects are translated to, or gives them another meaning.
_ONLY_DUCKDB = re.compile(r"^\s*explain\b|\b(?:divide|cast_to_type|replace_type|date_sub)\(", re.I)
_UNREACHABLE = "The Spark cluster cannot be reached (NEKT_ENGINE)."


def translate(query: Query) -> str | None:
    """The query in Spark's dialect. None for what only DuckDB has, which then runs on the server."""
    if query["listings"] or _ONLY_DUCKDB.search(query["sql"]):
        return None
    tree = parse_duckdb(query["sql"])
    if (
        not isinstance(tree, exp.Query)
        or tree.find(exp.Describe, exp.Summarize, exp.IntDiv)
        or any(pivot.this for pivot in tree.find_all(exp.Pivot))
    ):
        return None
    views = {(layer, name): _view_name(index) for index, (layer, name, *_) in enumerate(query["views"])}
    for table in tree.find_all(exp.Table):
        if view := views.get((table.db, table.name)):
            table.set("alias", table.args.get("alias") or exp.TableAlias(this=table.this))
            table.set("this", exp.to_identifier(view))
            table.set("db", None)
    layers = {layer.lower() for layer, _ in views}
    for column in tree.find_all(exp.Column):
        if column.db.lower() in layers:
            column.set("db", None)
    try:
        return tree.sql("spark", comments=False, unsupported_level=ErrorLevel.RAISE)
    except SqlglotError as error:
        raise Invalid(f"This cannot be translated for Spark: {str(error)[:500]}") from None


def _view_name(index: int) -> str:
    return f"nekt_table_{index}"


def _guard(session: Any, sql: str, views: list[View]) -> None:
    """Wrapped in a SELECT, a command does not parse. EXPLAIN reports the plan as parsed, and runs nothing."""
    [(plans,)] = session.sql(f"EXPLAIN EXTENDED SELECT * FROM (\n{sql}\n)").collect()
    parsed = plans.rpartition("== Analyzed Logical Plan ==")[0]
    defined = ", ".join(re.findall(r"^\W*CTE \[(.*)\]$", parsed, re.M)).lower().split(", ")
    known = {*map(_view_name, range(len(views))), *defined}
    named = re.findall(r"UnresolvedRelation \[(.*)\], \[", parsed)
    if not parsed or _WAYS_OUT.search(parsed) or any(name.lower() not in known for name in named):
        raise Invalid(
            "On Spark, a query reads only workspace tables. "
            "Paths, IDENTIFIER, reflect, java_method and TRANSFORM are refused."
        )


def _connect(address: str) -> Any:
    url = urlsplit(address.partition(";")[0])
    try:
        socket.create_connection((url.hostname, url.port or 15002), timeout=5).close()
    except (OSError, ValueError):
        raise Unavailable(_UNREACHABLE) from None
    warnings.simplefilter("ignore")
    try:
        from pyspark.sql.connect.session import SparkSession
    except ImportError:
        raise Unavailable('NEKT_ENGINE names Spark, but its client is missing. Install the "spark" extra.') from None
    session = SparkSession(address)
    session.client.set_retry_policies([])
    session.client.disable_reattachable_execute()  # so a killed worker's query stops on the cluster too
    return session


@contextmanager
def frame(address: str, sql: str, views: list[View]) -> Iterator[Any]:
    """The query as a DataFrame, with its columns numbered. Spark's errors in the block become refusals."""
    session = _connect(address)
    from pyspark.errors import PySparkException

    try:
        for name, value in _SETTINGS.items():
            session.conf.set(name, value)
        for index, view in enumerate(views):
            session.read.parquet(*map(location, view.paths)).createOrReplaceTempView(_view_name(index))
        _guard(session, sql, views)
        rows = session.sql(sql)
        yield rows.toDF(*(f"c{index}" for index in range(len(rows.columns))))
    except PySparkException as error:
        text = str(error).strip().partition("\n")[0]
        if re.search(r"UNAVAILABLE|RETRIES_EXCEEDED|INVALID_HANDLE|_InactiveRpcError|_MultiThreadedRendezvous", text):
            raise Unavailable(_UNREACHABLE) from None
        if "PATH_NOT_FOUND" in text:
            raise Unavailable("Spark cannot see a table's file. It needs the data folder at the same path.") from None
        raise Invalid("Spark: " + re.sub(r"(file:)?/\S+/\S+", "…", text)[:1000]) from None
    finally:
        with suppress(Exception):
            session.client.release_session()
            session.client.close()


def location(path: str) -> str:
    return f"file://{Path(path).resolve()}"
