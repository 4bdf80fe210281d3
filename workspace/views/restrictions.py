"""The editor of one grant's row filter and column masks, and the masks that are suggested for a table."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple
from urllib.parse import urlencode

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path, reverse

from workspace import access
from workspace.access import Holder, Principal, dependents, limits, overview, requests, restrictions
from workspace.access.restrictions import Allowance, Restriction
from workspace.actions import ends, grants, previews
from workspace.errors import Invalid, Refusal
from workspace.lakehouse.slices.masks import Mask
from workspace.models import Level, Table
from workspace.queries import suggestions, trials
from workspace.queries.calls import note_refusal
from workspace.queries.suggestions import Suggestion

from .base import go_to, page
from .fields import end_field
from .previews import confirm, confirm_if
from .restriction_draft import CHOICES, Draft, Line, columns_stamp, field_name, join_values, split_values

_LABELS = {
    Mask.CLEAR: "Clear",
    Mask.HASH: "Hash",
    Mask.LAST4: "Last four",
    Mask.DOMAIN: "Domain only",
    Mask.MONTH: "Month only",
    Mask.YEAR: "Year only",
    Mask.REDACT: "Redacted",
    Mask.NULL: "Null",
    Mask.HIDDEN: "Hidden",
}
_MOST_LINES = 40
RESTRICTED = "restricted"  # in a form, the choice beside the levels that leads here


class _EndForm(forms.Form):
    until = end_field()


def to_editor(request: HttpRequest, query: Mapping[str, object], until: datetime | None) -> HttpResponse:
    """`query` names the resource and the holder, and perhaps a request that saving approves."""
    end = until.isoformat() if until else ""
    return go_to(request, f"{reverse('restrict')}?{urlencode({**query, 'until': end})}")


class _ColumnRow(NamedTuple):
    name: str
    type: str
    field: str
    mask: str
    options: list[tuple[str, str]]
    is_new: bool
    suggestion: Suggestion | None


def _grant(request: HttpRequest, principal: Principal) -> tuple[Table, Holder]:
    resource = access.get_resource(principal, request.GET.get("resource", ""), Level.MANAGER)
    table = restrictions.require_restrictable(resource, Level.VIEWER)
    holder = access.get_holder(principal, request.GET.get("user"), request.GET.get("group"))
    access.require_change_grant(principal, table, holder, Level.VIEWER)
    restrictions.require_columns(table)
    return table, holder


def _suggested(principal: Principal, table: Table) -> list[Suggestion]:
    with suppress(Refusal):  # the editor works without them
        return suggestions.for_table(principal, table)
    return []


def _column_rows(principal: Principal, draft: Draft, saved: Restriction) -> list[_ColumnRow]:
    suggested = {one.column: one for one in _suggested(principal, draft.table)}
    rows, new = [], set(saved.unreviewed(restrictions.columns_of(draft.table)))
    for name, kind in restrictions.columns_of(draft.table):
        mask = draft.masks[name]
        may_hash = principal.is_admin or (name, Mask.HASH) in saved.masks
        offered = [one for one in _LABELS if one.fits(kind) and (may_hash or one is not Mask.HASH)]
        options = [(one.slug, _LABELS[one]) for one in offered]
        suggestion = suggested.get(name) if mask is Mask.CLEAR else None
        rows.append(_ColumnRow(name, kind, field_name(name), mask.slug, options, name in new, suggestion))
    return rows


def _apply(principal: Principal, draft: Draft, button: str) -> None:
    """What the editor's buttons do, apart from Save."""
    action, _, argument = button.partition(":")
    if action == "add" and len(draft.lines) < _MOST_LINES:
        draft.lines.append(Line())
    elif action == "remove":
        draft.lines = [line for number, line in enumerate(draft.lines) if str(number) != argument]
    elif action == "write":
        draft.to_text()
    elif action == "build" and not draft.to_lines():
        raise Invalid("This filter is more than a list of conditions, so it stays as text.")
    elif action == "accept":
        draft.masks |= {
            one.column: one.mask for one in _suggested(principal, draft.table) if field_name(one.column) == argument
        }


def _save(request: HttpRequest, principal: Principal, holder: Holder, draft: Draft) -> HttpResponse:
    table = draft.table
    if request.POST.get("columns") != columns_stamp(table):
        raise Invalid(f"The columns of {table} have changed. Nothing was saved. Look them over, and save again.")
    restriction, before = draft.restriction(), access.direct(holder, table)
    if not (restriction or before.restriction):
        raise Invalid("Nothing is restricted yet. Add a condition, or mask a column.")
    until = ends.parse(request.POST["until"]) if request.POST.get("until") else None
    proposal = previews.set_grant(table, holder, Level.VIEWER, restriction, until)
    back = f"{reverse('resource', args=[table])}?tab=permissions"
    if "request" in request.GET:
        asked = requests.to_decide(principal, request.GET["request"])
        if (asked.user, asked.resource) != (holder, table):
            raise Invalid("The request is for another member or table.")
        proposal, back = previews.approve(asked, Level.VIEWER, restriction, until), reverse("requests")
    warning = " ".join(grants.what_it_lifts(before, restriction, until))
    if not restriction:
        message = f"{holder} is Viewer on the whole of {table}{ends.until(until)}."
        return confirm(request, principal, proposal, "Lift the restriction?", "Lift it", message, back, warning)
    is_edit = bool(before.restriction) and before.restriction != restriction
    return confirm_if(
        lambda impact: bool(warning or is_edit or impact.losses or impact.lifted or impact.stale),
        request,
        principal,
        proposal,
        f"Restrict {holder} on {table}?",
        "Save the rules",
        f"{holder} is a restricted Viewer on {table}{ends.until(until)}.",
        back,
        warning,
    )


