"""PostgreSQL. Rows come as the text of COPY, which no driver has interpreted."""

import os
import re
import select
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import psycopg

from workspace.errors import Invalid, Unavailable
from workspace.lakehouse.launcher import Progress
from workspace.lakehouse.names import quote
from workspace.lakehouse.readers.orders import ForeignKey

from .addresses import Address
from .requests import Extracted, Extraction, RemoteColumn, RemoteTable

# The server, the database or the role may each have set other defaults.
_SETTINGS = """
    SET TRANSACTION ISOLATION LEVEL READ COMMITTED, READ ONLY;
    SET LOCAL TimeZone = 'UTC'; SET LOCAL DateStyle = 'ISO, YMD'; SET LOCAL IntervalStyle = 'postgres';
    SET LOCAL extra_float_digits = 3; SET LOCAL bytea_output = 'hex'; SET LOCAL synchronize_seqscans = off;
    SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0; SET LOCAL lock_timeout = '60s'
"""
_TYPES = {
    "bool": "BOOLEAN",
    "int2": "SMALLINT",
    "int4": "INTEGER",
    "int8": "BIGINT",
    "oid": "UINTEGER",
    "float4": "FLOAT",
    "float8": "DOUBLE",
    "numeric": "DECIMAL",
    "money": "DECIMAL",
    "date": "DATE",
    "time": "TIME",
    "timestamp": "TIMESTAMP",
    "timestamptz": "TIMESTAMPTZ",
    "interval": "INTERVAL",
    "uuid": "UUID",
    "bytea": "BLOB",
    "json": "JSON",
    "jsonb": "JSON",
}
_TABLES = """
    SELECT c.oid, n.nspname, c.relname, c.relkind IN ('v', 'm', 'f'), obj_description(c.oid, 'pg_class'), c.reltuples
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT c.relispartition
        AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'
        AND has_schema_privilege(n.oid, 'USAGE') AND has_any_column_privilege(c.oid, 'SELECT')
        AND n.nspname = coalesce(%s, n.nspname) AND c.relname = coalesce(%s, c.relname)
    ORDER BY n.nspname <> 'public', 2, 3
"""
# Each column's type is followed through domains, and through one array, down to a plain type.
_COLUMNS = """
    WITH RECURSIVE steps(owner, number, type, modifier, is_array, depth) AS (
        SELECT attrelid, attnum, atttypid, atttypmod, false, 0 FROM pg_attribute
        WHERE attrelid = ANY(%s::oid[]) AND attnum > 0 AND NOT attisdropped
        UNION ALL
        SELECT owner, number, CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END,
            CASE typtype WHEN 'd' THEN typtypmod ELSE modifier END, is_array OR typtype <> 'd', depth + 1
        FROM steps JOIN pg_type t ON t.oid = type
        WHERE typtype = 'd' OR (typinput = 'array_in'::regproc AND typdelim = ',' AND NOT is_array)
    )
    SELECT DISTINCT ON (owner, number) owner, attname, format_type(atttypid, atttypmod),
        CASE WHEN typnamespace = 'pg_catalog'::regnamespace THEN typname END, format_type(type, modifier), is_array,
        col_description(owner, number)
    FROM steps JOIN pg_type t ON t.oid = type JOIN pg_attribute ON attrelid = owner AND attnum = number
    WHERE has_column_privilege(owner, number, 'SELECT')
    ORDER BY owner, number, depth DESC
"""
_KEYS = """
    SELECT conrelid, contype = 'p', n.nspname, target.relname,
        ARRAY(SELECT attname::text FROM unnest(conkey) WITH ORDINALITY k(number, place)
            JOIN pg_attribute ON attrelid = conrelid AND attnum = number ORDER BY place),
        ARRAY(SELECT attname::text FROM unnest(confkey) WITH ORDINALITY k(number, place)
            JOIN pg_attribute ON attrelid = confrelid AND attnum = number ORDER BY place)
    FROM pg_constraint LEFT JOIN pg_class target ON target.oid = confrelid
        LEFT JOIN pg_namespace n ON n.oid = target.relnamespace
    WHERE conrelid = ANY(%s::oid[]) AND contype IN ('p', 'f') AND target.relispartition IS NOT TRUE
    ORDER BY conname
"""
# Every transaction holds a lock on its own id, and every account may see the locks.
_OPEN_TRANSACTIONS = """
    SELECT pid || ' ' || virtualxid FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'virtualxid' AND mode = 'ExclusiveLock' AND datname = current_database()
        AND usesysid IS NOT NULL AND application_name IS DISTINCT FROM 'nekt'
"""
_LASTING = re.compile(r"authentication failed|no password|does not exist|pg_hba|SSL was required|certificate")


def _id(schema: str, name: str) -> str:
    return name if schema == "public" else f"{schema}.{name}"


