"""Which cells some restricted grants give together: the highest wins, cell by cell."""

from dataclasses import dataclass
from functools import lru_cache

from workspace.errors import Invalid
from workspace.lakehouse.slices.cut import Cut, Rule
from workspace.lakehouse.slices.masks import Mask

from . import conditions, filters
from .conditions import ALWAYS, NEVER, Attributes, Condition, Either, implies
from .restrictions import Allowance, Columns, Restriction, Terms, require_fit


@dataclass(frozen=True)
class Share:
    """What one grant gives of a table as it is now."""

    rows: Condition
    masks: tuple[Mask, ...]  # one for each of the table's columns
    fault: str = ""  # why it admits no row

    def covers(self, other: "Share") -> bool:
        as_good = all(max(ours, Mask.NULL) >= theirs for ours, theirs in zip(self.masks, other.masks, strict=True))
        return as_good and implies(other.rows, self.rows)


def share(restriction: Restriction, columns: Columns, attributes: Attributes | None) -> Share:
    """It fails closed: if anything that it names is missing or does not fit, it admits no row at all."""
    masks = {name: Mask.CLEAR if restriction.covers(name) else Mask.HIDDEN for name, _ in columns}
    faults = []
    rows: Condition = ALWAYS
    for name, mask in restriction.masks:
        try:
            column = conditions.find_column(columns, name)
            masks[column.name] = mask
            require_fit(mask, column)
        except Invalid as refusal:
            faults.append(str(refusal))
    try:
        if restriction.rows:
            rows = conditions.bind(filters.parse(restriction.rows), columns, attributes)
    except Invalid as refusal:
        faults.append(str(refusal))
    return Share(NEVER if faults else rows, tuple(masks.values()), " ".join(faults))


def share_of(allowance: Allowance, columns: Columns) -> Share:
    return share(allowance.restriction, columns, dict(allowance.attributes))


def _shares(terms: Terms, columns: Columns) -> list[Share]:
    """What two sources have in common is what each grant of one has in common with each of the other."""
    found = [Share(ALWAYS, (Mask.CLEAR,) * len(columns))]
    for allowances in terms:
        given = [share_of(allowance, columns) for allowance in allowances]
        found = [
            Share(conditions.both(first.rows, second.rows), tuple(map(min, first.masks, second.masks)))
            for first in found
            for second in given
        ]
    return sorted(set(found), key=lambda one: (one.rows.sql, one.masks))


def _existing(shares: list[Share], columns: Columns) -> list[int]:
    """The positions of the columns that not every grant hides."""
    return [at for at in range(len(columns)) if any(one.masks[at] > Mask.HIDDEN for one in shares)]


@lru_cache(maxsize=4096)
def cut(terms: Terms, columns: Columns) -> Cut:
    """Rules that add nothing are left out, so that people who see the same share a slice."""
    shares = _shares(terms, columns)
    existing = _existing(shares, columns)
    needed = [one for one in shares if one.rows != NEVER]
    for one in list(needed):
        if any(other is not one and other.covers(one) for other in needed):
            needed.remove(one)
    rules = {Rule(one.rows.sql, tuple(max(one.masks[at], Mask.NULL) for at in existing)) for one in needed}
    return Cut(tuple(columns[at] for at in existing), tuple(sorted(rules)))


def _states(shares: list[Share], at: int) -> str:
    if all(one.masks[at] is Mask.HIDDEN for one in shares):
        return Mask.HIDDEN.slug
    live = [one for one in shares if one.rows != NEVER] or shares
    needed = [one for one in live if not any(o.masks[at] > one.masks[at] and implies(one.rows, o.rows) for o in live)]
    return " or ".join(mask.slug for mask in sorted({max(one.masks[at], Mask.NULL) for one in needed}, reverse=True))


@lru_cache(maxsize=4096)
def differences(before: Terms, after: Terms, columns: Columns) -> tuple[str, ...]:
    """In words, for someone who sees the whole table: such as "Fewer rows", and "email: domain → clear"."""
    old, new = _shares(before, columns), _shares(after, columns)
    old_rows, new_rows = (Either(tuple(one.rows for one in shares)) for shares in (old, new))
    found = []
    if not implies(new_rows, old_rows):
        found.append("More rows" if implies(old_rows, new_rows) else "Other rows")
    elif not implies(old_rows, new_rows):
        found.append("No rows" if implies(new_rows, NEVER) else "Fewer rows")
    for at, (name, _) in enumerate(columns):
        if _states(old, at) != _states(new, at):
            found.append(f"{name}: {_states(old, at)} → {_states(new, at)}")
    return tuple(found) or ("The masks apply to other rows",)


@lru_cache(maxsize=4096)
def exceeds(first: Terms, second: Terms, columns: Columns) -> bool:
    """Whether the first may give a row, a column or a cell's state that the second does not."""
    ours, theirs = _shares(first, columns), _shares(second, columns)
    if not set(_existing(ours, columns)) <= set(_existing(theirs, columns)):
        return True
    for one in ours:
        needs = {(at, max(mask, Mask.NULL)) for at, mask in enumerate(one.masks)}
        givers = {
            tuple(other.rows for other in theirs if max(other.masks[at], Mask.NULL) >= mask) for at, mask in needs
        }
        if not all(implies(one.rows, Either(rows)) for rows in givers):
            return True
    return False
