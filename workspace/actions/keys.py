"""Declares and rejects keys, and keeps descriptions and keys with a table's columns from version to version."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from django.db.models import Q

from workspace import access
from workspace.access import Principal
from workspace.errors import Invalid
from workspace.lakehouse import families, names
from workspace.models import Level, Relation, Table, TableVersion

from .base import change, record, reload

_LOOK_BACK = 20  # versions in which a column that comes back may find what was said about it
_KINDS = {  # types that can be compared with each other
    "number": families.NUMBER,
    "text": re.compile(r"VARCHAR|UUID|ENUM\(.*\)", re.DOTALL),
    "time": families.MOMENT,
}

Reference = tuple[list[str], Table, list[str]]  # a foreign key's columns, its target, and the target's columns


def spelt_as_in(columns: Iterable[dict[str, str]], wanted: list[str]) -> list[str] | None:
    """The wanted names in the columns' own letter case, or None if one is not among them."""
    known = {names.key(column["name"]): column["name"] for column in columns}
    if all(names.key(name) in known for name in wanted):
        return [known[names.key(name)] for name in wanted]
    return None


def carry_over(table: Table, columns: list[tuple[str, str]]) -> None:
    """Give the table these columns, unsaved. Loading the right file after a wrong one brings everything back."""
    before = table.columns
    described = {names.key(column["name"]): column["description"] for column in before}
    earlier = []
    if any(names.key(name) not in described for name, _ in columns):
        earlier = list(table.versions.exclude(replaced_at=None).only("table", "columns", "primary_key")[:_LOOK_BACK])
    for version in earlier:
        for column in version.columns:
            described.setdefault(names.key(column["name"]), column["description"])
    table.columns = [
        {"name": name, "type": kind, "description": described.get(names.key(name), "")} for name, kind in columns
    ]
    lost = [version.primary_key for version in earlier if spelt_as_in(before, version.primary_key) is None]
    fitting = (spelt_as_in(table.columns, key) for key in [table.primary_key, *lost])
    table.primary_key = next(filter(None, fitting), [])


def refresh_relations(table: Table) -> None:
    """A foreign key to or from the table lies dormant while one of its columns is gone."""
    touching = Relation.with_dormant.filter(Q(table=table) | Q(target=table)).select_related("table", "target")
    for relation in touching:
        own = spelt_as_in(relation.table.columns, relation.columns)
        other = spelt_as_in(relation.target.columns, relation.target_columns)
        state = (own or relation.columns, other or relation.target_columns, not (own and other))
        if state != (relation.columns, relation.target_columns, relation.dormant):
            relation.columns, relation.target_columns, relation.dormant = state
            relation.save()


def remember(table: Table, version: TableVersion) -> None:
    """Copy the table's descriptions and keys into the version, unsaved."""
    version.columns, version.description, version.primary_key = table.columns, table.description, table.primary_key
    own = Relation.with_dormant.filter(table=table).order_by("pk")
    version.foreign_keys = [list(key) for key in own.values_list("columns", "target", "target_columns", "by_hand")]


def recall(table: Table, version: TableVersion) -> None:
    """The reverse of `remember`, but a rejected key stays rejected. The table is left unsaved."""
    table.columns, table.description, table.primary_key = version.columns, version.description, version.primary_key
    targets = Table.with_trash.only("pk").in_bulk([key[1] for key in version.foreign_keys])
    rejected = {_identity(*key) for key in table.rejected_keys}
    Relation.with_dormant.filter(table=table).delete()
    for columns, target, target_columns, *by_hand in version.foreign_keys:  # an old version has no fourth item
        if target in targets and _identity(columns, target, target_columns) not in rejected:
            Relation.objects.create(
                table=table, columns=columns, target_id=target, target_columns=target_columns, by_hand=any(by_hand)
            )


def _identity(columns: list[str], target: int, target_columns: list[str]) -> tuple[int, frozenset[tuple[str, str]]]:
    """The same for a key in any letter case, and with its pairs of columns in any order."""
    return target, frozenset(zip(map(names.key, columns), map(names.key, target_columns), strict=False))


