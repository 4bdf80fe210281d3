"""The one loader, behind `loadtable`, `loadlayer`, the upload page and REST."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path

from django.conf import settings

from workspace import access
from workspace.access import Principal
from workspace.errors import Invalid
from workspace.lakehouse import names
from workspace.lakehouse.readers.orders import Options, Order, Progress, ReadTable, Result
from workspace.models import Table, lake

from . import additions, catalog, children, replacements, versions
from .base import change
from .replacements import Replacement
from .versions import Contents, How

CONVERT = "workspace.lakehouse.readers.convert.convert"  # for `process.call`
_STAGING_THREADS = 4


@dataclass
class Request:
    """A file or folder on this machine, and how to read it."""

    path: Path
    label: str  # its name, as its owner knows it
    options: Options = field(default_factory=Options)
    progress: Progress = lambda stage, share: None
    only_new: bool = False  # refuse to replace a table
    # Asked just before the switch, with the changes to tables that have rows. No means `Unconfirmed`.
    confirm: Callable[[list[Replacement]], bool] = lambda changes: True


@dataclass
class Loaded:
    tables: list[Table]
    rows: int  # read from the file
    warnings: list[str]
    replaced: int = 0  # of a merge's rows, those that took the place of the table's own
    changes: list[Replacement] = field(default_factory=list)


def preview(actor: Principal, request: Request) -> Result:
    """What loading would give, judged on the whole file. Nothing is changed."""
    access.require_writable(actor)
    with lake().staging() as folder:
        return _read(request, replace(_order(request, folder), preview=True))


def load_table(
    actor: Principal, name: str, request: Request, append: bool = False, merge_on: Sequence[str] = ()
) -> Loaded:
    """Create or replace `LAYER.TABLE`, add the file's rows to it, or merge them in by these key columns."""
    if append and merge_on:
        raise Invalid("A load either appends or merges. A merge also adds the rows whose key is new.")
    table = _target(actor, name, request)
    with lake().staging() as folder:
        if append or merge_on:
            return _add(actor, table, request, _order(request, folder), list(merge_on))
        result = _read(request, _order(request, folder))
        return _publish(actor, request, {name: result.tables[0]}, result.warnings)


def load_layer(actor: Principal, layer: str, request: Request) -> Loaded:
    """Create or replace a table for each one in the source: all of them, or none."""
    access.require_writable(actor)
    layer = catalog.layer_to_write(actor, layer).name
    with lake().staging() as folder:
        result = _read(request, replace(_order(request, folder), every_table=True))
        named: dict[str, ReadTable] = {}
        for read in result.tables:
            if other := named.get(names.key(table_name(read.name))):
                raise Invalid(
                    f"{request.label}: {other.name!r} and {read.name!r} would both be the table "
                    f"{table_name(read.name)!r}. Rename one of them."
                )
            named[names.key(table_name(read.name))] = read
        targets = {f"{layer}.{table_name(read.name)}": read for read in result.tables}
        return _publish(actor, request, targets, result.warnings)


def table_name(text: str) -> str:
    """A valid table name that is as close as can be to the name of a file, sheet or table."""
    name = re.sub(r"[ -]*[^\w -]+[ -]*", "\0", unicodedata.normalize("NFC", text)).strip("\0")
    return re.sub("\0+", "_", name)[: names.MAX_LENGTH].strip(" -") or "table"


def _order(request: Request, folder: Path) -> Order:
    if not (request.path.is_file() or request.path.is_dir()):
        raise Invalid(f"{request.label}: There is no such file or folder.")
    source = request.path.resolve()
    return Order(source, request.label, folder, request.options, unpacked_mb=settings.NEKT_UPLOAD_MB, in_parts=True)


def _read(request: Request, order: Order) -> Result:
    return children.ask(order, request.label, order.folder, request.progress)


def _target(actor: Principal, name: str, request: Request) -> Table:
    table = catalog.table_to_write(actor, name)
    if table.pk and request.only_new:
        raise Invalid(f"There is already a table named {table}. Choose another name, or choose to replace it.")
    return table


def _confirmed(
    actor: Principal, request: Request, planned: dict[str, Contents], collapsed: int = 0
) -> list[Replacement]:
    """Inside a change: what the load does to the tables that have rows."""
    changes = []
    for name, contents in planned.items():
        if (table := _target(actor, name, request)).version:
            changes.append(replacements.compare(actor, table, contents.columns, contents.rows))
            changes[-1].collapsed = collapsed
    if not request.confirm(changes):
        raise replacements.Unconfirmed(changes)
    return changes


def _add(actor: Principal, table: Table, request: Request, order: Order, keys: list[str]) -> Loaded:
    name = table.full_name
    with additions.turn(table) as table:
        prepared = additions.prepare(table, order, keys, request.progress)
        added = prepared.added
        collapsed = table.row_count + added.rows - added.replaced - prepared.contents.rows
        contents = replace(prepared.contents, warnings=added.table_warnings, replaces_rows=added.replaced > 0)
        with change(actor) as actor:
            changes = _confirmed(actor, request, {name: contents}, collapsed)
            table = catalog.ensure_table(actor, name)
            note = f"{request.label}, on {', '.join(keys)}" if keys else request.label
            versions.publish(actor, table, contents, How.MERGE if keys else How.APPEND, note)
    additions.compact_if_crowded(table)
    for one in changes:
        one.retyped = []  # the reader has said which columns it widened
    warnings = [*added.warnings, *(warning for one in changes for warning in one.warnings)]
    return Loaded([table], added.rows, warnings, added.replaced, changes)


def _publish(actor: Principal, request: Request, targets: dict[str, ReadTable], warnings: list[str]) -> Loaded:
    planned = {}
    for name, read in targets.items():
        with ThreadPoolExecutor(_STAGING_THREADS) as pool:  # the slow part, done before the lock
            parts = list(pool.map(versions.stage, read.paths))
        planned[name] = Contents(parts, parts[0].columns, warnings=read.warnings)
    with change(actor) as actor:
        changes = _confirmed(actor, request, planned)
        tables = [catalog.ensure_table(actor, name) for name in planned]
        for table, contents in zip(tables, planned.values(), strict=True):
            versions.publish(actor, table, contents, How.LOAD, request.label)
        by_source = {names.key(read.name): table for read, table in zip(targets.values(), tables, strict=True)}
        for read, table in zip(targets.values(), tables, strict=True):
            _adopt_comments(actor, table, read)
            if read.primary_key or read.foreign_keys:
                _adopt_keys(actor, table, read, by_source, warnings)
    warnings += [warning for one in changes for warning in one.warnings]
    return Loaded(tables, sum(read.rows for read in targets.values()), warnings, changes=changes)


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
