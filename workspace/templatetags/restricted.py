"""Restrictions in words, for the person who has the page open."""

from typing import Any
from urllib.parse import urlencode

from django import template

from workspace import access
from workspace.access import Holder, Reason, Verdict, limits, restrictions
from workspace.access.limits import Limits
from workspace.access.overview import Held
from workspace.models import Table

register = template.Library()


@register.simple_tag(takes_context=True)
def details_of(context: Any, verdict: Verdict | None, reason: Reason) -> list[str]:
    """With no verdict, it leaves out the member's attributes."""
    found = limits.of_reason(context["principal"], verdict or Verdict([reason]), reason)
    return found.sentences(reason.through) if found else []


@register.simple_tag(takes_context=True)
def limits_of(context: Any, grant: Held) -> Limits | None:
    if grant.restriction and isinstance(grant.resource, Table):
        return limits.of(context["principal"], grant.resource, grant.restriction)
    return None


@register.filter
def unreviewed(grant: Held) -> list[str]:
    return (
        grant.restriction.unreviewed(restrictions.columns_of(grant.resource))
        if isinstance(grant.resource, Table)
        else []
    )


@register.simple_tag
def holder_query(table: Table, holder: Holder) -> str:
    """The query string that names a grant."""
    return urlencode({"resource": table, access.holder_kind(holder): holder})
