"""MySQL and MariaDB. Rows come as the server's own text, with the driver's conversions switched off."""

import ssl
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import pymysql
from pymysql.cursors import SSCursor

from workspace.errors import Invalid, Refusal, Unavailable
from workspace.lakehouse.launcher import Progress
from workspace.lakehouse.readers.orders import ForeignKey

from . import databases, spooling
from .addresses import Address
from .requests import Extracted, Extraction, RemoteColumn, RemoteTable

_SETTINGS = (
    "SET time_zone = '+00:00', sql_mode = '', sql_select_limit = 18446744073709551615, net_write_timeout = 600, "
    "lock_wait_timeout = 60",
    "SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED, READ ONLY",
    "START TRANSACTION",
)
_INTEGERS = {"tinyint": "TINYINT", "smallint": "SMALLINT", "mediumint": "INTEGER", "int": "INTEGER", "bigint": "BIGINT"}
_SHAPES = ("geometry", "point", "linestring", "polygon", "multipoint", "multilinestring", "multipolygon")
_BYTES = ("binary", "varbinary", "tinyblob", "blob", "mediumblob", "longblob", "vector")
_TYPES = {
    "float": "FLOAT",
    "double": "DOUBLE",
    "bit": "UBIGINT",
    "year": "SMALLINT",
    "date": "DATE",
    "time": "TIME",
    "datetime": "TIMESTAMP",
    "timestamp": "TIMESTAMPTZ",
    "json": "JSON",
    "uuid": "UUID",
    **dict.fromkeys([*_BYTES, *_SHAPES, "geometrycollection", "geomcollection"], "BLOB"),
}
_OWN = "table_schema = DATABASE()"
_TABLES = f"SELECT table_name, table_type, table_comment, table_rows FROM information_schema.tables WHERE {_OWN}"
_COLUMNS = f"""
    SELECT table_name, column_name, column_type, data_type, numeric_precision, numeric_scale, column_comment
    FROM information_schema.columns WHERE {_OWN} AND privileges LIKE '%%select%%'
"""
_KEYS = f"""
    SELECT table_name, constraint_name, column_name, referenced_table_name, referenced_column_name
    FROM information_schema.key_column_usage
    WHERE {_OWN} AND (constraint_name = 'PRIMARY' OR referenced_table_schema = DATABASE())
"""
_OPEN_TRANSACTIONS = """
    SELECT CONCAT(trx_mysql_thread_id, ' ', trx_started) FROM information_schema.innodb_trx
    WHERE trx_mysql_thread_id NOT IN (0, CONNECTION_ID())
"""
_NEEDS_PRIVILEGE = 1227
# Too many connections, a shutdown, a lock, a deadlock, a kill, and the ways of losing the server.
_PASSING = {0, 1040, 1053, 1205, 1213, 1317, 1927, 2002, 2003, 2006, 2013, 2055}