def _first_end(request: HttpRequest, holder: Holder, table: Table) -> datetime | None:
    if "until" not in request.GET:
        return access.direct(holder, table).ends_at
    return ends.parse(request.GET["until"]) if request.GET["until"] else None


@page("GET", "POST")
def restrict(request: HttpRequest, principal: Principal) -> HttpResponse:
    table, holder = _grant(request, principal)
    saved, error = access.direct_restriction(holder, table), ""
    if request.method == "GET":
        draft = Draft.of_grant(table, saved)
    else:
        draft = Draft.of_fields(table, request.POST)
        try:
            if "button" not in request.POST:
                response = _save(request, principal, holder, draft)
                response["HX-Retarget"] = "#dialog"
                response["HX-Reswap"] = "innerHTML"
                response["HX-Reselect"] = "form"
                return response
            _apply(principal, draft, request.POST["button"])
        except Refusal as refusal:
            note_refusal(refusal)
            error = str(refusal)
    context = {
        "table": table,
        "holder": holder,
        "level": access.direct_level(holder, table),
        "readers": dependents.of(principal, [table]).readers,
        "problem": limits.of(principal, table, saved).problem,
        "error": error,
        "draft": draft,
        "end": _EndForm(initial={"until": request.POST.get("until", _first_end(request, holder, table))}),
        "stamp": columns_stamp(table),
        "tests": [(test, choice.label) for test, choice in CHOICES.items()],
        "columns": _column_rows(principal, draft, saved),
        "attributes": ["email", *(overview.attributes_in_use(principal) if principal.is_admin else [])],
        "tried": [(name, value) for name, value in request.POST.items() if name.startswith("try:")],
    }
    return render(request, "restrictions/editor.html", context, status=400 if error else 200)


def _examples(principal: Principal, holder: Holder, restriction: Restriction) -> dict[str, str]:
    """Attribute values to start from. Only an admin may know those of others."""
    people = overview.members_of(holder) if principal.is_admin else []
    for user in [*people, principal.user]:
        held = dict(Allowance.of(restriction, user).attributes) if user else {}
        if all(held.values()):
            return {name: join_values(values) for name, values in held.items()}
    return {}


@page("POST")
def trial(request: HttpRequest, principal: Principal) -> HttpResponse:
    """The rows that the editor's fields would give."""
    table, holder = _grant(request, principal)
    context: dict[str, Any] = {"table": table}
    try:
        restriction = Draft.of_fields(table, request.POST).restriction()
        examples = _examples(principal, holder, restriction)
        tried = {name: request.POST.get(f"try:{name}") or examples.get(name, "") for name in restriction.attributes}
        context |= {"tried": list(tried.items()), "hashes": Mask.HASH in dict(restriction.masks).values()}
        if missing := [name for name, text in tried.items() if not text.strip()]:
            raise Invalid(f"Enter a value of :{missing[0]} to try. A member who has none sees no row.")
        values = {name: split_values(text) for name, text in tried.items()}
        context["limits"] = limits.of(principal, table, restriction)._replace(rows="")
        context["trial"] = trials.try_out(principal, table, restriction, values)
    except Refusal as refusal:
        context["problem"] = str(refusal)
    return render(request, "restrictions/trial.html", context)


@page("GET")
def suggested_masks(request: HttpRequest, principal: Principal) -> HttpResponse:
    table = access.get_table(principal, request.GET.get("resource", ""), Level.MANAGER)
    held = overview.resolve(overview.listed(principal, table)[:])
    viewers = [grant for grant in held if grant.level == Level.VIEWER]
    rows = []
    for one in _suggested(principal, table):
        clear = [grant for grant in viewers if one.column not in limits.of(principal, table, grant.restriction).masks]
        if clear or not viewers:
            rows.append((one, _LABELS[one.mask], clear))
    return render(request, "restrictions/suggested.html", {"table": table, "rows": rows, "title": "Suggested masks"})


urlpatterns = [
    path("workspace/permissions/restrict/", restrict, name="restrict"),
    path("workspace/permissions/restrict/trial/", trial, name="restriction_trial"),
    path("workspace/permissions/suggested-masks/", suggested_masks, name="suggested_masks"),
]