def _type(plain: str | None, spelt: str, is_array: bool) -> str:
    kind = _TYPES.get(plain or "", "VARCHAR")
    if plain == "numeric" and (found := re.fullmatch(r"numeric\((\d+),(\d+)\)", spelt)):
        precision, scale = map(int, found.groups())
        if scale <= precision <= 38:
            kind = f"DECIMAL({precision},{scale})"
    return f"{kind}[]" if is_array else kind


class _Session:
    def __init__(self, connection: psycopg.Connection[Any]) -> None:
        self._connection = connection

    def tables(self, schema: str | None, name: str | None = None) -> list[RemoteTable]:
        run, found = self._connection.execute, {}
        for oid, space, title, is_view, comment, rows in run(_TABLES, [schema, name]):
            found[oid] = RemoteTable(_id(space, title), title, space, is_view, comment or "", estimated_rows=int(rows))
        for oid, title, declared, plain, spelt, is_array, comment in run(_COLUMNS, [list(found)]):
            found[oid].columns.append(RemoteColumn(title, declared, _type(plain, spelt, is_array), comment or ""))
        for oid, is_primary, space, target, own, theirs in run(_KEYS, [list(found)]):
            if is_primary:
                found[oid].primary_key = own
            else:
                found[oid].foreign_keys.append(ForeignKey(own, _id(space, target), theirs))
        return [table for table in found.values() if table.columns]

    def describe(self, table: RemoteTable) -> RemoteTable:
        self._connection.execute(f"SELECT FROM {quote(table.schema, table.name)} LIMIT 0")
        if not (found := self.tables(table.schema, table.name)):
            raise Invalid("It has no column that the source's account may read.")
        return found[0]

    def open_transactions(self) -> set[str]:
        self._connection.execute("SELECT pg_stat_clear_snapshot()")
        return {one for (one,) in self._connection.execute(_OPEN_TRANSACTIONS)}

    def lines(self, table: RemoteTable, columns: list[RemoteColumn], since: tuple[str, str] | None) -> Iterator[bytes]:
        values = []
        for column in columns:
            # Money would otherwise come as the server's locale writes it.
            cast = {"DECIMAL": "::numeric", "DECIMAL[]": "::numeric[]"}.get(column.type, "")
            values.append(quote(column.name) + cast)
        query = f"SELECT 0, {', '.join(values)} FROM {quote(table.schema, table.name)}"
        if since:
            query += f" WHERE {quote(since[0])} >= {since[1]} OR {quote(since[0])} IS NULL"
        # The cursor's own loop over a COPY takes several times as long for each row as libpq's.
        link = self._connection.pgconn
        _require_success(link.exec_(f"COPY ({query}) TO STDOUT".encode()))
        while True:
            size, line = link.get_copy_data(1)
            if size > 0:
                yield line  # type: ignore[misc]
            elif size == 0:
                select.select([link.socket], [], [])
                link.consume_input()
            else:
                break
        while result := link.get_result():  # an error also ends the rows
            _require_success(result)


def _require_success(result: psycopg.pq.abc.PGresult) -> None:
    if result.status == psycopg.pq.ExecStatus.FATAL_ERROR:
        if result.error_field(psycopg.pq.DiagnosticField.SQLSTATE):
            raise psycopg.errors.error_from_result(result)
        raise psycopg.OperationalError(result.get_error_message())


@contextmanager
def _session(address: Address) -> Iterator[_Session]:
    authority = address.options.get("sslrootcert")
    if authority is None and address.tls == "verify-full":
        import certifi

        authority = certifi.where()
    try:
        connection = psycopg.connect(
            host=address.host,
            port=address.port,
            dbname=address.database,
            user=address.user,
            password=address.password,
            passfile=f"{os.devnull}/none",  # a source has only the password that it was given
            sslmode=address.tls,
            sslrootcert=authority,
            gssencmode="disable",
            client_encoding="UTF8",
            application_name="nekt",
            connect_timeout=10,
            keepalives_idle=30,
            keepalives_interval=10,
            keepalives_count=3,
            prepare_threshold=None,
        )
    except psycopg.Error as error:
        refusal = Invalid if _LASTING.search(str(error)) else Unavailable
        cause = str(error).partition("\n")[0].removeprefix("connection failed: ")
        raise refusal(f"Could not connect: {address.scrub(cause)}") from None
    try:
        with closing(connection):
            connection.execute(_SETTINGS)
            yield _Session(connection)
    except psycopg.OperationalError as error:
        raise Unavailable(f"The source stopped answering: {address.scrub(error)}") from None
    except psycopg.Error as error:
        raise Invalid(f"The source refused: {address.scrub(error.diag.message_primary or error)}") from None


def list_tables(address: Address) -> list[RemoteTable]:
    with _session(address) as session:
        return session.tables(address.options.get("schema"))


def extract(request: Extraction, progress: Progress) -> Extracted:
    from . import databases  # a listing needs no engine

    with _session(request.address) as session:
        return databases.extract(session, request, progress)
