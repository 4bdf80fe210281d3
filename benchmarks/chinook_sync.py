"""Puts Chinook into PostgreSQL, syncs it, and compares every value and key.

python -m benchmarks.chinook_sync chinook.sqlite
"""

import sqlite3
import sys
from typing import Any

import duckdb
import psycopg

from . import postgres, setup

Key = tuple[str, str, str, str]  # table, column, target, target's column


def _copy(chinook: sqlite3.Connection, source: psycopg.Connection[Any]) -> tuple[dict[str, list[str]], set[Key]]:
    """The primary keys by table, and the foreign keys."""
    primary, foreign = {}, set()
    for (name,) in chinook.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
        columns = chinook.execute("SELECT name, type, pk FROM pragma_table_info(?)", [name]).fetchall()
        primary[name] = [title for title, _, place in sorted(columns, key=lambda column: column[2]) if place]
        declared = ", ".join(f'"{title}" {kind}' for title, kind, _ in columns)
        declared = declared.replace("NVARCHAR", "VARCHAR").replace("DATETIME", "TIMESTAMP")
        key = ", ".join(f'"{title}"' for title in primary[name])
        source.execute(f'CREATE TABLE "{name}" ({declared}, PRIMARY KEY ({key}))')
        with source.cursor().copy(f'COPY "{name}" FROM STDIN') as copy:
            for row in chinook.execute(f'SELECT * FROM "{name}"'):
                copy.write_row(row)
        foreign |= set(chinook.execute('SELECT ?1, "from", "table", "to" FROM pragma_foreign_key_list(?1)', [name]))
    for name, column, target, theirs in foreign:
        source.execute(f'ALTER TABLE "{name}" ADD FOREIGN KEY ("{column}") REFERENCES "{target}" ("{theirs}")')
    return primary, foreign


def main(path: str) -> int:
    with setup.workspace(), postgres.running() as url, psycopg.connect(url, autocommit=True) as source:
        from workspace import access
        from workspace.lakehouse.extractors import addresses
        from workspace.models import lake
        from workspace.sources import definitions, service

        primary, foreign = _copy(sqlite3.connect(f"file:{path}?mode=ro", uri=True), source)
        draft = definitions.Draft(addresses.parse(url), "chinook", tables=[], every_table=True)
        definitions.add(access.operator(), "chinook", draft)
        sync = service.sync_here(access.operator(), "chinook")
        print(f"{sync.outcome} It took {sync.seconds:.1f} s.")
        tables, differing = list(access.tables(access.operator())), []
        for table in tables:
            stored = duckdb.read_parquet([str(lake().root / part) for part in table.paths]).order("1, 2").fetchall()
            if stored != source.execute(f'SELECT * FROM "{table.name}" ORDER BY 1, 2').fetchall():
                differing.append(table.name)
        relations = access.relations(access.operator())
        checks = {
            "Every value is equal": not differing,
            f"The {len(primary)} primary keys are equal": primary == {one.name: one.primary_key for one in tables},
            f"The {len(foreign)} foreign keys are equal": foreign
            == {(one.table.name, *one.columns, one.target.name, *one.target_columns) for one in relations},
        }
    for claim, holds in checks.items():
        print(f"{claim}: {'yes' if holds else 'NO'}")
    return not all(checks.values())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
