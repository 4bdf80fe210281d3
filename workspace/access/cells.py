"""Which cells some restricted grants give together: the highest wins, cell by cell."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import compress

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

    def state(self, position: int) -> Mask:
        """A column that only some grants hide is null in their rows."""
        return max(self.masks[position], Mask.NULL)

    def covers(self, other: "Share") -> bool:
        is_as_good = all(self.state(at) >= other.state(at) for at in range(len(self.masks)))
        return is_as_good and implies(other.rows, self.rows)


def share(restriction: Restriction, columns: Columns, attributes: Attributes | None) -> Share:
    """It fails closed: if anything that it names is missing or does not fit, it admits no row at all."""
    masks = {name: Mask.CLEAR for name, _ in columns} | dict.fromkeys(restriction.unreviewed(columns), Mask.HIDDEN)
    faults = []
    rows: Condition = ALWAYS
    for name, mask in restriction.masks:
        try:
            column = conditions.find_column(columns, name)
            masks[column.name] = min(mask, masks[column.name])
            require_fit(mask, column)
        except Invalid as refusal:
            faults.append(str(refusal))
    try:
        if restriction.rows:
            rows = conditions.bind(filters.parse(restriction.rows), columns, attributes)
    except Invalid as refusal:
        faults.append(str(refusal))
    return Share(NEVER if faults else rows, tuple(masks.values()), " ".join(faults))


@lru_cache(maxsize=4096)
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
    rules = {Rule(one.rows.sql, tuple(map(one.state, existing)), conditions.tested(one.rows)) for one in needed}
    return Cut(tuple(columns[at] for at in existing), tuple(sorted(rules)))


def _states(shares: list[Share], at: int) -> list[Mask]:
    """Those that a column has in some row, the best first."""
    if all(one.masks[at] is Mask.HIDDEN for one in shares):
        return [Mask.HIDDEN]
    live, found = [one for one in shares if one.rows != NEVER] or shares, set()
    for one in live:
        if not any(other.state(at) > one.state(at) and implies(one.rows, other.rows) for other in live):
            found.add(one.state(at))
    return sorted(found, reverse=True)


def _in_words(states: list[Mask]) -> str:
    return " or ".join(state.slug for state in states)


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
    changes = [(name, _states(old, at), _states(new, at)) for at, (name, _) in enumerate(columns)]
    for name, was, now in sorted(changes, key=lambda change: change[2] < change[1]):  # what is uncovered comes first
        if was != now:
            found.append(f"{name}: {_in_words(was)} → {_in_words(now)}")
    return tuple(found) or ("The masks apply to other rows",)


@lru_cache(maxsize=4096)
def exceeds(first: Terms, second: Terms, columns: Columns) -> bool:
    """Whether the first may give a row, a column or a cell's state that the second does not."""
    ours, theirs = _shares(first, columns), _shares(second, columns)
    if not set(_existing(ours, columns)) <= set(_existing(theirs, columns)):
        return True
    for one in ours:
        # For each column, the rows in which the second gives at least this state. Most columns have the same answer.
        enough = {tuple(other.state(at) >= one.state(at) for other in theirs) for at in range(len(columns))}
        for gives in enough:
            if not implies(one.rows, Either(tuple(other.rows for other in compress(theirs, gives)))):
                return True
    return False
