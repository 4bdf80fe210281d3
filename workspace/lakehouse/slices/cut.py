"""What of a table a caller sees, once `access` has resolved their grants."""

from collections.abc import Iterable
from typing import NamedTuple

from .masks import Mask, masked

EVERY_ROW = "TRUE"


class Column(NamedTuple):
    name: str
    type: str


class Rule(NamedTuple):
    """Some rows, and the state of each of the cut's columns in them."""

    where: str  # SQL
    masks: tuple[Mask, ...]
    tested: tuple[str, ...] = ()  # the columns in `where`


def any_of(rules: Iterable[Rule]) -> str:
    return " OR ".join(f"({rule.where})" for rule in rules) or "FALSE"


class Cut(NamedTuple):
    """A row shows if any rule admits it. Each cell takes the best state among the rules that admit its row."""

    columns: tuple[Column, ...]  # those that exist for the caller, in the table's order
    rules: tuple[Rule, ...]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def has_every_row(self) -> bool:
        return any(rule.where == EVERY_ROW for rule in self.rules)

    @property
    def shows_what_it_tests(self) -> bool:
        """Whether the caller can tell from the rows themselves which rule admits each."""
        return all(self.is_clear(name) for rule in self.rules for name in rule.tested)

    def states(self, name: str) -> list[Mask]:
        """Those that the column has in some row, the best first."""
        position = self.names.index(name)
        return sorted({rule.masks[position] for rule in self.rules}, reverse=True)

    def is_clear(self, name: str) -> bool:
        """In every row that the caller sees."""
        return name in self.names and self.states(name) in ([], [Mask.CLEAR])

    def cell(self, position: int, key: str) -> str:
        """SQL for a column's value, in a row that some rule admits. `key` is that of the hash mask."""
        name, kind = self.columns[position]
        *better, worst = sorted({rule.masks[position] for rule in self.rules}, reverse=True) or [Mask.NULL]
        if not better:
            return masked(worst, name, kind, key)
        cases = [
            f"WHEN {any_of(rule for rule in self.rules if rule.masks[position] == mask)} "
            f"THEN {masked(mask, name, kind, key)}"
            for mask in better
        ]
        return f"CASE {' '.join(cases)} ELSE {masked(worst, name, kind, key)} END"
