"""A restriction while it is being edited: read from the editor's fields, or from a saved grant."""

import csv
import hashlib
import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

from django.http import QueryDict

from workspace.access import cells, conditions, filters, literals, restrictions
from workspace.access.filters import Comparison, Joined, Operand
from workspace.access.restrictions import Columns, Restriction
from workspace.actions import attributes
from workspace.errors import Invalid
from workspace.lakehouse.slices.masks import Mask
from workspace.models import Table


class Choice(NamedTuple):
    """One entry of the list of comparisons."""

    label: str
    operator: str
    takes: str  # value, values, attribute or nothing


CHOICES = {
    "is": Choice("is", "IN", "value"),
    "is_not": Choice("is not", "NOT IN", "value"),
    "in": Choice("is one of", "IN", "values"),
    "not_in": Choice("is none of", "NOT IN", "values"),
    "matches": Choice("is the member's attribute", "IN", "attribute"),
    "differs": Choice("is not the member's attribute", "NOT IN", "attribute"),
    "lt": Choice("is less than", "<", "value"),
    "le": Choice("is at most", "<=", "value"),
    "gt": Choice("is more than", ">", "value"),
    "ge": Choice("is at least", ">=", "value"),
    "null": Choice("is null", "IS NULL", "nothing"),
    "not_null": Choice("is not null", "IS NOT NULL", "nothing"),
}
_HINTS = {"value": "A value", "values": "Values, with commas between", "attribute": "Such as region, or email"}


class Line(NamedTuple):
    """One condition, as its three fields have it."""

    column: str = ""
    test: str = "is"
    value: str = ""

    @property
    def takes(self) -> str:
        return CHOICES[self.test].takes

    @property
    def hint(self) -> str:
        return _HINTS.get(self.takes, "")

    def comparison(self, columns: Columns) -> Comparison:
        column, operator = conditions.find_column(columns, self.column), CHOICES[self.test].operator
        if self.takes == "nothing":
            return Comparison(column.name, operator)
        if not self.value.strip():
            raise Invalid(
                f"The condition on {column.name} needs {'an attribute' if self.takes == 'attribute' else 'a value'}."
            )
        if self.takes == "attribute":
            name = self.value.strip().removeprefix(":").lower()
            return Comparison(
                column.name, operator, (Operand("attribute", name if name == "email" else attributes.clean_name(name)),)
            )
        texts = split_values(self.value) if self.takes == "values" else [self.value.strip()]
        return Comparison(column.name, operator, tuple(_operand(text, column.type) for text in texts))


def split_values(text: str) -> list[str]:
    """Double quotes keep a comma in a value."""
    fields = next(csv.reader([" ".join(text.splitlines())[: filters.MAX_LENGTH + 1]], skipinitialspace=True))
    return [one.strip() for one in fields if one.strip()] or [text]


def join_values(values: Sequence[str]) -> str:
    csv.writer(written := io.StringIO(), lineterminator="").writerow(values)
    return written.getvalue()


def _operand(text: str, kind: str) -> Operand:
    """Only what has been read as a number or a truth value goes into the filter without quotes."""
    is_bare = literals.takes_bare_values(kind) and literals.read(text, kind)
    return Operand("bare", text.lower()) if is_bare else Operand("text", text)


def _line(comparison: Comparison) -> Line | None:
    """None if the three fields cannot say exactly this."""
    values = [operand.value for operand in comparison.operands]
    kinds = {operand.kind for operand in comparison.operands}
    if any(not value or value != value.strip() or not value.isprintable() for value in values):
        return None
    if "attribute" in kinds:
        takes = "attribute" if len(values) == 1 else "mixed"
    else:
        takes = ("nothing", "value", "values")[min(len(values), 2)]
    text = join_values(values) if takes == "values" else "".join(values)
    tests = (
        test for test, choice in CHOICES.items() if (choice.operator, choice.takes) == (comparison.operator, takes)
    )
    return next((Line(comparison.column, test, text) for test in tests), None)


def field_name(column: str) -> str:
    """A column's name may hold line ends, which a browser would change."""
    return hashlib.sha256(column.encode()).hexdigest()[:16]


def columns_stamp(table: Table) -> str:
    return hashlib.sha256(repr(restrictions.columns_of(table)).encode()).hexdigest()[:16]


@dataclass
class Draft:
    table: Table
    masks: dict[str, Mask]  # of every column
    lines: list[Line] = field(default_factory=list)
    joiner: str = "AND"
    text: str | None = None  # the filter, when it is written and not built

    @classmethod
    def of_grant(cls, table: Table, restriction: Restriction) -> "Draft":
        """A mask that no longer fits its column starts as hidden, as a column that is new does."""
        columns = restrictions.columns_of(table)
        saved = zip(columns, cells.share(restriction, columns, None).masks, strict=True)
        draft = cls(table, {name: mask if mask.fits(kind) else Mask.HIDDEN for (name, kind), mask in saved})
        draft.text = restriction.rows
        draft.to_lines()
        return draft

    @classmethod
    def of_fields(cls, table: Table, fields: QueryDict) -> "Draft":
        """A column with no field is one that the page did not show, so it is hidden."""
        masks = {
            name: restrictions.parse_mask(fields.get(f"mask:{field_name(name)}", "hidden"))
            for name, _ in restrictions.columns_of(table)
        }
        given = zip_longest(*map(fields.getlist, ("column", "test", "value")), fillvalue="")
        lines = [Line(column, test, value) for column, test, value in given]
        if any(line.test not in CHOICES for line in lines):
            raise Invalid("A condition has no comparison.")
        return cls(table, masks, lines, "OR" if fields.get("joiner") == "OR" else "AND", fields.get("text"))

    def filter(self) -> str:
        if self.text is not None:
            return self.text
        if not all(line.column for line in self.lines):
            raise Invalid("Choose a column for each condition, or remove it.")
        columns = restrictions.columns_of(self.table)
        return f" {self.joiner} ".join(str(line.comparison(columns)) for line in self.lines)

    def restriction(self) -> Restriction:
        return restrictions.make(self.table, self.filter(), self.masks.items())

    def to_text(self) -> None:
        self.lines = [line for line in self.lines if line.column]
        self.text = self.filter()

    def to_lines(self) -> bool:
        """Whether the fields can hold the written filter. If not, it stays as it is."""
        if not (self.text or "").strip():
            self.text, self.lines = None, []
            return True
        found = filters.parse(self.filter())
        parts = found.parts if isinstance(found, Joined) else (found,)
        lines = [line for part in parts if isinstance(part, Comparison) and (line := _line(part))]
        spelt = {name.casefold(): name for name in self.masks} | {name: name for name in self.masks}
        lines = [
            line._replace(column=column)
            for line in lines
            if (column := spelt.get(line.column) or spelt.get(line.column.casefold()))
        ]
        if len(lines) < len(parts):
            return False
        self.text, self.lines, self.joiner = None, lines, found.word if isinstance(found, Joined) else "AND"
        return True
