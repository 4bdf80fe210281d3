"""The second wall: a DuckDB instance that can open the folders of one set of tables, and nothing else."""

import json
import uuid
from pathlib import Path

import duckdb

from ..names import literal, quote
from ..parquet import scan
from . import guard, native
from .jobs import CORES, Listing, Query, View


class Instance:
    def __init__(self, folders: list[str], scratch: Path, memory_mb: int) -> None:
        """Paths are relative to the lake, the worker's working folder, so query plans show no server path."""
        self._sources: dict[tuple[str, str], tuple[str, bool]] = {}
        self._listings: list[str] = []
        self._threaded = False
        self.connection = duckdb.connect(
            config={
                "allow_community_extensions": False,
                "allow_persistent_secrets": False,
                "async_threads": 0,  # they only hand local reads from thread to thread
                "autoinstall_known_extensions": False,
                "autoload_known_extensions": False,
                "max_temp_directory_size": f"{4 * memory_mb}MiB",
                "memory_limit": f"{memory_mb * 3 // 4}MiB",  # the rest is for what DuckDB does not count
                "python_enable_replacements": False,
                "temp_directory": str(scratch / uuid.uuid4().hex),
                "threads": 1,
            }
        )
        allowed = ", ".join(literal(f"{folder}/") for folder in folders)
        self.connection.execute(
            f"""
            SET TimeZone = 'UTC';
            SET Calendar = 'gregorian';
            SET enable_progress_bar = false;
            SET parquet_metadata_cache = true;
            SET allowed_directories = [{allowed}];
            SET allowed_configs = ['threads'];
            SET enable_external_access = false;
            SET lock_configuration = true;
            """
        )

    def _attach(self, path: str) -> str | None:
        """The name of a version's native copy, if it has one that opens."""
        name = quote(Path(path).stem)
        try:
            self.connection.execute(f"ATTACH IF NOT EXISTS {literal(native.copy_of(path))} AS {name} (READ_ONLY)")
        except duckdb.Error:
            return None
        return name

    def _add_view(self, view: View) -> None:
        layer, name, path = view
        source, before = (path, Path(native.copy_of(path)).exists()), self._sources.get((layer, name))
        if source == before:
            return
        if before:
            self.connection.execute(f"DETACH DATABASE IF EXISTS {quote(Path(before[0]).stem)}")
        copy = source[1] and self._attach(path)
        self.connection.execute(
            f"CREATE SCHEMA IF NOT EXISTS {quote(layer)};"
            f"CREATE OR REPLACE VIEW {quote(layer, name)} AS FROM {f'{copy}.main.rows' if copy else scan(path)}"
        )
        self._sources[layer, name] = source

    def _add_listing(self, name: str, listing: Listing) -> None:
        columns = [
            f"r[{i}]::{kind} AS {quote(column)}" for i, (column, kind) in enumerate(listing["columns"].items(), 1)
        ]
        self.connection.execute(
            f"CREATE OR REPLACE TEMP TABLE {quote(name)} AS SELECT {', '.join(columns)} "
            """FROM unnest(from_json(?, '[["VARCHAR"]]')) AS listed(r)""",
            [json.dumps(listing["rows"])],
        )

    def bind(self, query: Query) -> duckdb.DuckDBPyRelation:
        guard.require_read_only(self.connection, query["sql"])
        if query["large"] != self._threaded:  # on a small table, waking other threads costs more than the query
            self.connection.execute(f"SET threads = {CORES if query['large'] else 1}")
            self._threaded = query["large"]
        for view in query["views"]:
            self._add_view(view)
        while self._listings:  # callers with the same tables share this instance, but not their listings
            self.connection.execute(f"DROP TABLE IF EXISTS {quote('temp', self._listings.pop())}")
        for name, listing in query["listings"].items():
            self._listings.append(name)
            self._add_listing(name, listing)
        return self.connection.sql(query["sql"])
