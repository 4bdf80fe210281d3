"""What a restricted grant says, and how it is checked before it is saved."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from workspace.errors import Invalid
from workspace.lakehouse.slices.cut import Column
from workspace.lakehouse.slices.masks import Mask
from workspace.models import Level, Resource, Table, User

from . import conditions, filters

Columns = tuple[Column, ...]


@dataclass(frozen=True)
class Restriction:
    rows: str = ""  # a filter; empty for every row
    masks: tuple[tuple[str, Mask], ...] = ()  # the columns that are not clear
    reviewed: tuple[str, ...] = ()  # with masks: all the columns that the table had when they were chosen

    def __bool__(self) -> bool:
        return bool(self.rows or self.masks)

    @property
    def stored(self) -> str:
        """As its grant holds it."""
        masks = {name: mask.slug for name, mask in self.masks}
        return json.dumps({"rows": self.rows, "masks": masks, "reviewed": self.reviewed}) if self else ""

    @property
    def attributes(self) -> list[str]:
        """The names of those that its filter uses."""
        found = filters.comparisons(filters.parse(self.rows)) if self.rows else []
        return sorted({one.value for test in found for one in test.operands if one.kind == "attribute"})

    def unreviewed(self, columns: Columns) -> list[str]:
        """The columns that came after its masks were chosen, and are hidden for that reason.

        A column whose name has only changed its case counts as the same, unless that could mean two columns.
        """
        if not self.masks:
            return []
        present, known = [column.name for column in columns], set(self.reviewed)
        new = [name for name in present if name not in known]
        gone = Counter(name.lower() for name in known.difference(present))
        alike = Counter(name.lower() for name in new)
        return [name for name in new if not gone[name.lower()] == alike[name.lower()] == 1]

    @property
    def meaning(self) -> str:
        """The same for two that give the same, however the filter is spelt and whatever is hidden."""
        states = dict.fromkeys(self.reviewed, Mask.CLEAR) | dict(self.masks)
        shown = sorted((name.lower(), mask.slug) for name, mask in states.items() if mask is not Mask.HIDDEN)
        return json.dumps([filters.canonical(filters.parse(self.rows)) if self.rows else "", shown])


WHOLE = Restriction()


@lru_cache(maxsize=4096)
def load(stored: str) -> Restriction:
    if not stored:
        return WHOLE
    found = json.loads(stored)
    masks = tuple((name, Mask[slug.upper()]) for name, slug in found["masks"].items())
    return Restriction(found["rows"], masks, tuple(found["reviewed"]))


def columns_of(table: Table) -> Columns:
    return tuple(Column(column["name"], column["type"]) for column in table.columns)


def parse_mask(text: str) -> Mask:
    if text.strip().upper() not in Mask.__members__:
        kinds = ", ".join(mask.slug for mask in reversed(Mask) if Mask.HIDDEN < mask < Mask.CLEAR)
        raise Invalid(f"{text[:60]!r} is not a mask. The masks are: {kinds}.")
    return Mask[text.strip().upper()]


def require_fit(mask: Mask, column: Column) -> None:
    if not mask.fits(column.type):
        others = ", ".join(
            one.slug for one in reversed(Mask) if one.fits(column.type) and Mask.HIDDEN < one < Mask.CLEAR
        )
        raise Invalid(
            f"The mask {mask.slug} does not fit the column {column.name}, which is {column.type}. It takes: {others}."
        )


def require_restrictable(resource: Resource, level: Level) -> Table:
    if not isinstance(resource, Table):
        raise Invalid(f"Only a grant on a table can be restricted, and {resource} is a {resource.kind}.")
    if level != Level.VIEWER:
        raise Invalid("Only a Viewer grant can be restricted: Editors and Managers see the whole table.")
    return resource


def require_columns(table: Table) -> None:
    if not table.columns:
        raise Invalid(f"{table} has never been written, so it has no columns to restrict yet.")


def make(table: Table, rows: str = "", masks: Iterable[tuple[str, Mask]] = ()) -> Restriction:
    """A restriction that fits the table as it is now, or a refusal that names the cause."""
    columns, rows, masks = columns_of(table), rows.strip(), list(masks)
    if rows or masks:
        require_columns(table)
    if rows:
        conditions.bind(filters.parse(rows), columns, None)
    chosen: dict[str, Mask] = {}
    for name, mask in masks:
        column = conditions.find_column(columns, name)
        require_fit(mask, column)
        if chosen.setdefault(column.name, mask) != mask:
            raise Invalid(f"The column {column.name} is given two masks.")
    kept = tuple((name, chosen[name]) for name, _ in columns if chosen.get(name, Mask.CLEAR) < Mask.CLEAR)
    if kept and [mask for _, mask in kept].count(Mask.HIDDEN) == len(columns):
        raise Invalid("That would hide every column. Leave one, or revoke the grant.")
    return Restriction(rows, kept, tuple(name for name, _ in columns) if kept else ())


@dataclass(frozen=True)
class Allowance:
    """A restriction as it applies to one member: with their values of the attributes that it uses."""

    restriction: Restriction
    attributes: tuple[tuple[str, tuple[str, ...]], ...] = ()

    @classmethod
    def of(cls, restriction: Restriction, user: User) -> "Allowance":
        held: Mapping[str, list[str]] = {**user.attributes, "email": [user.email]}
        return cls(restriction, tuple((name, tuple(sorted(held.get(name, ())))) for name in restriction.attributes))


Allowances = frozenset[Allowance]  # of one source: the best of them wins, cell by cell
# All that limits a caller on a table. Empty for the whole table; a token under strict scopes may have two.
Terms = tuple[Allowances, ...]


def freeze(terms: Terms) -> str:
    """As a scope's entry holds them."""
    listed = [sorted([one.restriction.stored, one.attributes] for one in allowances) for allowances in terms]
    return json.dumps(listed) if listed else ""


def frozen_terms(stored: str) -> Terms:
    return tuple(
        frozenset(
            Allowance(load(restriction), tuple((name, tuple(values)) for name, values in attributes))
            for restriction, attributes in allowances
        )
        for allowances in json.loads(stored or "[]")
    )


def fingerprint(terms: Terms) -> str:
    """It changes when a filter, a mask or an attribute's value does, but not with the table. Empty for the whole."""
    sides = [sorted({(one.restriction.meaning, one.attributes) for one in allowances}) for allowances in terms]
    return hashlib.sha256(json.dumps(sides).encode()).hexdigest() if terms else ""
