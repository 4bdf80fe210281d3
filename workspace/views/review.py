"""The access review, the fix of each finding, and the export for an auditor."""

from collections import Counter

from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import render
from django.urls import path

from workspace import queries
from workspace.access import Principal, review, usage
from workspace.actions.review import KINDS, findings, get_finding
from workspace.queries import spreadsheets

from .base import page, paginate
from .previews import confirm


def _days(request: HttpRequest) -> int:
    return next((days for days in review.PERIODS if str(days) == request.GET.get("days")), review.PERIODS[0])


@page("GET")
def overview(request: HttpRequest, principal: Principal) -> HttpResponse:
    looked = review.Review(principal, _days(request))
    words, kind = request.GET.get("q", "").casefold(), request.GET.get("kind", "")
    found = [one for one in findings(looked) if words in f"{one.subject} {one.text}".casefold()]
    counts = Counter(one.kind for one in found)
    context = {
        "days": looked.days,
        "periods": review.PERIODS,
        "is_known": looked.usage.is_known,
        "log_begins": usage.log_begins(),
        "kind": kind,
        "kinds": [(key, label, counts[key]) for key, label in KINDS.items()],
        "page": paginate(request, [one for one in found if kind in ("", one.kind)]),
    }
    return render(request, "review.html", context)


@page("GET", "POST")
def fix(request: HttpRequest, principal: Principal, finding: str) -> HttpResponse:
    found = get_finding(principal, _days(request), finding)
    title, message = f"{found.fix}?", f"Done for {found.subject}: {found.fix[0].lower()}{found.fix[1:]}."
    return confirm(
        request, principal, found.proposal, title, "Apply the fix", message, warning=f"{found.subject}: {found.text}"
    )


@page("GET")
def export(request: HttpRequest, principal: Principal) -> StreamingHttpResponse:
    with queries.audited(principal, "review.export"):
        return spreadsheets.download("access.csv", review.COLUMNS, review.who_reaches_what(principal))


urlpatterns = [
    path("workspace/review/", overview, name="review"),
    path("workspace/review/export/", export, name="export_review"),
    path("workspace/review/fix/<slug:finding>/", fix, name="fix_finding"),
]
