"""What a load would do to a table that has rows already."""

import hashlib
from dataclasses import dataclass, field

from django.db.models import Q

from workspace import access
from workspace.access import Principal, cells, dependents, overview
from workspace.access.dependents import Dependents
from workspace.errors import Invalid
from workspace.lakehouse import names
from workspace.lakehouse.slices.cut import Column
from workspace.models import Table, TableVersion
from workspace.words import first_few

from . import dataflow, keys

_LISTED = 10


def _some(found: list[str]) -> str:
    return first_few(map(repr, found), _LISTED)


def _grants(count: int) -> str:
    return "A restricted grant" if count == 1 else f"{count:,} restricted grants"


@dataclass
class Replacement:
    name: str
    version: str
    rows_before: int
    rows_after: int
    dependents: Dependents
    is_output: bool  # of a pipeline, whose next run may undo the load
    added: list[str] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    retyped: list[str] = field(default_factory=list)  # such as "id, from BIGINT to VARCHAR"
    set_aside: list[str] = field(default_factory=list)  # descriptions and keys of the removed columns
    is_synced: bool = False
    collapsed: int = 0  # rows that a merge removes, because they share a key with one that it replaces
    shut: int = 0  # restricted grants that it leaves admitting no row
    to_review: int = 0  # restricted grants under which its new columns are hidden

    @property
    def on_restrictions(self) -> list[str]:
        """Counts only: an Editor may not know who holds a grant."""
        found = []
        if self.shut:
            found.append(f"{_grants(self.shut)} on {self.name} will admit no row, until a Manager mends the rules.")
        if self.to_review:
            found.append(
                f"{_grants(self.to_review)} on {self.name} will hide the new columns, until a Manager's review."
            )
        return found

    @property
    def is_risky(self) -> bool:
        return bool(self.added or self.removed or self.retyped or self.is_output or self.collapsed)

    @property
    def warnings(self) -> list[str]:
        found = []
        changes = {"lost": self.removed, "gained": self.added}
        if said := [f"{how} {_some(columns)}" for how, columns in changes.items() if columns]:
            found.append(f"{self.name} has other columns than before: it {', and '.join(said)}.")
        if self.retyped:
            found.append(f"{self.name} has other types than before: {'; '.join(self.retyped[:_LISTED])}.")
        if self.collapsed:
            found.append(
                f"{self.name} had keys more than once. The merge kept one row of each, so {self.collapsed:,} went."
            )
        if self.set_aside:
            found.append(f"{self.name}: These went with their columns: {'; '.join(self.set_aside[:_LISTED])}.")
        if self.removed and self.dependents.readers:
            readers = _some([pipeline.name for pipeline in self.dependents.readers])
            found.append(f"{self.name} is read by these pipelines, which may now fail: {readers}.")
        if self.is_output:
            writer = _some([pipeline.name for pipeline in self.dependents.writers])
            which = f"the pipeline {writer}" if writer else "a pipeline"
            found.append(f"{self.name} is written by {which}, whose next run may replace these rows.")
        if self.is_synced:
            found.append(f"{self.name} is synced from a source, whose next sync replaces these rows.")
        return found + self.on_restrictions


class Unconfirmed(Invalid):
    """The load was not made. It can be repeated, once a person has seen these."""

    def __init__(self, replacements: list[Replacement]) -> None:
        super().__init__("This load changes a table that has rows, and has to be confirmed.")
        self.replacements = replacements


def fingerprint(replacements: list[Replacement]) -> str:
    """Equal only for the same change to the same versions."""
    facts = [(one.version, one.rows_after, one.added, one.removed, one.retyped, one.is_output) for one in replacements]
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _is_kept_by_a_pipeline(table: Table) -> bool:
    """The pipeline may be hidden, so this tells only of one whose run the table's own history shows."""
    writers = dataflow.writers(table)
    return table.versions.filter(replaced_at=None, how=TableVersion.How.PIPELINE).exists() and writers.exists()


def compare(actor: Principal, table: Table, columns: list[tuple[str, str]], rows: int) -> Replacement:
    users = dependents.of(actor, [table])
    is_output = bool(users.writers) or _is_kept_by_a_pipeline(table)
    change = Replacement(table.full_name, str(table.version), table.row_count, rows, users, is_output)
    change.is_synced = dataflow.is_synced(table)
    old, new = {names.key(one["name"]): one for one in table.columns}, {names.key(name): kind for name, kind in columns}
    change.added = [name for name, _ in columns if names.key(name) not in old]
    described = []
    for key, column in old.items():
        if key not in new:
            change.removed.append(column["name"])
            described += [column["name"]] if column["description"] else []
        elif new[key] != column["type"]:
            change.retyped.append(f"{column['name']!r}, from {column['type'][:60]} to {new[key][:60]}")
    if described:
        change.set_aside.append(f"the descriptions of {_some(described)}")
    coming = [{"name": name} for name, _ in columns]
    if keys.spelt_as_in(coming, table.primary_key) is None:
        change.set_aside.append(f"the primary key on {_some(table.primary_key)}")
    for relation in access.relations(actor).filter(Q(table=table) | Q(target=table)):
        own = relation.columns if relation.table_id == table.pk else relation.target_columns
        if keys.spelt_as_in(coming, own) is None:
            change.set_aside.append(f"the foreign key from {relation.table} to {relation.target}")
    if change.added or change.removed or change.retyped:
        future = tuple(Column(name, kind) for name, kind in columns)
        for grant in overview.restricted_on(table):
            change.shut += bool(cells.share(grant.restriction, future, None).fault)
            change.to_review += not set(change.added).isdisjoint(grant.restriction.unreviewed(future))
    return change
