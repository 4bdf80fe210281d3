"""The one loader, behind `loadtable`, `loadlayer`, the upload page and REST."""

import fcntl
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from django.conf import settings

from workspace import access
from workspace.access import Principal
from workspace.errors import Invalid
from workspace.lakehouse import names
from workspace.lakehouse.readers import process
from workspace.lakehouse.readers.orders import Options, Order, Progress, ReadTable, Result
from workspace.lakehouse.storage import sync
from workspace.models import Table, lake

from . import catalog
from .base import change

CONVERT = "workspace.lakehouse.readers.convert.convert"


@dataclass
class Request:
    """A file or folder on this machine, and how to read it."""

    path: Path
    label: str  # its name, as its owner knows it
    options: Options = field(default_factory=Options)
    progress: Progress = lambda stage, share: None
    only_new: bool = False  # refuse to replace a table


@dataclass
class Loaded:
    tables: list[Table]
    rows: int  # read from the file
    warnings: list[str]


def preview(actor: Principal, request: Request) -> Result:
    """What loading would give, judged on the whole file. Nothing is changed."""
    access.require_writable(actor)
    with lake().staging() as folder:
        return _read(request, folder, preview=True)


def load_table(actor: Principal, name: str, request: Request, append: bool = False) -> Loaded:
    """Create or replace `LAYER.TABLE`, or add the file's rows to it."""
    table = _target(actor, name, request)
    with lake().staging() as folder, _turn_to_append(table if append else None):
        table = catalog.table_to_write(actor, name)  # as the appends before this one left it
        existing = lake().root / table.path if append and table.path else None
        result = _read(request, folder, append_to=existing)
        [read] = result.tables
        if append:
            assert read.path
            tables = [catalog.publish_table(actor, name, read.path, replacing=table.version, action="table.append")]
        else:
            tables = _publish(actor, request, {name: read}, result.warnings)
    return Loaded(tables, read.rows, result.warnings)


def load_layer(actor: Principal, layer: str, request: Request) -> Loaded:
    """Create or replace a table for each one in the source: all of them, or none."""
    access.require_writable(actor)
    layer = catalog.layer_to_write(actor, layer).name
    with lake().staging() as folder:
        result = _read(request, folder, every_table=True)
        named: dict[str, ReadTable] = {}
        for read in result.tables:
            if other := named.get(names.key(table_name(read.name))):
                raise Invalid(
                    f"{request.label}: {other.name!r} and {read.name!r} would both be the table "
                    f"{table_name(read.name)!r}. Rename one of them."
                )
            named[names.key(table_name(read.name))] = read
        targets = {f"{layer}.{table_name(read.name)}": read for read in result.tables}
        tables = _publish(actor, request, targets, result.warnings)
    return Loaded(tables, sum(read.rows for read in result.tables), result.warnings)


def table_name(text: str) -> str:
    """A valid table name that is as close as can be to the name of a file, sheet or table."""
    name = re.sub(r"[ -]*[^\w -]+[ -]*", "\0", unicodedata.normalize("NFC", text)).strip("\0")
    return re.sub("\0+", "_", name)[: names.MAX_LENGTH].strip(" -") or "table"


def _read(
    request: Request,
    folder: Path,
    *,
    every_table: bool = False,
    preview: bool = False,
    append_to: Path | None = None,
) -> Result:
    if not (request.path.is_file() or request.path.is_dir()):
        raise Invalid(f"{request.label}: There is no such file or folder.")
    order = Order(
        source=request.path.resolve(),
        label=request.label,
        folder=folder,
        options=request.options,
        every_table=every_table,
        preview=preview,
        append_to=append_to,
        unpacked_mb=settings.NEKT_UPLOAD_MB,
    )
    allowance = process.Allowance(settings.NEKT_RUN_SECONDS, settings.NEKT_RUN_MEMORY_MB, "NEKT_RUN")
    return process.call(CONVERT, order, request.label, allowance, request.progress)


@contextmanager
def _turn_to_append(table: Table | None) -> Iterator[None]:
    """Appends to one table wait for each other. Each would otherwise be refused for the one before."""
    if table is None or table.path is None:
        yield
        return
    folder = os.open((lake().root / table.path).parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        yield
    finally:
        os.close(folder)


def _target(actor: Principal, name: str, request: Request) -> Table:
    table = catalog.table_to_write(actor, name)
    if table.pk and request.only_new:
        raise Invalid(f"There is already a table named {table}. Choose another name, or choose to replace it.")
    return table


def _publish(actor: Principal, request: Request, targets: dict[str, ReadTable], warnings: list[str]) -> list[Table]:
    staged = {name: read.path for name, read in targets.items() if read.path}
    for path in staged.values():
        sync(path)  # the slow part, done before the lock
    with change(actor) as actor:
        for name in staged if request.only_new else ():
            _target(actor, name, request)
        tables = [catalog.publish_table(actor, name, path) for name, path in staged.items()]
        by_source = {names.key(read.name): table for read, table in zip(targets.values(), tables, strict=True)}
        for read, table in zip(targets.values(), tables, strict=True):
            _adopt_comments(actor, table, read)
            if read.primary_key or read.foreign_keys:
                _adopt_keys(actor, table, read, by_source, warnings)
    return tables


def _adopt_comments(actor: Principal, table: Table, read: ReadTable) -> None:
    """A database's comments fill the descriptions that nobody has written."""
    comments = {
        column["name"]: theirs["description"][:2000]
        for column, theirs in zip(table.columns, read.columns, strict=True)
        if theirs["description"] and not column["description"]
    }
    if comments or (read.description and not table.description):
        catalog.describe(actor, table, table.description or read.description[:10_000], comments)


def _adopt_keys(actor: Principal, table: Table, read: ReadTable, loaded: dict[str, Table], warnings: list[str]) -> None:
    def has(owner: Table, columns: list[str]) -> bool:
        return set(map(names.key, columns)) <= {names.key(column["name"]) for column in owner.columns}

    neighbours = access.tables(actor).filter(layer=table.layer)
    keys = []
    for key in read.foreign_keys:
        target = loaded.get(names.key(key.target))
        target = target or neighbours.filter(key=names.key(table_name(key.target))).first()
        whole = len(key.columns) == len(key.target_columns) and has(table, key.columns)
        if target and whole and has(target, key.target_columns):
            keys.append((key.columns, target, key.target_columns))
        else:
            warnings.append(
                f"{table}: The foreign key on {key.columns!r} was left out: what it refers to in "
                f"{key.target!r} was not found."
            )
    catalog.set_keys(actor, table, read.primary_key, keys)
