"""A restricted reason in words: which rows it admits, and what it masks.

The words depend on who reads them. They name no column that is hidden from the reader, and give attributes' values only
to admins and to the member whose they are.
"""

from typing import NamedTuple

from workspace.lakehouse import names
from workspace.lakehouse.slices.cut import Cut
from workspace.lakehouse.slices.masks import Mask
from workspace.models import Table
from workspace.words import first_few

from . import cells, filters, restrictions, sight
from .conditions import Attributes
from .principal import Principal
from .reasons import Reason, Verdict
from .restrictions import Restriction

EFFECTS = {
    Mask.HASH: "replaced by a hash",
    Mask.LAST4: "only the last four characters show",
    Mask.DOMAIN: "only the domain shows",
    Mask.MONTH: "only the month shows",
    Mask.YEAR: "only the year shows",
    Mask.REDACT: "replaced by ****",
    Mask.NULL: "always null",
}
_LISTED = 10


class Limits(NamedTuple):
    rows: str | None  # the filter: empty for every row, and None if it would tell the reader too much
    attributes: Attributes  # the values of those in the filter
    masks: dict[str, Mask]
    problem: str  # why it admits no row

    def as_json(self) -> dict[str, object]:
        masks = {name: mask.slug for name, mask in self.masks.items()}
        return {"rows": self.rows, "attributes": self.attributes, "masks": masks, "problem": self.problem or None}

    def sentences(self, through: str = "") -> list[str]:
        through = through and f" through {through}"
        if self.problem:
            return [f"No row shows{through}. {self.problem}"]
        found = []
        if self.rows is None:
            found.append(f"Only some rows show{through}.")
        elif self.rows:
            values = "".join(f", with :{name} as {first_few(held, _LISTED)}" for name, held in self.attributes.items())
            found.append(f"Rows show{through} where {self.rows}{values}.")
        for mask in sorted(set(self.masks.values()), reverse=True):
            columns = [name for name, one in self.masks.items() if one is mask]
            subject = f"{first_few(columns, _LISTED)} {'is' if len(columns) == 1 else 'are'}"
            found.append(f"{subject} masked{through}: {EFFECTS[mask]}." if mask else f"{subject} hidden{through}.")
        return found


def _may_read(rows: str, cut: Cut) -> bool:
    """A filter would give away a hidden column's name, and a masked one's value if it compares that with a literal."""
    spelt = {names.key(name): name for name in cut.names}
    for test in filters.comparisons(filters.parse(rows)) if rows else ():
        name = spelt.get(names.key(test.column))
        has_literal = any(operand.kind != "attribute" for operand in test.operands)
        if name is None or (has_literal and not cut.is_clear(name)):
            return False
    return True


def of(reader: Principal, table: Table, restriction: Restriction, attributes: Attributes | None = None) -> Limits:
    """With no attributes, it is the grant itself that is described, apart from any member."""
    columns = restrictions.columns_of(table)
    share, cut = cells.share(restriction, columns, attributes), sight.cut_of(reader, table)
    masks = {name: mask for (name, _), mask in zip(columns, share.masks, strict=True) if mask < Mask.CLEAR}
    if cut is None:
        return Limits(restriction.rows, {}, masks, share.fault)
    masks = {name: mask for name, mask in masks.items() if name in cut.names}
    problem = "A Manager of the table can see why." if share.fault else ""
    if not _may_read(restriction.rows, cut):
        return Limits(None, {}, masks, problem)
    of_filter = cells.share(Restriction(restriction.rows), columns, attributes).fault
    return Limits(restriction.rows, {}, masks, of_filter or problem)


def of_reason(reader: Principal, verdict: Verdict, reason: Reason) -> Limits | None:
    if not (reason.restriction and isinstance(reason.on, Table)):
        return None
    held = (one for allowances in verdict.terms for one in allowances if one.restriction == reason.restriction)
    attributes = next((dict(one.attributes) for one in held), None)
    found = of(reader, reason.on, reason.restriction, attributes)
    if attributes and found.rows and (reader.is_admin or reader.user == verdict.user):
        return found._replace(attributes=attributes)
    return found


def explained(reader: Principal, verdict: Verdict) -> dict[str, object]:
    """`Verdict.as_json`, with the rows and columns of restricted reasons."""
    reasons = []
    for reason in verdict.reasons:
        shown = verdict.reason_as_json(reason)
        if found := of_reason(reader, verdict, reason):
            shown |= {"restriction": found.as_json(), "details": found.sentences(reason.through)}
        reasons.append(shown)
    shown = {"level": verdict.level.slug, "reasons": reasons}
    if verdict.terms:
        shown["restricted"] = True
    return shown