def _quote(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def _type(plain: str, declared: str, precision: str, scale: str) -> str:
    if plain in _INTEGERS:
        return f"U{_INTEGERS[plain]}" if "unsigned" in declared else _INTEGERS[plain]
    if plain == "decimal":
        return f"DECIMAL({precision},{scale})" if int(precision) <= 38 else "DECIMAL"
    return _TYPES.get(plain, "VARCHAR")


def _selected(column: RemoteColumn) -> str:
    if column.type in ("FLOAT", "DOUBLE"):
        return f"{_quote(column.name)} * 1e0"  # a float is otherwise sent rounded to six digits
    if column.declared.startswith("bit"):
        return f"CAST({_quote(column.name)} AS UNSIGNED)"
    return _quote(column.name)


def _hexadecimal(value: bytes) -> bytes:
    return b"\\\\x" + value.hex().encode()


class _Session:
    def __init__(self, connection: "pymysql.Connection[Any]") -> None:
        self._connection = connection

    def texts(self, query: str, *arguments: str) -> list[list[str]]:
        with self._connection.cursor() as cursor:
            cursor.execute(query, arguments or None)
            return [[(value or b"").decode() for value in row] for row in cursor.fetchall()]

    def tables(self, *name: str) -> list[RemoteTable]:
        only = " AND table_name = %s" if name else ""
        found: dict[str, RemoteTable] = {}
        for title, kind, comment, rows in self.texts(f"{_TABLES}{only} ORDER BY 1", *name):
            is_view = kind in ("VIEW", "SEQUENCE")
            found[title] = RemoteTable(title, title, "", is_view, "" if is_view else comment)
            found[title].estimated_rows = int(rows or 0)
        for table, title, declared, plain, precision, scale, comment in self.texts(
            f"{_COLUMNS}{only} ORDER BY ordinal_position", *name
        ):
            if table in found:
                found[table].columns.append(
                    RemoteColumn(title, declared, _type(plain, declared, precision, scale), comment)
                )
        foreign: dict[tuple[str, str], ForeignKey] = {}
        for table, key, own, target, theirs in self.texts(f"{_KEYS}{only} ORDER BY ordinal_position", *name):
            if table in found and not target:
                found[table].primary_key.append(own)
            elif table in found:
                if (table, key) not in foreign:
                    foreign[table, key] = ForeignKey([], target, [])
                    found[table].foreign_keys.append(foreign[table, key])
                foreign[table, key].columns.append(own)
                foreign[table, key].target_columns.append(theirs)
        return [table for table in found.values() if table.columns]

    def describe(self, table: RemoteTable) -> RemoteTable:
        self.texts(f"SELECT 1 FROM {_quote(table.name)} LIMIT 0")
        for found in self.tables(table.name):
            if found.name == table.name:
                return found
        raise Invalid("It has no column that the source's account may read.")

    def open_transactions(self) -> set[str] | None:
        try:
            return {one for (one,) in self.texts(_OPEN_TRANSACTIONS)}
        except pymysql.MySQLError as error:
            if error.args[0] != _NEEDS_PRIVILEGE:
                raise
            return None

    def lines(self, table: RemoteTable, columns: list[RemoteColumn], since: tuple[str, str] | None) -> Iterator[bytes]:
        query = f"SELECT {', '.join(map(_selected, columns))} FROM {_quote(table.name)}"
        if since:
            query += f" WHERE {_quote(since[0])} >= {since[1]} OR {_quote(since[0])} IS NULL"
        spellings = [_hexadecimal if column.type == "BLOB" else spooling.escape for column in columns]
        cursor = self._connection.cursor(SSCursor)
        cursor.execute(query)
        for row in cursor.fetchall_unbuffered():
            values = [spooling.NULL if v is None else spell(v) for spell, v in zip(spellings, row, strict=True)]
            yield b"0\t" + b"\t".join(values) + b"\n"


def _tls(address: Address) -> ssl.SSLContext | None:
    """With none, the driver uses TLS if the server offers it. With one, it insists."""
    if address.tls in ("prefer", "disable"):
        return None
    try:
        context = ssl.create_default_context(cafile=address.options.get("sslrootcert"))
    except OSError:
        raise Invalid("The file that sslrootcert names cannot be read as certificates.") from None
    context.check_hostname = address.tls == "verify-full"
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # the certificates that MySQL makes for itself would fail
    if address.tls == "require":
        context.verify_mode = ssl.CERT_NONE
    return context


def _refusal(address: Address, error: pymysql.MySQLError, what: str) -> Refusal:
    is_passing = error.args[0] in _PASSING and "certificate" not in str(error)
    return (Unavailable if is_passing else Invalid)(f"{what}: {address.scrub(error.args[-1])}")


@contextmanager
def _session(address: Address) -> Iterator[_Session]:
    try:
        connection = pymysql.connect(
            host=address.host,
            port=address.port or 3306,
            database=address.database,
            user=address.user,
            password=address.password.encode(),
            ssl=_tls(address),
            ssl_disabled=address.tls == "disable",
            charset="utf8mb4",
            use_unicode=False,
            conv={str: pymysql.converters.escape_str},  # for our own arguments. No value is decoded
            autocommit=None,
            connect_timeout=10,
            program_name="nekt",
        )
    except pymysql.MySQLError as error:
        raise _refusal(address, error, "Could not connect") from None
    try:
        with closing(connection):
            session = _Session(connection)
            for setting in _SETTINGS:
                session.texts(setting)
            yield session
    except pymysql.MySQLError as error:
        what = "The source stopped answering" if error.args[0] in _PASSING else "The source refused"
        raise _refusal(address, error, what) from None


def list_tables(address: Address) -> list[RemoteTable]:
    with _session(address) as session:
        return session.tables()


def extract(request: Extraction, progress: Progress) -> Extracted:
    with _session(request.address) as session:
        return databases.extract(session, request, progress)
