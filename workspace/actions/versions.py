"""Switches a table from one list of files to another. Everything that changes a table's rows ends here."""

import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from django.db import transaction
from django.utils import timezone

from workspace.access import Principal
from workspace.access import history as rules
from workspace.errors import Invalid, Unavailable
from workspace.lakehouse import damage, layout, parquet
from workspace.lakehouse.storage import checksum, sync
from workspace.models import Part, Table, TableVersion, lake

from . import keys, storage, version_warnings
from .base import change, email_of, record, reload

How = TableVersion.How
_ACTIONS = {How.PIPELINE: "table.write"}


@dataclass(frozen=True)
class Staged:
    """A Parquet file that is on disk for certain, and ready to become a part."""

    path: Path
    columns: list[tuple[str, str]]
    rows: int
    checksum: str
    loose: bool


@dataclass(frozen=True)
class Contents:
    """A version that is ready to be published."""

    parts: Sequence[Part | Staged]
    columns: list[tuple[str, str]]  # name, type
    built_on: list[str] | None = None  # the table's `part_names`, if any of its rows are among these
    warnings: Sequence[str] = ()  # about its new rows
    replaces_rows: bool = False  # some of those that it is built on are gone

    @property
    def rows(self) -> int:
        return sum(part.rows for part in self.parts)


def stage(path: Path, loose: bool = False) -> Staged:
    """It reads the whole file, so call it before taking the lock."""
    columns, rows = parquet.shape(path)
    sync(path)
    return Staged(path, columns, rows, checksum(path), loose)


def of_file(path: Path) -> Contents:
    """A version that is one staged file."""
    part, declared = stage(path), parquet.declared_types(path)
    return Contents([part], [(name, declared.get(name, kind)) for name, kind in part.columns])


def current_parts(table: Table) -> list[Part]:
    """In order. They may have been retired since `table` was read: `Contents.built_on` guards against that."""
    found = {part.name.hex: part for part in table.parts.filter(name__in=table.part_names)}
    if len(found) < len(table.part_names):
        raise changed_meanwhile(table)
    return [found[name] for name in table.part_names]


def pieces(parts: list[Part]) -> list[layout.Piece]:
    return [layout.Piece(lake().root / part.path, part.size, part.loose) for part in parts]


def is_damaged(parts: list[Part]) -> bool:
    return any(damage.at_a_glance(lake().root / part.path, part.size) for part in parts)


def require_intact(parts: Iterable[Part], refusal: str) -> None:
    """Against their checksums. Rewritten, a damaged file would get a new one, and pass for healthy."""
    if any(damage.on_reading(lake().root / part.path, part.size, part.checksum, part.rows) for part in parts):
        raise Unavailable(refusal)


def changed_meanwhile(table: Table) -> Invalid:
    return Invalid(f"{table} changed while this was being prepared. Nothing was written: try again.")


def _stored(table: Table, part: Part | Staged) -> Part:
    if isinstance(part, Part):
        return part
    size = part.path.stat().st_size
    new = table.parts.create(rows=part.rows, size=size, checksum=part.checksum, loose=part.loose)
    storage.keep(part.path, new.path)
    return new


def switch(table: Table, version: TableVersion, wanted: Sequence[Part | Staged]) -> None:
    """Inside a change: make these the files of the table and of its current version, and save both."""
    parts, old_copy = [_stored(table, part) for part in wanted], table.copy_path
    version.part_ids = [part.pk for part in parts]
    table.parts.filter(retired_at=None).exclude(pk__in=version.part_ids).update(retired_at=timezone.now())
    table.parts.filter(pk__in=version.part_ids).exclude(retired_at=None).update(retired_at=None)
    table.part_names, table.packed = [part.name.hex for part in parts], layout.packed([part.loose for part in parts])
    table.row_count = version.row_count = sum(part.rows for part in parts)
    table.size = version.size = sum(part.size for part in parts)
    version.save()
    table.save()
    if old_copy and old_copy != table.copy_path:
        transaction.on_commit(lambda: (lake().root / old_copy).unlink(missing_ok=True))


def _next_version(actor: Principal, table: Table, how: str, note: str) -> TableVersion:
    """Close the current version, and begin the one after it."""
    table.version, table.updated_at = uuid.uuid4(), timezone.now()
    current = table.versions.first()
    if current:
        keys.remember(table, current)
        current.replaced_at = table.updated_at
        current.save()
        table.parts.filter(retired_at=None).update(last_version=current.number)
    number = current.number + 1 if current else 1
    return TableVersion(
        table=table, number=number, at=table.updated_at, author=email_of(actor), how=how, note=note[:300]
    )


def _finish(actor: Principal, table: Table, version: TableVersion, parts: Sequence[Part | Staged]) -> None:
    version.columns = table.columns
    switch(table, version, parts)
    keys.refresh_relations(table)
    action = _ACTIONS.get(How(version.how), f"table.{version.how}")
    record(actor, action, table, rows=table.row_count, version=version.number)


def publish(actor: Principal, table: Table, contents: Contents, how: str, note: str = "") -> None:
    """Inside a change, with a table that was read in it and that the actor may write."""
    if contents.built_on not in (None, table.part_names):
        raise changed_meanwhile(table)
    earlier = table.versions.all()[0].load_warnings if contents.built_on else []
    if contents.replaces_rows or how not in (How.APPEND, How.MERGE):  # a run or a sync does not say if it does
        earlier = version_warnings.without_values(earlier, [name for name, _ in contents.columns])
    version = _next_version(actor, table, how, note)
    version.warnings = version_warnings.combined(earlier, version, contents.warnings)
    keys.carry_over(table, contents.columns)
    _finish(actor, table, version, contents.parts)


def rollback(actor: Principal, table: Table, number: int | None = None) -> TableVersion:
    """Make an earlier version the newest, with its descriptions, keys and warnings. Those in between stay."""
    wanted = rules.get_version(actor, table, number)
    coming_back = table.parts.filter(pk__in=wanted.part_ids).exclude(retired_at=None)
    require_intact(coming_back, f"Version {wanted.number} of {table} is damaged. Choose another.")  # slow, so first
    with change(actor) as actor:
        reload(table)
        earlier = rules.get_version(actor, table, wanted.number)
        if earlier.is_current:
            raise Invalid(f"Version {earlier.number} is the current version of {table}.")
        parts = earlier.parts()
        if is_damaged(parts):
            raise Unavailable(f"Version {earlier.number} of {table} is damaged. Choose another.")
        version = _next_version(actor, table, How.ROLLBACK, f"to version {earlier.number}")
        version.warnings = earlier.warnings
        keys.recall(table, earlier)
        _finish(actor, table, version, parts)
    return version
