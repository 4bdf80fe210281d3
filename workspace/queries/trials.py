"""Rows as someone else would see them: under a restriction that is being written, or as a chosen member or token."""

import secrets
from typing import Any, NamedTuple

from workspace import access
from workspace.access import Principal, cells, restrictions
from workspace.access.conditions import Attributes
from workspace.access.restrictions import Allowance, Restriction
from workspace.errors import Invalid
from workspace.lakehouse.names import quote
from workspace.lakehouse.slices.cut import any_of
from workspace.models import Level, Table

from .calls import Call, audited
from .metering import metered
from .sql import execute

Result = dict[str, Any]  # as `execute_sql` gives it
TRIAL_ROWS = 10
PAGE_ROWS = 50
_TRIAL_COLUMNS = 60
_TRIAL_KEY = secrets.token_hex(32)  # the workspace's own must not reach a query worker


class Trial(NamedTuple):
    admitted: int
    result: Result


def try_out(principal: Principal, table: Table, restriction: Restriction, attributes: Attributes) -> Trial:
    """For a Manager, who sees the whole table anyway. So it is read in place, and no slice is built."""
    access.require_level(principal, table, Level.MANAGER)
    columns = restrictions.columns_of(table)
    allowance = Allowance(restriction, tuple((name, tuple(values)) for name, values in sorted(attributes.items())))
    if fault := cells.share_of(allowance, columns).fault:
        raise Invalid(f"No row would show. {fault}")
    cut = cells.cut((frozenset([allowance]),), columns)
    shown = [f"{cut.cell(at, _TRIAL_KEY)} AS {quote(name)}" for at, name in enumerate(cut.names[:_TRIAL_COLUMNS])]
    rows = f"FROM {quote(table.layer.name, table.name)} WHERE {any_of(cut.rules)}"
    with audited(principal, "restriction.try", Call(target=table.full_name)):
        [[admitted]] = execute(principal, f"SELECT count(*) {rows}", "duckdb")["data"]
        sql = f"SELECT {', '.join(shown)} FROM ({rows} LIMIT {TRIAL_ROWS})"
        result = metered(principal, lambda: execute(principal, sql, "duckdb"))
    return Trial(admitted, result)


def view_as(admin: Principal, subject: Principal, table: Table, offset: int = 0) -> Result:
    """The rows come by the subject's own path. The activity log has it as the admin's doing."""
    access.require_view_as(admin)
    whom = f"token {subject.token} of {subject.user}" if subject.token else subject.user
    with audited(admin, "view_as", Call(target=f"{table} as {whom}")):
        sql = f"SELECT * FROM {quote(table.layer.name, table.name)} LIMIT {PAGE_ROWS} OFFSET {int(offset)}"
        result = metered(admin, lambda: execute(subject, sql, "duckdb"))
    result.pop("next_page_token", None)  # it would open for the subject alone
    return result
