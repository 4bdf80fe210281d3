"""Whom a restriction does not hold, because something else gives more. The highest wins, and that must not be quiet."""

from collections import defaultdict
from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

from workspace.models import Layer, Resource, Table, User
from workspace.words import first_few

from . import cells, grants, restrictions
from .reasons import Reason, Verdict, Verdicts
from .restrictions import Allowance

_NAMED = 5


class How(StrEnum):
    WHOLE = "whole"  # they see all of the table
    WIDER = "wider"  # they are still restricted, and see more than before
    BEYOND = "beyond"  # another restricted grant gives them more than the one that was just saved


_WHAT: dict[str, str] = {
    How.WHOLE: "the whole of {}, with no restriction",
    How.WIDER: "rows or values of {} that they did not see",
    How.BEYOND: "more of {} than this restriction gives",
}


class Lifted(NamedTuple):
    user: User
    table: Table
    how: How
    because: list[Reason]
    changes: tuple[str, ...] = ()  # against what they saw before, or against the saved rules


def _restricted_in(layers: list[Layer]) -> list[Table]:
    """The tables that are restricted for someone."""
    where = {"table": grants.restricted()["table"] & grants.inside(layers)["table"]}
    ids = grants.id_list({grant.resource_id for grant in grants.find(None, where)})
    return list(Table.objects.filter(pk__in=ids).select_related("layer"))


def tables_under(resources: Iterable[Resource]) -> list[Table]:
    """Those of the resources that are tables, and the restricted tables in those that are layers."""
    resources = list(resources)
    layers = [resource for resource in resources if isinstance(resource, Layer)]
    inside = _restricted_in(layers) if layers else []
    return list(dict.fromkeys([*(one for one in resources if isinstance(one, Table)), *inside]))


def _judge(user: User, table: Table, before: Verdict, after: Verdict) -> Lifted | None:
    saved = [reason for reason in after.reasons if reason.restriction and reason not in before.reasons]
    if not (after.level and (before.terms or saved)):
        return None
    if not after.terms:
        return Lifted(user, table, How.WHOLE, after.reasons[:1])
    columns = restrictions.columns_of(table)
    if before.terms and cells.exceeds(after.terms, before.terms, columns):
        return Lifted(
            user, table, How.WIDER, saved or after.reasons, cells.differences(before.terms, after.terms, columns)
        )
    alone = (frozenset(Allowance.of(reason.restriction, user) for reason in saved),)
    if saved and cells.exceeds(after.terms, alone, columns):
        others = [reason for reason in after.reasons if reason not in saved]
        return Lifted(user, table, How.BEYOND, others, cells.differences(alone, after.terms, columns))
    return None


def between(users: list[User], tables: list[Table], before: Verdicts, after: Verdicts) -> list[Lifted]:
    restricted = before.restricted | after.restricted
    pairs = ((user, table) for table in tables if table.pk in restricted for user in users)
    judged = (_judge(user, table, before.then(user, table), after.of(user, table)) for user, table in pairs)
    return [one for one in judged if one]


def sentences(lifted: list[Lifted]) -> list[str]:
    """One for all the people who have the same news for the same reason."""
    alike: dict[tuple[Table, str, str], list[str]] = defaultdict(list)
    for one in lifted:
        because = "; ".join(map(str, one.because))
        if one.changes:
            because += f" ({first_few(one.changes, _NAMED, '; ')})"
        alike[one.table, one.how, because].append(one.user.email)
    found = []
    for (table, how, because), emails in alike.items():
        sees = "sees" if len(emails) == 1 else "see"
        found.append(f"{first_few(emails, _NAMED)} {sees} {_WHAT[how].format(table)}: {because}.")
    return found
