"""A query that is bound and ready to give its rows, whether DuckDB or Spark has them."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import NamedTuple

import duckdb

from workspace.errors import Invalid

from ..names import quote
from . import spark, values
from .jobs import Query, Sort


class Bound(NamedTuple):
    connection: duckdb.DuckDBPyConnection
    sql: str
    relation: duckdb.DuckDBPyRelation  # of `sql`
    model: duckdb.DuckDBPyRelation  # the caller's own query, for its column names and types

    @contextmanager
    def result(self) -> Iterator[values.Result]:
        with closing(values.rows(self.connection, self.sql, self.relation)) as rows:
            yield values.Result(self.model.columns, list(map(str, self.model.types)), rows)


def cast(relation: duckdb.DuckDBPyRelation, names: list[str], types: list[str]) -> duckdb.DuckDBPyRelation:
    named = enumerate(zip(names, types, strict=True), 1)
    return relation.project(", ".join(f"#{i}::{kind} AS {quote(name)}" for i, (name, kind) in named))


def like(model: duckdb.DuckDBPyRelation, rows: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    """Spark's rows under DuckDB's column names and types, so that both engines answer in one shape."""
    if len(rows.columns) != len(model.columns):
        raise Invalid("Spark reads this query's columns differently. Name them one by one.")
    return cast(rows, model.columns, list(map(str, model.types)))


@contextmanager
def _on_spark(
    model: duckdb.DuckDBPyRelation, address: str, sql: str, query: Query, sort: Sort | None, most_rows: int | None
) -> Iterator[Bound]:
    with spark.frame(address, sql, query["views"]) as frame:
        if sort:
            column = frame[frame.columns[sort.column - 1]]
            frame = frame.orderBy(column.desc_nulls_last() if sort.descending else column.asc_nulls_last())
        fetched = (frame if most_rows is None else frame.limit(most_rows)).toArrow()
    with duckdb.connect() as connection:  # in UTC, as the whole worker is
        source = like(model, connection.from_arrow(fetched))
        yield Bound(connection, source.sql_query(), source, model)


@contextmanager
def of(
    connection: duckdb.DuckDBPyConnection,
    model: duckdb.DuckDBPyRelation,
    query: Query,
    sort: Sort | None = None,
    most_rows: int | None = None,
) -> Iterator[Bound]:
    """`model` is the query, bound on the connection. `most_rows` only spares fetching more than that from Spark."""
    if sort and not 1 <= sort.column <= len(model.columns):
        raise Invalid(f"The result has no column {sort.column} to sort by. Run the query again.")
    if query["spark"] and (translated := spark.translate(query)):
        with _on_spark(model, query["spark"], translated, query, sort, most_rows) as bound:
            yield bound
    elif sort:
        ordered = model.order(f"#{sort.column} {'DESC' if sort.descending else 'ASC'} NULLS LAST")
        yield Bound(connection, ordered.sql_query(), ordered, model)
    else:
        yield Bound(connection, query["sql"], model, model)
