"""`@table::layer.table` in context documents."""

import re

from workspace import access
from workspace.access import Principal
from workspace.access import context as rules
from workspace.lakehouse import names
from workspace.models import Table
from workspace.models.context import MENTION as MENTION
from workspace.models.context import PAIRS, mentioned


def resolve(principal: Principal, text: str) -> dict[str, Table | None]:
    """None for a broken mention: of a table that is missing or hidden, or without its layer."""
    found = mentioned(text)
    keys = list({names.key(name.rpartition(".")[2]) for name in found})
    reached = {
        names.key(table.full_name): table
        for start in range(0, len(keys), 500)
        for table in access.tables(principal).filter(key__in=keys[start : start + 500]).defer("columns")
    }
    return {name: reached.get(names.key(name)) for name in found}


def broken(principal: Principal, text: str) -> list[str]:
    return [name for name, table in resolve(principal, text).items() if table is None]


class Screen:
    """Finds text that names a table hidden from the principal, to keep it from a model."""

    def __init__(self, principal: Principal) -> None:
        self._hidden = rules.hidden_names(principal)

    def passes(self, text: str) -> bool:
        """A bare name counts if it cannot be a word of prose: it has an underscore, or is in backticks."""
        text = names.key(text)
        named = [*mentioned(text), *PAIRS.findall(re.sub('["`]', "", text))]
        named += re.findall(r"\b(?=\w*_)\w+|(?<=`)[\w -]+(?=`)", text)
        return self._hidden.isdisjoint(named)
