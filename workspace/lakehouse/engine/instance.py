"""The second wall: a DuckDB instance that can open the current files of one set of tables, and nothing else."""

import json
import uuid
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import duckdb

from workspace.errors import EngineFault, Unavailable

from ..names import literal, quote
from . import guard
from .jobs import CORES, Listing, Query, View
from .sources import rows_of


class Instance:
    def __init__(self, folders: list[str], scratch: Path, memory_mb: int, files: Sequence[str] = ()) -> None:
        """Paths are relative to the lake, the worker's working folder, so query plans show no server path."""
        self._views: dict[tuple[str, str], tuple[View, bool]] = {}  # and whether each reads its native copy
        self._attached: set[str] = set()
        self._listings: list[str] = []
        self._threaded = False
        self.is_spent = False  # it holds something of one caller's query, so no other may have it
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
            SET allowed_paths = [{", ".join(map(literal, files))}];
            SET allowed_configs = ['threads'];
            SET enable_external_access = false;
            SET lock_configuration = true;
            """
        )

    @property
    def holds_a_deleted_copy(self) -> bool:
        """The disk gets a deleted file's room back only once it is closed."""
        return not all(Path(copy).exists() for copy in self._attached)

    def _detach(self, copy: str) -> None:
        self.connection.execute(f"DETACH DATABASE IF EXISTS {quote(Path(copy).stem)}")
        self._attached.discard(copy)

    def close(self) -> None:
        """After some 250 instances were closed with a file still attached, DuckDB hangs on attaching it."""
        with suppress(duckdb.Error):
            self.connection.abort()
            for copy in list(self._attached):
                self._detach(copy)
        self.connection.close()

    def _attach(self, copy: str) -> str:
        """The name of the table in a native copy."""
        name = quote(Path(copy).stem)
        try:
            self.connection.execute(f"ATTACH IF NOT EXISTS {literal(copy)} AS {name} (READ_ONLY)")
            self._attached.add(copy)
            self.connection.execute(f"FROM {name}.main.rows LIMIT 0")
        except duckdb.Error:
            self._detach(copy)
            raise EngineFault(Unavailable("A table's data could not be read.")) from None
        return f"{name}.main.rows"

    def _add_view(self, view: View) -> None:
        copied = bool(view.copy) and Path(view.copy).exists()
        if self._views.get((view.layer, view.name)) == (view, copied):
            return
        self._views.pop((view.layer, view.name), None)
        if view.copy in self._attached and not copied:
            self._detach(view.copy)
        rows = rows_of(view, self._attach(view.copy) if copied else "")
        self.connection.execute(
            f"CREATE SCHEMA IF NOT EXISTS {quote(view.layer)};"
            f"CREATE OR REPLACE VIEW {quote(view.layer, view.name)} AS {rows}"
        )
        self._views[view.layer, view.name] = view, copied

    def _add_listing(self, name: str, listing: Listing) -> None:
        columns = [
            f"r[{i}]::{kind} AS {quote(column)}" for i, (column, kind) in enumerate(listing["columns"].items(), 1)
        ]
        self.connection.execute(
            f"CREATE OR REPLACE TEMP TABLE {quote(name)} AS SELECT {', '.join(columns)} "
            """FROM unnest(from_json(?, '[["VARCHAR"]]')) AS listed(r)""",
            [json.dumps(listing["rows"])],
        )

    def prepare(self, query: Query) -> guard.Read:
        """Refuse all but a read, and set up what it reads."""
        read = guard.require_read_only(self.connection, query["sql"])
        self.is_spent = self.is_spent or read.makes_types
        if query["large"] != self._threaded:  # on a small table, waking other threads costs more than the query
            self.connection.execute(f"SET threads = {CORES if query['large'] else 1}")
            self._threaded = query["large"]
        for view in query["views"]:
            self._add_view(view)
        while self._listings:  # callers share this instance, but not their listings
            self.connection.execute(f"DROP TABLE IF EXISTS {quote('temp', self._listings.pop())}")
        for name, listing in query["listings"].items():
            self._listings.append(name)
            self._add_listing(name, listing)
        return read

    def bind(self, query: Query) -> duckdb.DuckDBPyRelation:
        read = self.prepare(query)
        try:
            return self.connection.sql(query["sql"])
        except (duckdb.BinderException, duckdb.CatalogException):
            try:
                self.connection.execute(read.statement)  # it fails alike, and this error shows the place
            finally:
                self.connection.abort()
            raise
