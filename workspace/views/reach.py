"""The list of what a member or a token reaches, with the reasons."""

from typing import Any
from urllib.parse import urlencode

from django.http import HttpRequest

from workspace import access
from workspace.access import Principal
from workspace.queries.search import matching

from .base import paginate, searched

TABS = {"tables": "Tables", "volumes": "Volumes", "layers": "Layers"}


def reach_page(request: HttpRequest, subject: Principal, tab: str) -> dict[str, Any]:
    """Context for `parts/reach.html`. The caller has checked that the viewer may inspect `subject`."""
    words = request.GET.get("q", "")
    rows: Any = searched(request, access.layers(subject), "key")
    if tab != "layers":
        rows = matching(access.tables(subject).defer("columns") if tab == "tables" else access.volumes(subject), words)
    page = paginate(request, rows)
    context = {"page": page, "reached": access.explain_all(subject, list(page)), "tab": tab}
    if request.principal.is_admin:  # type: ignore[attr-defined]
        context["view_as"] = urlencode({"token": subject.token.pk} if subject.token else {"user": str(subject.user)})
    return context
