"""The list of tokens, which the member page and the MCP Server page share."""

from typing import Any

from django.db.models import Count, F, Q
from django.http import HttpRequest

from workspace import access
from workspace.models import ScopeEntry
from workspace.models.people import unended
from workspace.models.tokens import TokenQuerySet

from .base import paginate, searched


def token_page(request: HttpRequest, tokens: TokenQuerySet) -> dict[str, Any]:
    """Context for `parts/tokens.html`."""
    found = searched(request, tokens, "name", "user__email").annotate(
        tables=Count("scope", filter=Q(scope__table__deletion=None) & unended("scope__ends_at"))
    )
    page = paginate(request, found.order_by(F("revoked_at").desc(nulls_first=True), "-id"))
    stale = access.stale(ScopeEntry.objects.filter(token__in=[token.pk for token in page]))
    return {"page": page, "tokens": [(token, [one for one in stale if one.token == token]) for token in page]}