def undecided(table: Table, references: list[Reference]) -> list[Reference]:
    """Those that no Editor has declared or rejected."""
    declared = Relation.with_dormant.filter(table=table, by_hand=True)
    decided = [*table.rejected_keys, *declared.values_list("columns", "target", "target_columns")]
    known = {_identity(*key) for key in decided}
    return [(own, target, other) for own, target, other in references if _identity(own, target.pk, other) not in known]


class ForeignKey(NamedTuple):
    table: Table
    columns: list[str]
    target: Table
    target_columns: list[str]

    @property
    def as_rejected(self) -> list[Any]:
        """An item of `Table.rejected_keys`."""
        return [self.columns, self.target.pk, self.target_columns]

    def __str__(self) -> str:
        return f"({', '.join(self.columns)}) to {self.target} ({', '.join(self.target_columns)})"


def _usable(actor: Principal, table: Table, wanted: list[str]) -> list[str]:
    """In the table's own spelling. A column that is hidden from the actor is missing."""
    shown, cut = access.shown(actor, table).columns, access.cut_of(actor, table)
    found: list[str] = []
    for name in wanted:
        spelt = spelt_as_in(shown, [name]) or spelt_as_in(shown, [name.strip()])
        if spelt is None:
            raise Invalid(f"{table} has no column {name[:200]!r}.")
        if cut and not cut.is_clear(spelt[0]):
            raise Invalid(f"The column {spelt[0]!r} of {table} is masked for you, so it cannot be in your key.")
        if spelt[0] in found:
            raise Invalid(f"The column {spelt[0]!r} is named twice.")
        found += spelt
    return found


def _checked(actor: Principal, key: ForeignKey) -> ForeignKey:
    for table, level in ((key.table, Level.EDITOR), (key.target, Level.VIEWER)):
        reload(table)
        access.require_level(actor, table, level)
    own, other = _usable(actor, key.table, key.columns), _usable(actor, key.target, key.target_columns)
    if not own or len(own) != len(other):
        raise Invalid("A foreign key needs as many columns on each side, and at least one.")
    if key.table == key.target and own == other:
        raise Invalid("A column cannot refer to itself.")
    return key._replace(columns=own, target_columns=other)


def _kind(type_name: str) -> str:
    return next((kind for kind, types in _KINDS.items() if types.fullmatch(type_name)), type_name)


def _require_comparable(key: ForeignKey) -> None:
    own, other = ({column["name"]: column["type"] for column in table.columns} for table in (key.table, key.target))
    for first, second in zip(key.columns, key.target_columns, strict=True):
        if _kind(own[first]) != _kind(other[second]):
            raise Invalid(f"{first!r} is {own[first]}, so it cannot refer to {second!r}, which is {other[second]}.")


def _forget(key: ForeignKey) -> None:
    """Neither declared nor rejected. The table is left unsaved."""
    identity = _identity(*key.as_rejected)
    for relation in Relation.with_dormant.filter(table=key.table, target=key.target):
        if _identity(relation.columns, relation.target_id, relation.target_columns) == identity:
            relation.delete()
    key.table.rejected_keys = [one for one in key.table.rejected_keys if _identity(*one) != identity]


def declare(actor: Principal, key: ForeignKey) -> None:
    with change(actor) as actor:
        key = _checked(actor, key)
        _require_comparable(key)
        _forget(key)
        key.table.save(update_fields=["rejected_keys"])
        Relation.objects.create(
            table=key.table, columns=key.columns, target=key.target, target_columns=key.target_columns, by_hand=True
        )
        record(actor, "table.keys", key.table, declared=str(key))


def reject(actor: Principal, key: ForeignKey) -> None:
    """Remove the key if it is declared, and keep it from being inferred, loaded or synced."""
    with change(actor) as actor:
        key = _checked(actor, key)
        _forget(key)
        key.table.rejected_keys.append(key.as_rejected)
        key.table.save(update_fields=["rejected_keys"])
        record(actor, "table.keys", key.table, rejected=str(key))


def set_primary_key(actor: Principal, table: Table, columns: list[str]) -> None:
    with change(actor) as actor:
        reload(table)
        access.require_level(actor, table, Level.EDITOR)
        table.primary_key = _usable(actor, table, columns)
        table.primary_key_by_hand = True
        table.save(update_fields=["primary_key", "primary_key_by_hand"])
        record(actor, "table.keys", table, primary_key=table.primary_key)
