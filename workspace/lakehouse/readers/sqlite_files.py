"""SQLite databases: their stored tables, with keys.

SQLite lets any column hold any value, so a column's type comes from what it holds. The declared type
decides only what that leaves open.
"""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from workspace.errors import Invalid
from workspace.lakehouse.names import quote

from . import headers, spool
from .encodings import STRAY_BYTES
from .job import Column, Found, Job, Source, shown
from .orders import ForeignKey, ReadTable
from .readings import NATIVE

_DECLARED = {  # in order: the first pattern that the declared type contains
    "BOOL": "BOOLEAN",
    "DATETIME|TIMESTAMP": "TIMESTAMP",
    "DATE": "DATE",
    "TIME": "TIME",
    "INT": "BIGINT",
    "CHAR|CLOB|TEXT": "VARCHAR",
    "BLOB": "BLOB",
    "REAL|FLOA|DOUB|DEC|NUM": "DOUBLE",
}


@contextmanager
def _open(job: Job, path: Path) -> Iterator[sqlite3.Connection]:
    def decode(data: bytes) -> str:
        try:
            return data.decode()
        except UnicodeDecodeError:
            job.warn("Some of its text is not UTF-8, and was read as Windows-1252.")
            return data.decode("utf-8", STRAY_BYTES)

    # Recent changes to a database in use are in the log beside it. Without one, nothing else is touched.
    path = path.resolve()
    live = any(path.with_name(path.name + suffix).exists() for suffix in ("-wal", "-journal"))
    address = f"{path.as_uri()}?{'mode=ro' if live else 'immutable=1'}"
    try:
        with closing(sqlite3.connect(address, uri=True)) as db:
            db.text_factory = decode
            db.executescript("PRAGMA trusted_schema = OFF; PRAGMA cell_size_check = ON; BEGIN")
            yield db
    except sqlite3.Error as error:
        raise Invalid(f"This SQLite database is cut off, damaged or in use: {error}.") from None


def tables(job: Job, path: Path) -> list[Found]:
    with _open(job, path) as db:
        entries = db.execute(
            "SELECT name, type = 'table' AND rootpage > 0 AND sql NOT LIKE 'CREATE VIRTUAL%' "
            "FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite!_%' ESCAPE '!'"
        ).fetchall()
        shadows = {row[1] for row in db.execute("PRAGMA table_list") if row[2] == "shadow"}
    for name in (name for name, stored in entries if not stored):
        job.warn(f"The view or virtual table {shown(name)} was left out: only stored tables are loaded.")
    return [
        Found(name, partial(_read, job, path, name), f"{job.label}, table {shown(name)}")
        for name, stored in sorted(entries)
        if stored and name not in shadows
    ]


def _read(job: Job, path: Path, name: str) -> Source:
    table = ReadTable(name, settings={"format": "SQLite"})
    with _open(job, path) as db:
        declared = dict(db.execute("SELECT name, type FROM pragma_table_xinfo(?)", [name]))
        spelled = dict(zip(declared, headers.column_names(job, list(declared)), strict=True))
        table.primary_key = [spelled[column] for column in _primary_key(db, name)]
        table.foreign_keys = _foreign_keys(db, name)
        classes = ", ".join(
            f"group_concat(DISTINCT CASE WHEN typeof({c}) <> 'integer' THEN typeof({c}) WHEN {c} IN (0, 1) "
            f"THEN 'bit' WHEN {c} BETWEEN {-(2**53)} AND {2**53} THEN 'integer' ELSE 'long' END)"
            for c in map(quote, declared)
        )
        held = [
            set((found or "").split(",")) - {"", "null"}
            for found in db.execute(f"SELECT {classes} FROM {quote(name)}").fetchone()
        ]
        # In a column with any blob, every value is bytes.
        selected = ", ".join(
            f"CAST({quote(column)} AS BLOB)" if "blob" in kinds else quote(column)
            for column, kinds in zip(declared, held, strict=True)
        )
        rows = db.execute(f"SELECT {selected} FROM {quote(name)} NOT INDEXED")
        written = spool.write(job, ([_cell(value) for value in row] for row in rows))
    columns = [
        _column(spelled[column], f"c{index}", declared[column], held[index]) for index, column in enumerate(declared)
    ]
    return Source(written.relation(len(columns)), columns, table, marked=True, exact=True)


def _cell(value: str | bytes | float | None) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return spool.number(value)
    return (value.hex() if isinstance(value, bytes) else str(value)) or NATIVE


def _column(name: str, cell: str, declared: str, held: set[str]) -> Column:
    kind = next((kind for word, kind in _DECLARED.items() if re.search(word, declared.upper())), "VARCHAR")
    text = f"CASE WHEN starts_with({cell}, chr(31)) THEN substr({cell}, 2) ELSE {cell} END"
    if "blob" in held:
        return Column(name, f"unhex({text})", typed=True)
    if "text" in held and kind not in ("VARCHAR", "BLOB"):  # dates, or numbers with gaps spelled as text
        return Column(name, cell)
    if "text" in held or held >= {"long", "real"}:
        kind = "VARCHAR"
    elif "real" in held:
        kind = "DOUBLE"
    elif held and not (kind == "BOOLEAN" and held == {"bit"}) and (kind != "DOUBLE" or "long" in held):
        kind = "BIGINT"
    return Column(name, f"({text})::{kind}", typed=True)


def _primary_key(db: sqlite3.Connection, table: str) -> list[str]:
    return [name for (name,) in db.execute("SELECT name FROM pragma_table_info(?) WHERE pk ORDER BY pk", [table])]


def _foreign_keys(db: sqlite3.Connection, table: str) -> list[ForeignKey]:
    keys: dict[int, ForeignKey] = {}
    query = 'SELECT id, "table", "from", "to" FROM pragma_foreign_key_list(?) ORDER BY id DESC, seq'
    for number, target, own, theirs in db.execute(query, [table]).fetchall():
        key = keys.setdefault(number, ForeignKey([], target, []))
        key.columns.append(own)
        # A key that names no columns refers to the primary key.
        key.target_columns = [*key.target_columns, theirs] if theirs else _primary_key(db, target)
    return list(keys.values())
