"""The activity log: tool calls and changes, a chart of the calls, and a CSV export."""

from datetime import timedelta
from typing import Any

from django import forms
from django.db.models import Count, Q, QuerySet, Value
from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import render
from django.urls import path
from django.utils import timezone

from workspace.access import Principal
from workspace.errors import Invalid
from workspace.models import Event
from workspace.queries import activity, spreadsheets

from .base import page, paginate

_CHART_DAYS = 30
_SQL_SHOWN = 4000
_COLUMNS = (
    "at",
    "kind",
    "actor",
    "via",
    "token_name",
    "action",
    "target",
    "sql",
    "tables",
    "detail",
    "outcome",
    "duration_ms",
)


_OUTCOMES = {
    "": "Any outcome",
    "ok": "Allowed",
    "refused": "Not allowed, or failed",
    "forbidden": "Level or role too low",
    "invalid": "Mistake in SQL or arguments",
    "limit": "Over a limit or budget",
    "not_found": "Not found",
}
_FOR_ADMINS = {"hidden": "Not found: it is hidden from them", "missing": "Not found: it does not exist"}


def _select(label: str, choices: dict[Any, str], **options: Any) -> forms.TypedChoiceField:
    widget = forms.Select({"aria-label": label})
    return forms.TypedChoiceField(choices=list(choices.items()), required=False, widget=widget, **options)


class FilterForm(forms.Form):
    q = forms.CharField(
        required=False,
        widget=forms.SearchInput({"placeholder": "Search people, tables, SQL", "aria-label": "Search"}),
    )
    kind = _select("Kind", {"": "Calls and changes", "call": "Calls", "change": "Changes"})
    outcome = _select("Outcome", _OUTCOMES)
    via = _select(
        "Way in",
        {
            "": "Any way in",
            "mcp": "MCP",
            "web": "Pages",
            "api": "REST",
            "command": "Commands",
            "sso": "Single sign-on",
            "scim": "SCIM",
            "pipeline": "Pipelines",
        },
    )
    days = _select(
        "Time",
        {"": "Any time", 1: "Last day", 7: "Last 7 days", 30: "Last 30 days"},
        coerce=int,
        empty_value=None,
    )
    token = forms.IntegerField(required=False, widget=forms.HiddenInput, min_value=1, max_value=2**62)


def _filtered(request: HttpRequest, principal: Principal) -> tuple[FilterForm, QuerySet[Event]]:
    form = FilterForm(request.GET)
    if principal.is_admin:
        form.fields["outcome"] = _select("Outcome", _OUTCOMES | _FOR_ADMINS)
    if not form.is_valid():
        raise Invalid(f"This filter is not valid: {', '.join(form.errors)}.")
    return form, activity.events(principal, **form.cleaned_data)


def _chart(events: QuerySet[Event]) -> dict[str, Any]:
    """Bars in a 100-unit high drawing. Each day is a range of the indexed time, which SQLite counts quickly."""
    midnight = timezone.now().replace(hour=0, minute=0, second=0, microsecond=0)
    days = [midnight - timedelta(days=back) for back in reversed(range(_CHART_DAYS))]
    calls = events.filter(kind=Event.Kind.CALL).order_by()
    parts = [
        calls.filter(at__gte=day, at__lt=day + timedelta(days=1))
        .values_list(Value(index))
        .annotate(every=Count("pk"), allowed=Count("pk", filter=Q(outcome=Event.OK)))
        for index, day in enumerate(days)
    ]
    counts = {index: (allowed, every - allowed) for index, every, allowed in parts[0].union(*parts[1:], all=True)}
    scale, bars = 98 / max(1, *map(sum, counts.values()), 1), []
    for index, day in enumerate(days):
        allowed, refused = counts.get(index, (0, 0))
        low, high = (max(2, round(count * scale)) if count else 0 for count in (allowed, refused))
        bars.append(
            {
                "day": day,
                "x": index * 10 + 1,
                "allowed": allowed,
                "refused": refused,
                "low": low,
                "high": high,
                "middle": 102 - low,
                "top": 102 - low - high,
            }
        )
    return {"bars": bars, **{key: sum(bar[key] for bar in bars) for key in ("allowed", "refused")}}


@page("GET")
def activity_list(request: HttpRequest, principal: Principal) -> HttpResponse:
    form, events = _filtered(request, principal)
    found = paginate(request, events.only("pk"))
    context = {"form": form, "page": found, "events": activity.abridged(found, _SQL_SHOWN), "chart": _chart(events)}
    return render(request, "activity.html", context)


@page("GET")
def export(request: HttpRequest, principal: Principal) -> StreamingHttpResponse:
    columns = (*_COLUMNS, "hidden") if principal.is_admin else _COLUMNS
    return spreadsheets.download("activity.csv", columns, activity.batches(_filtered(request, principal)[1], *columns))


urlpatterns = [
    path("workspace/activity/", activity_list, name="activity"),
    path("workspace/activity/export/", export, name="export_activity"),
]
