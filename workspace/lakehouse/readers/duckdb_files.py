"""DuckDB databases: their stored tables, with keys and comments.

A database is a program as much as data: its views, macros and generated columns can call anything.
So it is opened by an engine of its own that can reach no file but the one that it writes.
"""

from functools import partial
from pathlib import Path

import duckdb

from workspace.errors import Invalid
from workspace.lakehouse.names import literal, quote

from ..parquet import without_hugeint
from .job import SLOWLY, Column, Found, Job, Source, connect, file_literal, shown
from .orders import ForeignKey, ReadTable

_OURS = "database_name = 'source' AND schema_name = ? AND table_name = ?"


def confined(path: Path, output: Path, slowly: bool = False) -> duckdb.DuckDBPyConnection:
    db = connect(output.with_suffix(".spill"))
    if slowly:
        db.execute(SLOWLY)
    try:
        db.execute(f"ATTACH {literal(str(path))} AS source (TYPE duckdb, READ_ONLY)")
    except duckdb.Error as error:
        cause = "is open in another program" if "lock" in str(error).lower().split() else "is cut off or damaged"
        raise Invalid(f"This DuckDB database {cause}, or needs another version or a key.") from None
    db.execute(
        f"SET allowed_paths = [{literal(str(output))}]; SET enable_external_access = false;"
        "SET lock_configuration = true"
    )
    return db


def _name(schema: str, table: str) -> str:
    return table if schema == "main" else f"{schema}_{table}"


def tables(job: Job, path: Path) -> list[Found]:
    with confined(path, job.scratch()) as db:
        views = db.sql("SELECT view_name FROM duckdb_views() WHERE database_name = 'source' AND NOT internal")
        for (view,) in views.fetchall():
            job.warn(f"The view {shown(view)} was left out: only stored tables are loaded.")
        found = db.sql("SELECT schema_name, table_name FROM duckdb_tables() WHERE database_name = 'source'")
        return [
            Found(_name(*table), partial(_read, job, path, *table), f"{job.label}, table {shown(table[1])}")
            for table in sorted(found.fetchall())
        ]


def _read(job: Job, path: Path, schema: str, name: str) -> Source:
    try:
        return _copied(job, path, schema, name, slowly=False)
    except duckdb.OutOfMemoryException:
        return _copied(job, path, schema, name, slowly=True)


def _copied(job: Job, path: Path, schema: str, name: str, slowly: bool) -> Source:
    copy = job.scratch(".parquet")
    table = ReadTable(_name(schema, name), settings={"format": "DuckDB"})
    stored = quote("source", schema, name)
    job.progress("Reading the database", None)
    with confined(path, copy, slowly) as db:

        def about(what: str) -> list[tuple]:
            return db.execute(f"SELECT {what} WHERE {_OURS}", [schema, name]).fetchall()

        table.description = about("comment FROM duckdb_tables()")[0][0] or ""
        for kind, own, target, theirs in about(
            "constraint_type, constraint_column_names, referenced_table, referenced_column_names "
            "FROM duckdb_constraints()"
        ):
            if kind == "PRIMARY KEY":
                table.primary_key = own
            elif kind == "FOREIGN KEY":
                table.foreign_keys.append(ForeignKey(own, _name(schema, target), theirs))
        columns = about("column_name, data_type, comment FROM duckdb_columns()")
        try:
            selected = ", ".join(_storable(db, stored, column, kind) for column, kind, _ in columns)
            db.execute(
                f"COPY (SELECT {selected} FROM {stored}) TO {literal(str(copy))} (FORMAT parquet, USE_TMP_FILE false)"
            )
        except duckdb.PermissionException:
            raise Invalid("It has a column that is computed from other files, which is not allowed.") from None
    relation = f"read_parquet({file_literal(copy)}, hive_partitioning = false)"
    typed = [Column(column, quote(column), typed=True, description=note or "") for column, _, note in columns]
    return Source(relation, typed, table, exact=True)


def _storable(db: duckdb.DuckDBPyConnection, table: str, name: str, kind: str) -> str:
    column = quote(name)
    exact = without_hugeint(kind)
    if exact == kind:
        return column
    lost = f"SELECT 1 FROM {table} WHERE TRY_CAST({column} AS {exact})::{kind} IS DISTINCT FROM {column} LIMIT 1"
    if db.sql(lost).fetchall():
        exact = without_hugeint(kind, "VARCHAR")
    return f"{column}::{exact} AS {column}"
